"""A titled table, which each format draws in its own way."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flowsheet.reports.texts import inert, legible, number_text


class Section(NamedTuple):
    """A cell is a number, a text or None. The first `keys` columns say what a row is, and stay in view."""

    title: str
    heading: Sequence[str]
    rows: Iterable[Sequence[Any]]
    keys: int = 1


def cell_text(cell: Any) -> str:
    return "" if cell is None else number_text(cell) if isinstance(cell, float) else legible(str(cell))


def numeric_columns(rows: Sequence[Sequence[Any]]) -> set[int]:
    return {k for row in rows for k, cell in enumerate(row) if isinstance(cell, int | float)}


def section_text(section: Section) -> str:
    """The title stands over the first column."""
    rows = list(section.rows)
    return aligned(
        [section.title, *section.heading[1:]], [list(map(cell_text, row)) for row in rows], numeric_columns(rows)
    )


def aligned(headings: Sequence[str], rows: list[list[str]], numeric: Iterable[int]) -> str:
    lines, right = [headings, *([f"  {first}", *rest] for first, *rest in rows)], set(numeric)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            text.rjust(widths[k]) if k in right else text.ljust(widths[k]) for k, text in enumerate(line)
        ).rstrip()
        for line in lines
    )


def section_csv(section: Section) -> str:
    def cell(content: Any) -> Any:
        return inert(content) if isinstance(content, str) else "" if content is None or math.isnan(content) else content

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, section.heading))
    writer.writerows(map(cell, row) for row in section.rows)
    return text.getvalue()
