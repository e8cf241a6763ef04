"""Runs `sweep` and `trace` on what Python or the command line gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from flowsheet.api import ranges
from flowsheet.api.cases import Sweep, Trace
from flowsheet.arrays import Ints, joined
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import input_error
from flowsheet.language.modules import Module
from flowsheet.reports.selection import check_patterns, selected
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.sweep import sweeping
from flowsheet.studies.sweep.design import SweepAxis, grid
from flowsheet.studies.sweep.executors import executor_for
from flowsheet.studies.trace import trace as follow_branch
from flowsheet.system.flat_model import System

Progress = Callable[[int, int], None]
MAX_STEPS = 100_000


def sweep(
    module: Module,
    settings: tuple[Setting, ...],
    vary: Any,
    table: Any,
    start: Mapping[str, float] | None,
    show: Sequence[str],
    jobs: Any,
    scheduler: Any,
    progress: Progress | None,
) -> Sweep:
    """Solves the model at each case, and gathers the results."""
    pairs = list(ranges.pairs_of(() if vary is None else vary))
    if not pairs and table is None:
        raise input_error(
            "a sweep needs something to vary, or a table of cases", hint='write, for example, --vary "T=300 K..320 K:5"'
        )
    # Workers start up while the model compiles.
    with executor_for(jobs, scheduler) as executor:
        catalogue = Catalogue(module, settings)
        warnings = check_patterns(catalogue.system.names, show)
        axes = [] if table is None else [_rows(table, catalogue)]
        cases = grid(axes + [ranges.axis_of(catalogue, *pair) for pair in pairs])
        cases.messages += warnings
        sweeping.sweep(catalogue, cases, lambda system: _shown(system, show), executor, start, progress)
    return Sweep(cases)


def trace(
    module: Module,
    settings: tuple[Setting, ...],
    vary: Any,
    start: Mapping[str, float] | None,
    show: Sequence[str],
    steps: Any,
) -> Trace:
    """Follows one branch of solutions as an input changes."""
    if not (isinstance(steps, Integral) and 1 <= int(steps) <= MAX_STEPS):
        raise input_error(f"'steps' must be a whole number from 1 to {MAX_STEPS:,}, not {steps!r:.40}")
    catalogue = Catalogue(module, settings)
    warnings = check_patterns(catalogue.system.names, show)
    named, first, last = ranges.span_of(catalogue, vary)
    model = Parametric(catalogue, [named], [first])
    cases = follow_branch(model, first, last, _shown(model.system, show), int(steps), start)
    cases.messages += warnings
    return Trace(cases)


def _shown(system: System, show: Sequence[str]) -> Ints:
    return np.unique(joined([named.slots for named in selected(system.names, show)]))


def _rows(data: Any, catalogue: Catalogue) -> SweepAxis:
    from flowsheet.studies.sweep.case_table import axis_of
    from flowsheet.studies.tables.files import any_table

    return axis_of(any_table(data, catalogue.__contains__), catalogue)
