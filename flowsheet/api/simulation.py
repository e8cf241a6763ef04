"""What `simulate` takes and returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.api.errors import UnknownName
from flowsheet.api.report import Patterns, Report
from flowsheet.api.values import value_text
from flowsheet.arrays import Floats
from flowsheet.diagnostics import InputError, Message, input_error
from flowsheet.language import syntax
from flowsheet.language.parser import parse_expression
from flowsheet.language.units import UnitOfMeasure, parse_unit
from flowsheet.reports import trajectory
from flowsheet.reports.document import document, strict
from flowsheet.reports.messages import in_order
from flowsheet.reports.sections import section_csv
from flowsheet.reports.selection import selected
from flowsheet.reports.series import section_of
from flowsheet.studies.dynamics.trajectory import Trajectory

if TYPE_CHECKING:
    import pandas as pd

_MAX_POINTS = 1_000_000
# Beyond these, in seconds, the integrator's own arithmetic would underflow or overflow.
_SHORTEST, _LONGEST = 1e-30, 1e30


def output_times(until: Any, points: Any) -> tuple[Floats, UnitOfMeasure]:
    """Evenly spaced times in seconds, and the unit in which the end was given."""
    second, hint = parse_unit("s"), 'write a number of seconds, or one with a unit such as "2 h"'
    try:
        end = parse_expression(value_text(until, ""), "until")
        unit = parse_unit(end.unit.text) if isinstance(end, syntax.Number) and end.unit else second
    except InputError as error:
        raise input_error(f"'until' must be a time, not {until!r:.40}: {error.messages[0].text}", hint=hint) from None
    if not (isinstance(end, syntax.Number) and unit.dimension == second.dimension and 0 < end.value < math.inf):
        raise input_error(f"'until' must be a time after zero, not {until!r:.40}", hint=hint)
    if not _SHORTEST <= unit.to_si(end.value) <= _LONGEST:
        raise input_error(f"'until' must be between {_SHORTEST:g} s and {_LONGEST:g} s, not {until!r:.40}")
    if not (isinstance(points, Integral) and 2 <= int(points) <= _MAX_POINTS):
        text = f"'points' must be a whole number from 2 to {_MAX_POINTS:,}, not {points!r:.40}"
        raise input_error(text, hint="both ends of the run count")
    # Dividing last keeps round times round, so that one which is meant to be on a switch is.
    times = np.arange(int(points)) * float(unit.to_si(end.value)) / (int(points) - 1)
    times[-1] = unit.to_si(end.value)
    return times, unit


class Simulation(Report):
    """A run through time. `status` is "converged", or "failed" in the part of a run that a SolveError carries."""

    def __init__(self, run: Trajectory) -> None:
        self._run, self._system, self._messages = run, run.system, run.messages
        self.status: str = run.status
        self.time: Floats = run.times
        self.stats: dict[str, Any] = run.stats

    def __getitem__(self, name: Any) -> Floats:
        """In SI. The first axis is time, and any others are those of the array."""
        return self.value(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def value(self, name: Any, unit: str | None = None) -> Floats:
        """Like `run[name]`, in the given unit."""
        slots, wanted = self._find(name, unit)
        if not np.isin(slots, self._run.slots).all():
            raise UnknownName([Message(f"'{name}' is private, so it is not kept")])
        return wanted.from_si(self._run.of(slots)) if wanted else self._run.of(slots)

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Every number in SI, under every name that it has."""
        return {name: series for name, series, _ in self._series(())}

    def to_dict(self, show: Patterns = ()) -> dict[str, Any]:
        found = list(self._series(self._patterns(show)))
        return document(
            self.status,
            in_order(self._run.messages),
            time=self.time.tolist(),
            values={name: list(map(strict, series.tolist())) for name, series, _ in found},
            units={name: unit for name, _, unit in found},
            stats=self.stats,
        )

    def table(self, show: Patterns = ()) -> str:
        """A row for each time, in the model's own units."""
        return trajectory.text_table(self._run, self._patterns(show))

    def to_frame(self, show: Patterns = ()) -> pd.DataFrame:
        """In SI: a row for each time, and a column for each name."""
        import pandas as pd

        found = {name: series for name, series, _ in self._series(self._patterns(show))}
        return pd.DataFrame(found, index=pd.Index(self.time, name="time"))

    def _content(self, ending: str, patterns: Sequence[str]) -> str | bytes:
        if ending == ".html":
            from flowsheet.reports.html.trajectory import trajectory_page

            return trajectory_page(self._run, patterns)
        values = section_of("Values", [trajectory.time_column(self._run)], trajectory.columns(self._run, patterns))
        if ending == ".csv":
            return section_csv(values)
        from flowsheet.reports.workbook import closing_sections, workbook_bytes

        return workbook_bytes([values, *closing_sections(self.status, self._messages, self.stats)])

    def _series(self, patterns: Sequence[str]) -> Iterator[tuple[str, Floats, str]]:
        for named in selected(self._names, patterns):
            for name, series in zip(named.names, self._run.of(named.slots).T, strict=True):
                yield name, series, named.si_unit

    def __repr__(self) -> str:
        return f"<Simulation {trajectory.summary(self._run)}>"
