"""A table that has been read. Cells become numbers only in the columns that are asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import InputError, Message, Span
from flowsheet.studies.tables.cells import Cell, quoted, text_of
from flowsheet.studies.tables.numbers import read_numbers

MAX_FAULTS = 5


@dataclass(eq=False)
class DataColumn:
    """`unit` is the text as it was written, and `span` is the header."""

    name: str
    unit: str | None
    span: Span | None
    cells: Sequence[Cell] = field(repr=False)
    lines: Ints = field(repr=False)
    place: Callable[[int], Span | None] = field(repr=False)
    decimal_comma: bool = False

    def numbers(self) -> Floats:
        """NaN where a cell is empty, or says that it has no value."""
        numbers, faults = read_numbers(self.cells, self.decimal_comma, MAX_FAULTS + 1)
        if not faults:
            return numbers
        messages = [
            Message(
                f"row {self.lines[row]}, column '{self.name}': {quoted(self.cells[row])} {problem}"
                + "; more bad cells follow" * (k == MAX_FAULTS - 1 and len(faults) > MAX_FAULTS),
                self.place(row),
                hint,
            )
            for k, (row, problem, hint) in enumerate(faults[:MAX_FAULTS])
        ]
        raise InputError(*messages)

    def texts(self) -> list[str]:
        return [text_of(cell) for cell in self.cells]


@dataclass(eq=False)
class DataTable:
    """`lines` holds each data row's line in the file, or its row in the sheet. A legacy file is in some code page."""

    file: str
    columns: list[DataColumn]
    lines: Ints
    notes: list[Message]
    is_legacy: bool = False
