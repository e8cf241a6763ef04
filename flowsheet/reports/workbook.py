"""Results as an Excel workbook. Importing this module imports openpyxl."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from flowsheet.compiler.arrays import Floats
from flowsheet.compiler.names import Named
from flowsheet.compiler.system import System
from flowsheet.reports.messages import as_json, in_order
from flowsheet.reports.plant import plant_fields, stream_figures, unit_figures
from flowsheet.reports.tables import VALUE_COLUMNS, legible, looks_like_formula, value_rows
from flowsheet.steady.solving import Solution

# Excel's own limits.
MAX_ROWS, MAX_COLUMNS, MAX_TEXT = 1_048_576, 16_384, 32_767
_NARROWEST, _WIDEST, _ROWS_MEASURED = 12, 80, 1000
# Excel reads `_x0041_` as "A".
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


class _Table(NamedTuple):
    """The first `keys` columns say what a row is, and stay in view."""

    title: str
    heading: Sequence[str]
    rows: Iterable[Sequence[Any]]
    keys: int = 1


def workbook_bytes(system: System, solution: Solution, listing: Iterable[Named]) -> bytes:
    book = Workbook(write_only=True)
    book.properties.creator = "flowsheet"
    numbers: dict[str, Iterator[int]] = {}
    for table in _tables(system, solution, listing):
        rows = iter(table.rows)
        while True:
            number = next(numbers.setdefault(table.title, count(1)))
            sheet = book.create_sheet(table.title if number == 1 else f"{table.title} {number}")
            _fill(sheet, table, islice(rows, MAX_ROWS - 1))
            if (following := next(rows, None)) is None:
                break
            rows = chain([following], rows)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _tables(system: System, solution: Solution, listing: Iterable[Named]) -> Iterator[_Table]:
    yield _Table("Values", VALUE_COLUMNS, value_rows(listing, solution.values))
    yield from _streams(system, solution.values)
    if units := unit_figures(system, solution.values):
        rows = (
            (name, model, figure, x, unit)
            for name, (model, figures) in units.items()
            for (figure, unit), x in figures.items()
        )
        yield _Table("Units", ("name", "model", "figure", "value", "unit"), rows)
    for key, records in plant_fields(system, solution.balances).items():
        yield _Table(key.capitalize(), list(records[0]), (list(record.values()) for record in records), keys=2)
    fields = ("severity", "text", "file", "line", "column")
    messages = map(as_json, in_order(solution.messages))
    yield _Table("Messages", fields, ([message[field] for field in fields] for message in messages))
    yield _Table("Stats", ("name", "value"), [("status", solution.status), *solution.stats.items()])


def _streams(system: System, values: Floats) -> Iterator[_Table]:
    streams = iter(stream_figures(system, values).items())
    while columns := dict(islice(streams, MAX_COLUMNS - 2)):
        keys = dict.fromkeys(key for figures in columns.values() for key in figures)
        rows = [[*key, *(figures.get(key) for figures in columns.values())] for key in keys]
        yield _Table("Streams", ["name", "unit", *columns], rows, keys=2)


def _fill(sheet: Any, table: _Table, rows: Iterator[Sequence[Any]]) -> None:
    # Rows are streamed out, so the widths must be set first, from a sample.
    sample = list(islice(rows, _ROWS_MEASURED))
    for number, column in enumerate(zip(table.heading, *sample, strict=True), 1):
        longest = max(len(_text(content)) for content in column if isinstance(content, str | dict))
        sheet.column_dimensions[get_column_letter(number)].width = min(max(longest, _NARROWEST), _WIDEST) + 2
    sheet.freeze_panes = f"{get_column_letter(table.keys + 1)}2"
    heading, bold = [_text_cell(sheet, _text(title)) for title in table.heading], Font(bold=True)
    for cell in heading:
        cell.font = bold
    sheet.append(heading)
    for row in chain(sample, rows):
        sheet.append([_cell(sheet, content) for content in row])
    sheet.close()


def _cell(sheet: Any, content: Any) -> Any:
    if isinstance(content, float) and not math.isfinite(content):
        return None if math.isnan(content) else _text_cell(sheet, str(content))
    if isinstance(content, str | dict):
        text = _text(content)
        # openpyxl takes "#N/A" for an error value.
        return _text_cell(sheet, text) if looks_like_formula(text) or text.startswith("#") else text or None
    return content


def _text(content: str | dict[str, list[str]]) -> str:
    if isinstance(content, dict):
        content = "; ".join(f"{source}: {', '.join(params)}" for source, params in content.items())
    return _ESCAPE.sub("_x005F_", legible(content))[:MAX_TEXT]


def _text_cell(sheet: Any, text: str) -> Any:
    """Stays a text even after it is edited."""
    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True
    return cell
