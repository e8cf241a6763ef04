"""What `sweep` and `trace` return."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.api.errors import UnknownName
from flowsheet.api.report import Patterns, Report
from flowsheet.api.values import target_text
from flowsheet.arrays import Floats
from flowsheet.diagnostics import Message
from flowsheet.reports import cases as tables
from flowsheet.reports.sections import section_csv
from flowsheet.studies.cases import Cases

if TYPE_CHECKING:
    import pandas as pd

_SUBSCRIPT = re.compile(r"\[[^]]*\]")


class _Series(Report):
    def __init__(self, cases: Cases) -> None:
        self._cases, self._messages = cases, cases.messages
        self._system = max(cases.sheets, key=lambda sheet: len(sheet.slots)).system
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
        # Where cases differ in shape, two names that share a slot in one case may not in another.
        stem, series = _SUBSCRIPT.sub("", target_text(name)), list[Floats]()
        for slot in slots.reshape(-1).tolist():
            if not (names := self._names_by_slot.get(slot)):
                raise UnknownName([Message(f"'{name}' is private or not shown, so it is not kept")])
            series.append(self.values[max(names, key=lambda one: _SUBSCRIPT.sub("", one) == stem)])
        found = np.array(series).T.reshape(len(self), *slots.shape)
        return wanted.from_si(found) if wanted else found

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Every number in SI, under every name that it has."""
        return {name: result.values for name, result in tables.results(self._cases, ()).items()}

    def to_dict(self, show: Patterns = ()) -> dict[str, Any]:
        return tables.cases_document(self._cases, self._patterns(show))

    def table(self, show: Patterns = ()) -> str:
        """A row for each case, in the model's own units."""
        return tables.text_table(self._cases, self._patterns(show))

    def to_frame(self, show: Patterns = ()) -> pd.DataFrame:
        """In SI: a row for each case, and a column for each name."""
        import pandas as pd

        found = {named.name: given for named, given in zip(self._cases.inputs, self._cases.given.T, strict=True)}
        found |= {name: result.values for name, result in tables.results(self._cases, self._patterns(show)).items()}
        return pd.DataFrame(found, index=pd.Index(self._cases.labels or range(len(self)), name="case"))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {tables.summary(self._cases)}>"

    @cached_property
    def _names_by_slot(self) -> dict[int, list[str]]:
        """In the largest of the compiled models."""
        found = defaultdict[int, list[str]](list)
        for named in self._names.listing():
            for slot, name in zip(named.slots.tolist(), named.names, strict=True):
                found[slot] += [name] * (name in self.values)
        return found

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
