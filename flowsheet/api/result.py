"""What `solve` returns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flowsheet.api.errors import UnknownName
from flowsheet.api.report import Patterns, Report
from flowsheet.reports.document import document, strict
from flowsheet.reports.messages import in_order
from flowsheet.reports.notebook import result_html
from flowsheet.reports.plant import plant_fields, plant_report
from flowsheet.reports.sections import Section, section_csv, section_text
from flowsheet.reports.selection import selected, shown_selection
from flowsheet.reports.texts import summary
from flowsheet.reports.values import VALUE_COLUMNS, value_rows, value_table
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.solve import Solution

if TYPE_CHECKING:
    import pandas as pd

_TABLE_ROWS = 200


class Result(Report):
    """A steady state. `status` is "converged", or "failed" in the result that a SolveError carries."""

    def __init__(self, analysis: Analysis, solution: Solution) -> None:
        self._analysis, self._system, self._solution = analysis, analysis.system, solution
        self._messages = solution.messages
        self.status: str = solution.status
        self.stats: dict[str, Any] = solution.stats | {"residual": strict(solution.stats["residual"])}

    def __getitem__(self, name: Any) -> Any:
        """In SI: a float, or a NumPy array for the name of an array or of something in an array of units."""
        return self.value(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def __contains__(self, name: object) -> bool:
        try:
            self[name]
        except UnknownName:
            return False
        return True

    def value(self, name: Any, unit: str | None = None) -> Any:
        """Like `result[name]`, in the given unit."""
        slots, wanted = self._find(name, unit)
        values = wanted.from_si(self._solution.values[slots]) if wanted else self._solution.values[slots]
        return values if slots.ndim else float(values)

    @cached_property
    def values(self) -> dict[str, float]:
        """Every number in SI, under every name that it has."""
        return self._names.by_name(self._solution.values)

    @cached_property
    def units(self) -> dict[str, str]:
        return {name: unit for named in self._names.listing() for unit in [named.si_unit] for name in named.names}

    @property
    def sensitivities(self) -> dict[str, dict[str, float]]:
        """For each name that `solve` was given as a `sensitivity`: the derivative of every value by it, in SI."""
        return {}

    def to_dict(self, show: Patterns = ()) -> dict[str, Any]:
        values: dict[str, float | None] = {}
        units: dict[str, str] = {}
        for named in selected(self._names, self._patterns(show)):
            values.update(zip(named.names, map(strict, self._solution.values[named.slots].tolist()), strict=True))
            units.update(dict.fromkeys(named.names, named.si_unit))
        fields = {
            "values": values,
            "units": units,
            "stats": self.stats,
            "initialisation": [dict(vars(attempt)) for attempt in self._solution.attempts],
            **self._fields(self._patterns(show)),
            **plant_fields(self._system, self._solution.balances),
        }
        return document(self.status, in_order(self._solution.messages), **fields)

    def table(self, show: Patterns = ()) -> str:
        """The printed table, in the model's own units.

        It has the streams and key figures or, if no model says `show`, the values.
        """
        values = self._solution.values
        if self._system.annotations.shown and not show:
            table = plant_report(self._system, values, self._solution.balances)
        else:
            table = value_table(
                shown_selection(self._names, self._patterns(show)), values, None if show else _TABLE_ROWS
            )
        sections = map(section_text, self._sections(self._patterns(show), None if show else _TABLE_ROWS))
        return "\n\n".join([table, *sections, self._summary()]).lstrip()

    def to_frame(self, show: Patterns = ()) -> pd.DataFrame:
        """A row for each name: its `value` and `unit` in SI, then its `shown_value` and `shown_unit`."""
        from flowsheet.reports.data_frames import value_frame

        return value_frame(shown_selection(self._names, self._patterns(show)), self._solution.values)

    def streams(self) -> pd.DataFrame:
        """The stream table: a column for each stream, and a row for each figure's `name` and `unit`."""
        from flowsheet.reports.data_frames import stream_frame

        return stream_frame(self._system, self._solution.values)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._summary()}>"

    def _repr_html_(self) -> str:
        return result_html(self._system, self._solution, self.stats)

    def _summary(self) -> str:
        return summary(self.status, self.stats)

    def _fields(self, patterns: Sequence[str]) -> dict[str, Any]:
        """What a study adds to the JSON."""
        return {}

    def _sections(self, patterns: Sequence[str], max_rows: int | None = None) -> list[Section]:
        """What a study adds to the terminal's table, the workbook and the page."""
        return []

    def _csv(self, patterns: Sequence[str]) -> Section:
        return Section(
            "Values", VALUE_COLUMNS, value_rows(shown_selection(self._names, patterns), self._solution.values)
        )

    def _content(self, ending: str, patterns: Sequence[str]) -> str | bytes:
        if ending == ".xlsx":
            from flowsheet.reports.workbook import solution_sections, workbook_bytes

            own = solution_sections(self._system, self._solution, shown_selection(self._names, patterns))
            return workbook_bytes([*self._sections(patterns), *own])
        if ending == ".html":
            from flowsheet.reports.html.page import html_page

            return html_page(self._analysis, self._solution, patterns, self._sections(patterns))
        return section_csv(self._csv(patterns))
