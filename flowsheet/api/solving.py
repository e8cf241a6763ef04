"""Runs `solve` and `check` on a compiled model, for Python and the command line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from flowsheet.api.check import Check, structure_fields
from flowsheet.api.errors import ModelError
from flowsheet.api.result import Result
from flowsheet.api.values import as_list, target_text
from flowsheet.arrays import Floats, joined
from flowsheet.diagnostics import input_error
from flowsheet.reports.selection import selected
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.options import Options
from flowsheet.steady.solve import solve_steady


def solve(
    analysis: Analysis, values: Floats | None, start: Mapping[str, float] | None, options: Options, tears: Any
) -> Result:
    """Solves a compiled model, and returns the result whether it converged or failed."""
    system = analysis.system
    values = (system.start.values if values is None else values).copy()
    solution = solve_steady(analysis, values, start, _with_tears(options, analysis, tears))
    if solution.status == "error":
        raise ModelError(solution.messages, structure_fields(analysis))
    return Result(analysis, solution)


def check(analysis: Analysis, options: Options, tears: Any) -> Check:
    if errors := analysis.errors or analysis.dependences():
        raise ModelError([*errors, *analysis.notes], structure_fields(analysis))
    return Check(analysis, _with_tears(options, analysis, tears))


def _with_tears(options: Options, analysis: Analysis, tears: Any) -> Options:
    system, slots = analysis.system, []
    for tear in as_list(tears):
        pattern = tear if isinstance(tear, str) else target_text(tear)
        named = joined([found.slots for found in selected(system.names, [pattern])])
        unknown = np.intersect1d(named, system.unknowns).tolist()
        if not unknown:
            hint = "only an unknown can be a tear" if len(named) else system.names.near(pattern)
            raise input_error(f"there is no unknown '{pattern}' to tear", hint=hint)
        slots += unknown
    return replace(options, tears=tuple(slots))
