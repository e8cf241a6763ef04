"""Results as an Excel workbook. Importing this module imports openpyxl."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, islice
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from flowsheet.diagnostics import Message
from flowsheet.reports.messages import as_json, in_order
from flowsheet.reports.plant import figures_across, plant_fields, stream_figures, unit_figures
from flowsheet.reports.sections import Section
from flowsheet.reports.texts import legible, looks_like_formula
from flowsheet.reports.values import VALUE_COLUMNS, value_rows
from flowsheet.steady.solve import Solution
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named

# Excel's own limits.
MAX_ROWS, MAX_COLUMNS, MAX_TEXT = 1_048_576, 16_384, 32_767
_NARROWEST, _WIDEST, _ROWS_MEASURED = 12, 80, 1000
# Excel reads `_x0041_` as "A".
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def workbook_bytes(sections: Iterable[Section]) -> bytes:
    """A sheet for each section, or several for one that is too wide or too long."""
    book = Workbook(write_only=True)
    book.properties.creator = "flowsheet"
    numbers: dict[str, Iterator[int]] = {}
    for table in (part for section in sections for part in _narrow_enough(section)):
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


def _narrow_enough(section: Section) -> Iterator[Section]:
    title, heading, rows, keys = section
    if len(heading) <= MAX_COLUMNS:
        yield section
        return
    rows = list(rows)
    for first in range(keys, len(heading), MAX_COLUMNS - keys):
        own = slice(first, first + MAX_COLUMNS - keys)
        yield Section(title, [*heading[:keys], *heading[own]], [[*row[:keys], *row[own]] for row in rows], keys)


def closing_sections(status: str, messages: Iterable[Message], stats: Mapping[str, Any]) -> Iterator[Section]:
    fields = ("severity", "text", "file", "line", "column")
    yield Section("Messages", fields, ([one[field] for field in fields] for one in map(as_json, in_order(messages))))
    yield Section("Stats", ("name", "value"), [("status", status), *stats.items()])


def solution_sections(system: System, solution: Solution, listing: Iterable[Named]) -> Iterator[Section]:
    """The sheets of a steady state."""
    yield Section("Values", VALUE_COLUMNS, value_rows(listing, solution.values))
    if streams := stream_figures(system, solution.values):
        across = ([*key, *numbers] for key, numbers in figures_across(streams).items())
        yield Section("Streams", ["name", "unit", *streams], across, keys=2)
    if units := unit_figures(system, solution.values):
        rows = (
            (name, model, figure, x, unit)
            for name, (model, figures) in units.items()
            for (figure, unit), x in figures.items()
        )
        yield Section("Units", ("name", "model", "figure", "value", "unit"), rows)
    for key, records in plant_fields(system, solution.balances).items():
        yield Section(key.capitalize(), list(records[0]), (list(record.values()) for record in records), keys=2)
    yield from closing_sections(solution.status, solution.messages, solution.stats)


def _fill(sheet: Any, table: Section, rows: Iterator[Sequence[Any]]) -> None:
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
    """A cell that stays a text even after it is edited."""
    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True
    return cell
