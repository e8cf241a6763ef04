"""Solves at the start of a range, and walks the branch from there."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.diagnostics import InputError, input_error
from flowsheet.studies.cases import Cases
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.trace.path import Path
from flowsheet.studies.trace.walk import Walk


def trace(
    model: Parametric, first: float, last: float, kept: Ints, steps: int, start: Mapping[str, float] | None
) -> Cases:
    (varied,) = model.inputs
    if refusal := model.out_of_bounds(np.array([first])):
        raise input_error(f"the range starts where {refusal.messages[0].text}")
    solution = model.solve(np.array([first]), None, start)
    if solution.status == "error":
        raise InputError(*solution.messages)
    path = Path(model, kept)
    if solution.status == "converged":
        with np.errstate(all="ignore"):
            Walk(model, path, solution, first, float(np.clip(last, varied.lower, varied.upper))).run(steps)
    else:
        path.say(
            f"there is no solution at the start of the range, {model.describe(np.array([first]))}",
            "error",
            "start the range elsewhere",
        )
        path.messages += [message for message in solution.messages if message not in model.analysis.notes]
    return path.cases()
