"""Rows from an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from flowsheet.diagnostics import InputError, Source, Span, input_error
from flowsheet.studies.tables.cells import Cell, is_empty, text_of
from flowsheet.studies.tables.grid import Grid, no_header
from flowsheet.studies.tables.headers import HeaderCandidate, IsKnown, likeliest_header
from flowsheet.studies.tables.limits import MAX_HEADER_DEPTH, MAX_UNPACKED_BYTES, check_size, too_large

SAVE_AGAIN = "save it as .xlsx or CSV"
_BETWEEN = " | "
# Real sheets pack about tenfold.
_MAX_PACKING, _SMALL_WORKBOOK = 100, 5_000_000


class _Sheet(NamedTuple):
    """Its rows that are not empty, by number. A `blank` cell may hold a formula that was never calculated."""

    title: str
    is_visible: bool
    rows: dict[int, list[Cell]]
    blank: set[tuple[int, int]]


def sheet_grid(data: bytes, file: str, is_known: IsKnown) -> Grid:
    sheets = _guarded(file, lambda: _tops(data, file))
    found = [(header, sheet) for sheet in sheets if (header := _header(sheet, is_known))]
    if not found:
        first = next((sheet for sheet in sheets if sheet.rows), None)
        raise no_header(file, _places(file, first.rows)(min(first.rows), None) if first else None)
    header, chosen = max(found, key=lambda pair: (pair[0].has_data, pair[1].is_visible, pair[0].rank[1]))
    sheet = _guarded(file, lambda: _whole(data, file, chosen))
    lines, rows = list(sheet.rows), list(sheet.rows.values())
    grid = Grid(file, rows[header.row :], lines[header.row :], _places(file, sheet.rows))
    grid.note_titles(rows[: header.row], lines[: header.row])
    if others := [f"'{other.title}'" for its, other in found if its.has_data and other is not chosen]:
        text = f"only the sheet '{sheet.title}' is read, though there are data in {', '.join(others[:10])} too"
        hint = "put all the rows in one sheet, with a 'run' column to tell experiments apart"
        grid.note(text, grid.place(grid.lines[0], None), "warning", hint)
    elif sum(bool(other.rows) for other in sheets) > 1:
        grid.note(f"the data are read from the sheet '{sheet.title}'", None)
    return grid


def _header(sheet: _Sheet, is_known: IsKnown) -> HeaderCandidate | None:
    rows = list(sheet.rows.values())
    return likeliest_header(rows, rows.__getitem__, is_known)


def _guarded(file: str, read: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            return read()
    except InputError:
        raise
    except Exception:
        # A damaged file makes openpyxl raise almost anything.
        raise input_error(f"'{file}' is damaged, or is not an .xlsx workbook", hint=SAVE_AGAIN) from None


def _open(data: bytes, *, values: bool = True) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _tops(data: bytes, file: str) -> list[_Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise too_large(file, f"{MAX_UNPACKED_BYTES // 1_000_000} MB unpacked")
        if unpacked > max(_SMALL_WORKBOOK, _MAX_PACKING * len(data)):
            raise too_large(file, f"{_MAX_PACKING} times its packed size")
    return [_read(sheet, file, MAX_HEADER_DEPTH) for sheet in _open(data).worksheets]


def _whole(data: bytes, file: str, top: _Sheet) -> _Sheet:
    sheet = top if len(top.rows) < MAX_HEADER_DEPTH else _read(_open(data)[top.title], file, None)
    if sheet.blank:
        formulas = _open(data, values=False)[top.title]
        formulas.reset_dimensions()
        for number, row in enumerate(islice(formulas.iter_rows(values_only=True), max(sheet.blank)[0]), 1):
            for k, formula in enumerate(row):
                if formula is not None and (number, k) in sheet.blank and number in sheet.rows:
                    sheet.rows[number][k] = formula if isinstance(formula, str) else "=..."
    return sheet


def _read(sheet: Any, file: str, max_rows: int | None) -> _Sheet:
    from openpyxl.cell.read_only import EMPTY_CELL

    # The size that a sheet states is often wrong.
    sheet.reset_dimensions()
    read, count = _Sheet(sheet.title, sheet.sheet_state == "visible", {}, set()), 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        check_size(file, number, 0, count)
        cells = [_cell(cell) for cell in row]
        if not all(map(is_empty, cells)):
            read.rows[number] = cells
            blank = (k for k, c in enumerate(row) if c.value is None and c is not EMPTY_CELL and c.data_type == "n")
            read.blank.update((number, k) for k in blank)
            if len(read.rows) == max_rows:
                break
    return read


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # The sheet shows 45% and holds 0.45, which a header's [%] would make 0.0045. A quoted sign does not scale.
    style = cell.number_format if cell.has_style else ""
    is_percentage = "%" in style and "\\%" not in style and "%" not in "".join(style.split('"')[1::2])
    return f"{value * 100:.16e}%" if is_percentage else float(value)


def _places(file: str, rows: dict[int, list[Cell]]) -> Callable[[int, int | None], Span]:
    """Messages show a row as a line of text, with the row's number."""

    @cache
    def shown(number: int) -> tuple[Source, list[str]]:
        texts = [" ".join(text_of(cell).split()) for cell in rows[number]]
        return Source(file, "\n" * (number - 1) + _BETWEEN.join(texts)), texts

    def place(number: int, position: int | None) -> Span:
        source, texts = shown(number)
        if position is None or position >= len(texts):
            return Span(source, number - 1, len(source.text))
        start = number - 1 + sum(len(text) + len(_BETWEEN) for text in texts[:position])
        return Span(source, start, start + len(texts[position]))

    return place
