"""From the rows of a file or a sheet to a table. Whatever is left out is reported."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from flowsheet.diagnostics import InputError, Message, Related, Severity, Span, input_error
from flowsheet.studies.tables.cells import Cell, is_empty, is_missing, is_number, quoted, text_of
from flowsheet.studies.tables.headers import Heading, IsKnown, heading_of, holds_units, is_comment, unit_of
from flowsheet.studies.tables.limits import check_size
from flowsheet.studies.tables.numbers import has_doubtful_comma, shows_decimal_comma, shows_decimal_point
from flowsheet.studies.tables.table import DataColumn, DataTable

CellRow = Sequence[Cell]

_SUMMARY = re.compile(r"\s*(grand total|totals?|sum|mean|average|median|std\.? ?dev\.?)[\s:]*", re.I)
_LAST_ROWS = 5


@dataclass
class Grid:
    """`rows` start with the header. `place` takes a line and a column's position, or None for the whole line."""

    file: str
    rows: Sequence[CellRow]
    lines: Sequence[int]
    place: Callable[[int, int | None], Span | None]
    separator: str = ""
    notes: list[Message] = field(default_factory=list)

    def note(self, text: str, span: Span | None, severity: Severity = "note", hint: str = "") -> None:
        self.notes.append(Message(text, span, hint, severity=severity))

    def note_titles(self, rows: Sequence[CellRow], lines: Sequence[int]) -> None:
        """Of the rows above the header."""
        for row, line in zip(rows, lines, strict=True):
            if any(map(is_number, row)) and all(is_number(cell) or is_missing(cell) for cell in row):
                text = f"the numbers above the header in row {self.lines[0]} are not read"
                return self.note(text, self.place(line, None), "warning", "if they are data, move them below it")
        if not all(map(is_comment, rows)):
            self.note(
                f"the header is in row {self.lines[0]}, and the text above it is not read", self.place(lines[0], None)
            )
        return None


def no_header(file: str, span: Span | None) -> InputError:
    if span is None:
        return input_error(f"'{file}' is empty")
    return input_error(
        f"'{file}' has no header: no row names a param or a variable of the model",
        span,
        "put the model's names above the columns, as in 'time [s], T [degC]'",
    )


def table_from(grid: Grid, is_known: IsKnown) -> DataTable:
    """Separates the header, the units and the data, and leaves out comments and empty rows."""
    headings = [heading_of(cell, is_known) for cell in grid.rows[0]]
    while headings and not headings[-1].name:
        headings.pop()
    check_size(grid.file, len(grid.rows), len(headings), len(grid.rows) * len(headings))
    _refuse_duplicates(grid, headings)
    measured = [k for k, (name, _) in enumerate(headings) if name and name.lower() != "run" and is_known(name)]
    rows, lines = _data_rows(grid, len(headings), measured)
    # Python's data have no row of units, and no footer.
    is_file = grid.lines[0] > 0
    if is_file and rows and holds_units(rows[0], measured):
        headings = _with_units(grid, headings, rows.pop(0), lines.pop(0))
    if not rows:
        raise input_error(f"'{grid.file}' has no rows of data below its header", grid.place(grid.lines[0], None))
    if is_file:
        _refuse_footer(grid, rows, lines, headings)
        _refuse_summary(grid, rows, lines)
    _even_out(grid, rows, lines, len(headings))

    numbered = np.array(lines, np.intp)

    def place(position: int, row: int) -> Span | None:
        return grid.place(lines[row], position)

    columns = {}
    for k, (name, unit) in enumerate(headings):
        cells = [row[k] for row in rows]
        if name:
            unit, cells = _without_percent_signs(unit, cells) if k in measured else (unit, cells)
            columns[k] = DataColumn(name, unit, grid.place(grid.lines[0], k), cells, numbered, partial(place, k))
        elif (first := next((row for row, cell in enumerate(cells) if not is_empty(cell)), None)) is not None:
            grid.note(f"column {k + 1} has no header, and is not read", place(k, first), "warning")
    decimal_comma = _has_decimal_comma(grid, [columns[k] for k in measured])
    for column in columns.values():
        column.decimal_comma = decimal_comma
    return DataTable(grid.file, list(columns.values()), numbered, grid.notes)


def _refuse_duplicates(grid: Grid, headings: list[Heading]) -> None:
    first: dict[str, int] = {}
    for k, (name, _) in enumerate(headings):
        if name and first.setdefault(name, k) != k:
            other = grid.place(grid.lines[0], first[name])
            raise input_error(
                f"columns {first[name] + 1} and {k + 1} are both named '{name}'",
                grid.place(grid.lines[0], k),
                "remove one, or give repeated measurements rows of their own",
                [Related(other, "the first")] if other else [],
            )


