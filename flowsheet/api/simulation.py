"""What `simulate` takes and returns."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.api.errors import UnknownName, public_errors
from flowsheet.api.result import ENDINGS, Patterns
from flowsheet.api.values import target_text, value_text
from flowsheet.compiler.arrays import Floats
from flowsheet.diagnostics import InputError, wrong
from flowsheet.language import syntax
from flowsheet.language.parser import parse_expression, parse_ref
from flowsheet.language.units import Unit, describe, parse_unit
from flowsheet.reports import trajectory
from flowsheet.reports.document import document, json_text, strict
from flowsheet.reports.files import check_destination, replace_file
from flowsheet.reports.messages import as_json, in_order
from flowsheet.reports.selection import check_patterns, selected
from flowsheet.studies.dynamics.trajectory import Trajectory

if TYPE_CHECKING:
    import pandas as pd

_MAX_POINTS = 1_000_000
# Beyond these, in seconds, the integrator's own arithmetic would underflow or overflow.
_SHORTEST, _LONGEST = 1e-30, 1e30


def output_times(until: Any, points: Any) -> tuple[Floats, Unit]:
    """Evenly spaced times in seconds, and the unit in which the end was given."""
    second, hint = parse_unit("s"), 'write a number of seconds, or one with a unit such as "2 h"'
    try:
        end = parse_expression(value_text(until, ""), "until")
        unit = parse_unit(end.unit.text) if isinstance(end, syntax.Number) and end.unit else second
    except InputError as error:
        raise wrong(f"'until' must be a time, not {until!r:.40}: {error.messages[0].text}", hint=hint) from None
    if not (isinstance(end, syntax.Number) and unit.dimension == second.dimension and 0 < end.value < math.inf):
        raise wrong(f"'until' must be a time after zero, not {until!r:.40}", hint=hint)
    if not _SHORTEST <= unit.to_si(end.value) <= _LONGEST:
        raise wrong(f"'until' must be between {_SHORTEST:g} s and {_LONGEST:g} s, not {until!r:.40}")
    if not (isinstance(points, Integral) and 2 <= int(points) <= _MAX_POINTS):
        text = f"'points' must be a whole number from 2 to {_MAX_POINTS:,}, not {points!r:.40}"
        raise wrong(text, hint="both ends of the run count")
    # Dividing last keeps round times round, so that one which is meant to be on a switch is.
    times = np.arange(int(points)) * float(unit.to_si(end.value)) / (int(points) - 1)
    times[-1] = unit.to_si(end.value)
    return times, unit


class Simulation:
    """A run through time. `status` is "converged", or "failed" in the part of a run that a SolveError carries."""

    def __init__(self, run: Trajectory) -> None:
        self._run, self._names = run, run.system.names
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
        with public_errors(UnknownName):
            ref = parse_ref(name if isinstance(name, str) else target_text(name), "<name>")
            slots, dimension = self._names.find(ref)
            if not np.isin(slots, self._run.slots).all():
                raise wrong(f"'{name}' is private, so it is not kept")
        if unit is None:
            return self._run.of(slots)
        with public_errors():
            wanted = parse_unit(unit)
            if dimension is not None and dimension != wanted.dimension:
                raise wrong(f"'{name}' has dimension {describe(dimension)}, so it cannot be given in {unit}")
        return wanted.from_si(self._run.of(slots))

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Every number in SI, under every name that it has."""
        return {name: series for name, series, _ in self._series(())}

    @property
    def messages(self) -> list[dict[str, Any]]:
        return [as_json(message) for message in in_order(self._run.messages)]

    def to_dict(self, show: Patterns = ()) -> dict[str, Any]:
        """The JSON object. `show` keeps only the names that match one of its patterns."""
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

    def save(self, path: str | os.PathLike[str], show: Patterns = ()) -> None:
        """Writes a `.json`, `.csv`, `.xlsx` or `.html` file, whole or not at all."""
        file = Path(path)
        with public_errors():
            check_destination(file, ENDINGS)
            replace_file(file, lambda: self._content(file.suffix.lower(), self._patterns(show)))

    def _content(self, ending: str, patterns: Sequence[str]) -> bytes:
        if ending == ".xlsx":
            return trajectory.workbook_bytes(self._run, patterns)
        if ending == ".html":
            from flowsheet.reports.html.trajectory import trajectory_page

            text = trajectory_page(self._run, patterns)
        else:
            text = json_text(self.to_dict(patterns)) if ending == ".json" else trajectory.csv_text(self._run, patterns)
        # Without a byte-order mark, spreadsheets misread letters beyond ASCII.
        return text.encode("ascii" if text.isascii() else "utf-8-sig")

    def _series(self, patterns: Sequence[str]) -> Iterator[tuple[str, Floats, str]]:
        for named in selected(self._names, patterns):
            for name, series in zip(named.names, self._run.of(named.slots).T, strict=True):
                yield name, series, named.si_unit

    def _patterns(self, show: Patterns) -> Sequence[str]:
        patterns = [show] if isinstance(show, str) else show
        with public_errors():
            check_patterns(self._names, patterns)
        return patterns

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        return f"<Simulation {trajectory.summary(self._run)}>"
