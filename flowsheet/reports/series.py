"""Results with a row for each time or case, and a column for each name."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.reports.sections import Section, cell_text
from flowsheet.reports.texts import labelled, legible, tidied

MAX_COLUMNS, _WIDTH = 24, 120


class Column(NamedTuple):
    """Numbers in the unit that they are shown in, or texts."""

    name: str
    unit: str
    values: np.ndarray

    @property
    def heading(self) -> str:
        return legible(labelled(self.name, self.unit))


def moves(series: Floats) -> bool:
    known = series[np.isfinite(series)]
    return len(known) > 0 and bool(known.max() - known.min() > 1e-12 * np.abs(known).max())


def spread(count: int, most: int) -> list[int]:
    """Evenly spaced positions, with the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def text_tables(keys: Sequence[Column], columns: Sequence[Column], most: int | None) -> list[str]:
    """Columns that do not fit across the page go into further tables, each of which starts with the keys."""
    if len(keys[0].values) == 0:
        return []
    first = list(map(_cells, keys))
    tables = [list(first)]
    for cells in map(_cells, columns[:most]):
        if len(tables[-1]) > len(keys) and sum(len(column[0]) + 2 for column in (*tables[-1], cells)) > _WIDTH:
            tables.append(list(first))
        tables[-1].append(cells)
    parts = ["\n".join("  ".join(row).rstrip() for row in zip(*table, strict=True)) for table in tables]
    more = len(columns) - len(columns[:most])
    return parts + [f"... and {more:,} more: pick names with --show, or save them all with -o"] * (more > 0)


def _cells(column: Column) -> list[str]:
    texts = [column.heading, *map(cell_text, column.values.tolist())]
    width = max(map(len, texts))
    return [text.rjust(width) for text in texts]


def section_of(title: str, keys: Sequence[Column], columns: Sequence[Column]) -> Section:
    table = [*keys, *columns]
    return Section(title, [column.heading for column in table], _rows(table), len(keys))


def _rows(table: list[Column]) -> Iterator[list[Any]]:
    for first in range(0, len(table[0].values), 1000):
        for row in zip(*(column.values[first : first + 1000].tolist() for column in table), strict=True):
            yield [x if not isinstance(x, float) else tidied(x) if math.isfinite(x) else None for x in row]