def _data_rows(grid: Grid, width: int, measured: list[int]) -> tuple[list[CellRow], list[int]]:
    rows, lines, comments = [], [], []
    for row, line in zip(grid.rows[1:], grid.lines[1:], strict=True):
        start = row[0] if row else ""
        if isinstance(start, str) and start.lstrip()[:1] in "#":
            if all(map(is_empty, row)):
                continue
            # A run may be called #1.
            has_values = any(is_number(cell) or (is_missing(cell) and not is_empty(cell)) for cell in row)
            is_label = 0 not in measured and start[1:2].strip() and len(row) >= width and has_values
            if grid.lines[0] and is_comment(row) and not is_label:
                comments.append(line)
                continue
        rows.append(row)
        lines.append(line)
    if comments:
        grid.note(f"{_rows(comments)} skipped, as '#' starts a comment", grid.place(comments[0], None))
    return rows, lines


def _rows(lines: list[int]) -> str:
    return f"row {lines[0]} is" if len(lines) == 1 else f"row {lines[0]} and {len(lines) - 1:,} more are"


def _with_units(grid: Grid, headings: list[Heading], row: CellRow, line: int) -> list[Heading]:
    if grid.separator == " " or len(row) > len(headings):
        _even_out(grid, [row], [line], len(headings))
    joined = []
    for k, heading in enumerate(headings):
        cell = row[k] if k < len(row) else ""
        unit = unit_of(cell)
        if unit and heading.unit and unit != heading.unit:
            text = f"row {line}, column '{heading.name}': {quoted(cell)} is neither a number nor the header's unit, '{heading.unit}'"
            raise input_error(text, grid.place(line, k))
        joined.append(Heading(heading.name, heading.unit or unit))
    grid.note(f"row {line} is read as the units of the columns", grid.place(line, None))
    return joined


def _refuse_footer(grid: Grid, rows: list[CellRow], lines: list[int], headings: list[Heading]) -> None:
    """Text in a column that nobody asks numbers of would otherwise pass for a row with no values."""
    end = len(rows)
    while end and not any(map(is_number, rows[end - 1])):
        end -= 1
    if not 0 < end < len(rows):
        return
    labels = {cell for cell in rows[end - 1] if isinstance(cell, str)}
    for row, line in zip(rows[end:], lines[end:], strict=True):
        if len(row) == len(headings) > 1 and not all(map(is_empty, row[1:])):
            return
        if any(not is_missing(cell) and cell not in labels for cell in row):
            hint = "delete it, or start the line with '#'"
            raise input_error(f"row {line} holds text below the data", grid.place(line, None), hint)


def _refuse_summary(grid: Grid, rows: list[CellRow], lines: list[int]) -> None:
    """A row of totals would pass for one more run."""
    for row, line in zip(rows[-_LAST_ROWS:], lines[-_LAST_ROWS:], strict=True):
        label = row[0]
        if isinstance(label, str) and _SUMMARY.fullmatch(label) and sum(other[0] == label for other in rows) == 1:
            text = f"row {line}, {quoted(label)}, looks like a summary of the rows above it"
            raise input_error(text, grid.place(line, 0), "delete it, or give it another label if it is a measurement")


def _even_out(grid: Grid, rows: list[CellRow], lines: list[int], width: int) -> None:
    short = []
    for k in [k for k, row in enumerate(rows) if len(row) != width]:
        row, line = rows[k], lines[k]
        count = len(row)
        while count > width and is_empty(row[count - 1]):
            count -= 1
        if count > width or (count < width and grid.separator == " "):
            hint = {
                ",": "if the numbers have decimal commas, separate the cells with semicolons",
                " ": "between spaces, write NA for an empty cell, and put quotes round a text of several words",
            }.get(grid.separator, "give each column a header")
            text = f"row {line} has {count} cell{'s' * (count != 1)}, but the header has {width}"
            raise input_error(text, grid.place(line, count - 1 if count > width else None), hint)
        if count < width:
            rows[k] = [*row, *[""] * (width - count)]
            short.append(line)
    if short and grid.separator:
        text = f"{_rows(short)} shorter than the header: the last cells are taken as empty"
        grid.note(text, grid.place(short[0], None), "warning")


def _without_percent_signs(unit: str | None, cells: list[Cell]) -> tuple[str | None, list[Cell]]:
    """A sign on every cell is the column's unit."""
    filled = (cell for cell in cells if not is_missing(cell))
    if unit not in (None, "%") or not text_of(next(filled, "")).endswith("%"):
        return unit, cells
    if not all(text_of(cell).endswith("%") for cell in filled):
        return unit, cells
    return "%", [text_of(cell).removesuffix("%") for cell in cells]


def _has_decimal_comma(grid: Grid, columns: list[DataColumn]) -> bool:
    cells = [column.cells for column in columns]
    if shows_decimal_comma(cells):
        return True
    if grid.separator == ";":
        doubtful = next((column for column in columns if has_doubtful_comma(column.cells)), None)
        if doubtful and not shows_decimal_point(cells):
            grid.note("commas are read as decimal marks, since semicolons separate the cells", doubtful.span)
            return True
    return False
