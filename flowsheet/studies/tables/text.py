"""Rows from text whose cells are separated by tabs, semicolons, commas, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import islice

from flowsheet.diagnostics import Message, Source, Span, input_error
from flowsheet.language.reading import INVISIBLE
from flowsheet.studies.tables.grid import Grid, no_header
from flowsheet.studies.tables.headers import HeaderCandidate, IsKnown, is_comment, likeliest_header
from flowsheet.studies.tables.limits import MAX_HEADER_DEPTH, check_size

# In order of preference, where two explain the header equally well.
_SEPARATORS = "\t;,| "
_DECLARED = re.compile(r'\s*"?sep=([^"\n])"?[ \t;,]*$', re.I | re.M)
_SPACED_CELL = re.compile(r'"[^"]*"|(?:\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)|\S)+')
_LONGEST_LINE = 100_000

RecordLines = tuple[int, int]


def text_grid(text: str, file: str, is_known: IsKnown) -> Grid:
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\n")
    source = Source(file, text if text.isascii() else INVISIBLE.sub("", text))
    check_size(file, source.text.count("\n"), 0, 0)
    lines = source.text.split("\n")
    declared = _DECLARED.match(source.text[:100])
    filled = (number for number, line in enumerate(lines, 1) if line.strip(_SEPARATORS + '"'))
    top = list(islice(filled, bool(declared), MAX_HEADER_DEPTH))
    if max(map(len, lines)) > _LONGEST_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > _LONGEST_LINE)
        raise input_error(f"line {number} of '{file}' is longer than the limit of {_LONGEST_LINE:,} characters")
    found = _header([lines[number - 1] for number in top], declared[1] if declared else _SEPARATORS, is_known)
    if found is None:
        raise no_header(file, _place(source, " ", 0, top[0], None) if top else None)
    separator, above = found[1], top[: found[0].row]
    start = top[found[0].row]
    check_size(file, 0, 0, source.text.count(separator) if separator != " " else 0)
    header, end = _header_cells(lines[start - 1], separator), start
    check_size(file, 0, len(header), 0)
    if separator != " " and lines[start - 1].count('"') % 2:
        # A spreadsheet's header may have its unit on a second line of the same cell.
        header, _, end = next(_records(source, lines, start - 1, separator))
    place = partial(_place, source, separator, start)
    rows, numbers, notes = _body(source, lines, end, separator)
    grid = Grid(file, [header, *rows], [start, *numbers], place, separator, notes)
    grid.note_titles([_cells(lines[number - 1], separator) for number in above], above)
    return grid


def _header(lines: list[str], separators: str, is_known: IsKnown) -> tuple[HeaderCandidate, str] | None:
    # Data seldom start far down, and splitting a long way in five ways is slow.
    for depth in (60, len(lines)):
        found = []
        for separator in separators:
            top = _joined_in_quotes(lines[:depth]) if separator != " " else lines[:depth]
            rows = [_cells(line, separator) for line in top]
            if best := likeliest_header(rows, partial(_header_at, top, separator), is_known):
                found.append((best, separator))
        likeliest = max(found, key=lambda pair: pair[0].rank, default=None)
        if depth >= len(lines) or (likeliest and likeliest[0].has_data and likeliest[0].row < depth // 2):
            break
    return likeliest


def _joined_in_quotes(lines: list[str]) -> list[str]:
    """A record of several lines takes the place of its first, and comments that of the others."""
    joined = list(lines)
    for k, line in enumerate(joined):
        if line.count('"') % 2 and re.search(r'(^|[\t;,|])"[^"]*$', line):
            for last in range(k + 1, min(k + 8, len(lines))):
                if lines[last].count('"') % 2:
                    joined[k : last + 1] = [" ".join(lines[k : last + 1]), *"#" * (last - k)]
                    break
    return joined


def _header_at(lines: list[str], separator: str, row: int) -> list[str]:
    return _header_cells(lines[row], separator)


def _extents(line: str, separator: str) -> list[RecordLines]:
    if separator == " ":
        return [word.span() for word in _SPACED_CELL.finditer(line)]
    mark = re.escape(separator)
    return [cell.span(1) for cell in re.finditer(rf'( *"(?:[^"]|"")*"[^{mark}]*|[^{mark}]*){mark}', line + separator)]


@lru_cache(maxsize=1)
def _header_extents(line: str, separator: str) -> list[RecordLines]:
    """`u[3,4]` is one header between commas, and so is `T [degC]` between spaces."""
    if is_comment([line]):
        line = line.replace("#", " ", 1)
    joined: list[RecordLines] = []
    is_open = False
    for start, end in _extents(line, separator):
        cell = line[start:end]
        if joined and (is_open or (separator == " " and cell[0] in "[(")):
            start = joined.pop()[0]
        joined.append((start, end))
        is_open = line.count("[", start, end) > line.count("]", start, end) and line.find("]", end, start + 200) >= 0
    return joined


def _unquoted(line: str, extents: list[RecordLines]) -> list[str]:
    cells = (line[start:end].strip() for start, end in extents)
    return [c[1:-1].replace('""', '"') if len(c) > 1 and c[0] == c[-1] and c[0] in "\"'" else c for c in cells]


def _cells(line: str, separator: str) -> list[str]:
    if '"' in line or "[" in line or "(" in line:
        return _unquoted(line, _extents(line, separator))
    return line.split(None if separator == " " else separator)


def _header_cells(line: str, separator: str) -> list[str]:
    return _unquoted(line, _header_extents(line, separator))


def _body(
    source: Source, lines: list[str], start: int, separator: str
) -> tuple[list[list[str]], list[int], list[Message]]:
    body = lines[start:]
    numbers = list(range(start + 1, len(lines) + 1))
    if separator == " ":
        return [_cells(line, separator) for line in body], numbers, []
    if not any('"' in line for line in body):
        return [line.split(separator) for line in body], numbers, []
    records = list(_records(source, lines, start, separator))
    notes = [
        Message(
            f"lines {first} to {last} are one row, since a quoted cell spans them",
            _place(source, separator, 0, first, None),
            severity="note",
        )
        for _, first, last in islice((record for record in records if record[2] > record[1]), 3)
    ]
    return [cells for cells, _, _ in records], [first for _, first, _ in records], notes


def _records(source: Source, lines: list[str], start: int, separator: str) -> Iterator[tuple[list[str], int, int]]:
    """Each row's cells, with its first and last line."""
    # A quote in a comment opens nothing.
    ended = [(line.replace('"', "'") if line.startswith("# ") else line) + "\n" for line in lines[start:]]
    reader, done = csv.reader(ended, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 or (cells and cells[-1].endswith("\n")):
                next(csv.reader(ended[done : reader.line_num], delimiter=separator, skipinitialspace=True, strict=True))
            yield cells, start + done + 1, start + reader.line_num
            done = reader.line_num
    except csv.Error:
        line = start + done + 1
        raise input_error(f"a quote in row {line} is not closed", _place(source, separator, 0, line, None)) from None


def _place(source: Source, separator: str, header_line: int, number: int, position: int | None) -> Span:
    offset, line = source.line_starts[number - 1], source.line(number)
    start, end = 0, len(line)
    if position is not None:
        extents = (_header_extents if number == header_line else _extents)(line, separator)
        start, end = extents[position] if position < len(extents) else (end, end)
    cell = line[start:end]
    start += len(cell) - len(cell.lstrip()) if cell.strip() else 0
    return Span(source, offset + start, offset + start + len(cell.strip()))
