"""A simulated run as a table with a row for each time: for the terminal, as CSV and as a workbook."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flowsheet.compiler.arrays import Floats
from flowsheet.reports.selection import selected
from flowsheet.reports.tables import legible, number_text
from flowsheet.studies.dynamics.trajectory import Trajectory

_MAX_COLUMNS, _WIDTH = 24, 120


class Column(NamedTuple):
    """In the unit that it is shown in."""

    name: str
    unit: str
    values: Floats

    @property
    def heading(self) -> str:
        return legible(f"{self.name} [{self.unit}]" if self.unit else self.name)


def time_column(run: Trajectory) -> Column:
    return Column("time", run.unit.text, run.unit.from_si(run.times))


def columns(run: Trajectory, show: Sequence[str]) -> list[Column]:
    """What the patterns match. With none: the states, the user's own unknowns, and then whatever else moves."""
    names, states, found = run.system.names, set(run.states.tolist()), []
    for named in selected(names, show):
        is_library = names.span(int(named.slots[0])).source.shipped
        named = names.preferred(named) if is_library else named
        values = named.shown(run.of(named.slots))
        for name, slot, series in zip(named.names, named.slots.tolist(), values.T, strict=True):
            is_own_unknown = named.role == "var" and not is_library
            if show or (not named.is_copy and (is_own_unknown or _moves(series))):
                rank = () if show else (is_library, slot not in states, name.count("."), not is_own_unknown)
                found.append((rank, Column(name, named.shown_unit, series)))
    return [column for _, column in sorted(found, key=lambda pair: pair[0])]


def _moves(series: Floats) -> bool:
    known = series[np.isfinite(series)]
    return len(known) > 0 and bool(known.max() - known.min() > 1e-12 * np.abs(known).max())


def summary(run: Trajectory) -> str:
    counts = [
        f"{run.stats[key]:,} {key if run.stats[key] != 1 else one}"
        for key, one in (("equations", "equation"), ("states", "state"), ("switches", "switch"))
    ]
    return f"{run.status}: {', '.join(counts)}"


def text_table(run: Trajectory, show: Sequence[str]) -> str:
    """Columns that do not fit across the page go into further tables."""
    everything = columns(run, show)
    shown = everything if show else everything[:_MAX_COLUMNS]
    times, *others = (_cells(column) for column in (time_column(run), *shown))
    tables = [[times]]
    for cells in others:
        if len(tables[-1]) > 1 and sum(len(column[0]) + 2 for column in (*tables[-1], cells)) > _WIDTH:
            tables.append([times])
        tables[-1].append(cells)
    parts = ["\n".join(map("  ".join, zip(*table, strict=True))) for table in tables] if len(run.times) else []
    if parts and len(shown) < len(everything):
        parts.append(f"... and {len(everything) - len(shown):,} more: pick names with --show, or save them all with -o")
    return "\n\n".join([*parts, summary(run)])


def _cells(column: Column) -> list[str]:
    texts = [column.heading, *map(number_text, column.values.tolist())]
    width = max(map(len, texts))
    return [text.rjust(width) for text in texts]


def _rows(table: list[Column]) -> Iterator[Sequence[str | float | None]]:
    """Numbers are rounded, to hide the noise of converting them from SI."""
    yield [column.heading for column in table]
    for row in np.column_stack([column.values for column in table]).tolist():
        yield [float(f"{x:.15g}") if math.isfinite(x) else None for x in row]


def csv_text(run: Trajectory, show: Sequence[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(_rows([time_column(run), *columns(run, show)]))
    return text.getvalue()


def workbook_bytes(run: Trajectory, show: Sequence[str]) -> bytes:
    from openpyxl import Workbook

    from flowsheet.reports.workbook import MAX_COLUMNS

    book, table, content = Workbook(write_only=True), columns(run, show), io.BytesIO()
    book.properties.creator = "flowsheet"
    for number, first in enumerate(range(0, len(table) or 1, MAX_COLUMNS - 1), 1):
        sheet = book.create_sheet("Values" if number == 1 else f"Values {number}")
        sheet.freeze_panes = "B2"
        for row in _rows([time_column(run), *table[first : first + MAX_COLUMNS - 1]]):
            sheet.append(row)
    book.save(content)
    return content.getvalue()
