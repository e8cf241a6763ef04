"""What `sweep` and `trace` return."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.api.errors import UnknownName
from flowsheet.api.report import Patterns, Report
from flowsheet.compiler.arrays import Floats, positions_in
from flowsheet.diagnostics import Message
from flowsheet.reports import cases as tables
from flowsheet.reports.sections import section_csv
from flowsheet.studies.cases import Cases

if TYPE_CHECKING:
    import pandas as pd


class _Series(Report):
    def __init__(self, cases: Cases) -> None:
        self._cases, self._messages = cases, cases.messages
        self._names = max(cases.sheets, key=lambda sheet: len(sheet.slots)).system.names
        self.status: str = cases.status
        self.stats: dict[str, Any] = cases.stats

    def __len__(self) -> int:
        return len(self._cases.statuses)

    def __getitem__(self, name: Any) -> Floats:
        """In SI. The first axis is the case, and any others are those of the array. A case that failed holds NaN."""
        return self.value(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def value(self, name: Any, unit: str | None = None) -> Floats:
        """Like `cases[name]`, in the given unit."""
        slots, wanted = self._find(name, unit)
        places = positions_in(self._by_slot[0], slots.reshape(-1))
        if (places < 0).any():
            raise UnknownName([Message(f"'{name}' is private or not shown, so it is not kept")])
        found = np.array([self._by_slot[1][k] for k in places.tolist()]).T.reshape(len(self), *slots.shape)
        return wanted.from_si(found) if wanted else found

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Every number in SI, under every name that it has."""
        return {name: result.values for name, result in self._results.items()}

    def to_dict(self, show: Patterns = ()) -> dict[str, Any]:
        return tables.cases_document(self._cases, self._patterns(show))

    def table(self, show: Patterns = ()) -> str:
        """A row for each case, in the model's own units."""
        return tables.text_table(self._cases, self._patterns(show))

    def to_frame(self, show: Patterns = ()) -> pd.DataFrame:
        """In SI: a row for each case, and a column for each name."""
        import pandas as pd

        found = {named.names[0]: given for named, given in zip(self._cases.inputs, self._cases.given.T, strict=True)}
        found |= {name: result.values for name, result in tables.results(self._cases, self._patterns(show)).items()}
        return pd.DataFrame(found, index=pd.Index(self._cases.labels or range(len(self)), name="case"))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {tables.summary(self._cases)}>"

    @cached_property
    def _results(self) -> dict[str, tables.Result]:
        return tables.results(self._cases, ())

    @cached_property
    def _by_slot(self) -> tuple[np.ndarray, list[Floats]]:
        """In terms of the largest of the compiled models."""
        listed = (
            pair for named in self._names.listing() for pair in zip(named.slots.tolist(), named.names, strict=True)
        )
        found = {slot: self.values[name] for slot, name in listed if name in self.values}
        return np.array(list(found), np.intp), list(found.values())

    def _content(self, ending: str, patterns: Sequence[str]) -> str | bytes:
        if ending == ".html":
            from flowsheet.reports.html.cases import cases_page

            return cases_page(self._cases, patterns)
        sections = tables.sections(self._cases, patterns)
        if ending == ".csv":
            return section_csv(sections[0])
        from flowsheet.reports.workbook import closing_sections, workbook_bytes

        return workbook_bytes([*sections, *closing_sections(self.status, self._messages, self.stats)])


class Sweep(_Series):
    """`converged` says which cases were solved. `status` is "converged" unless none was."""

    @property
    def converged(self) -> np.ndarray:
        return np.array(self._cases.statuses) == "converged"


class Trace(_Series):
    """Points along one branch, in its order. `status` is "failed" in the part of one that a SolveError carries."""

    @property
    def turning_points(self) -> list[dict[str, float]]:
        """Each one's values in SI, by name."""
        return [
            {name: float(series[k]) for name, series in self.values.items()} for k in self._cases.turning_points or ()
        ]
