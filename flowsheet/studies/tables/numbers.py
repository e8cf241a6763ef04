"""A column's cells as numbers, and what a comma or a point in them means."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.tables.cells import Cell, is_missing, number_in, plain

# These search a column's texts at once, a cell to a line.
_THOUSANDS_OR_DECIMAL = r"[+-]?[1-9]\d{0,2}%s\d{3}$"
_DOUBTFUL = {mark: re.compile("^" + _THOUSANDS_OR_DECIMAL % re.escape(mark), re.M) for mark in ",."}
_DECIMAL_COMMA = re.compile(rf"^(?!{_THOUSANDS_OR_DECIMAL % ','})[+-]?[\d .']*,\d+(?:[eEdD][+-]?\d+)?$", re.M)
_DECIMAL_POINT = re.compile(rf"^(?!{_THOUSANDS_OR_DECIMAL % '[.]'})[+-]?[\d ,']*\.\d+(?:[eEdD][+-]?\d+)?$", re.M)


class Fault(NamedTuple):
    row: int
    problem: str
    hint: str


def _lines(cells: Sequence[Cell]) -> str:
    text = plain(_joined(cells))
    return "\n".join(map(str.strip, text.split("\n"))) if " " in text or "\t" in text else text


def _joined(cells: Sequence[Any]) -> str:
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join([cell for cell in cells if isinstance(cell, str)])


def has_commas(cells: Sequence[Cell]) -> bool:
    return "," in _joined(cells)


def shows_decimal_comma(columns: Iterable[Sequence[Cell]]) -> bool:
    """Whether some cell, like 0,25, can be read in no other way."""
    return any(has_commas(cells) and _DECIMAL_COMMA.search(_lines(cells)) for cells in columns)


def shows_decimal_point(columns: Iterable[Sequence[Cell]]) -> bool:
    return any(_DECIMAL_POINT.search(_lines(cells)) for cells in columns)


def has_doubtful_comma(cells: Sequence[Cell]) -> bool:
    return has_commas(cells) and bool(_DOUBTFUL[","].search(_lines(cells)))


def read_numbers(cells: Sequence[Cell], table_has_decimal_comma: bool, max_faults: int) -> tuple[Floats, list[Fault]]:
    """The column's numbers, and the first few cells that cannot be read."""
    text = _lines(cells)
    doubtful = _doubtful_marks(text, table_has_decimal_comma)
    # float() would read 1_000.
    if not doubtful and "_" not in text:
        with suppress(ValueError):
            pointed = [c.replace(",", ".") if isinstance(c, str) else c for c in cells] if "," in text else cells
            numbers = np.array(
                [math.nan if cell == "" else cell for cell in pointed] if "" in pointed else pointed, np.float64
            )
            if not np.isinf(numbers).any():
                return numbers, []
    numbers, faults = np.full(len(cells), np.nan), []
    for row, read in enumerate(_one_by_one(cells, doubtful)):
        if isinstance(read, float):
            numbers[row] = read
        else:
            faults.append(Fault(row, *read))
            if len(faults) == max_faults:
                break
    return numbers, faults


def _doubtful_marks(text: str, table_has_decimal_comma: bool) -> str:
    """The marks that, before just three digits, may as well group thousands. The column's own cells count first."""
    if "," not in text and not table_has_decimal_comma:
        return ""
    comma, point = bool("," in text and _DECIMAL_COMMA.search(text)), bool("." in text and _DECIMAL_POINT.search(text))
    if not comma and not point:
        comma = table_has_decimal_comma
    marks = ",." if comma == point else "." if comma else ","
    return "".join(mark for mark in marks if mark in text and _DOUBTFUL[mark].search(text))


def _one_by_one(cells: Sequence[Cell], doubtful: str) -> Iterator[float | tuple[str, str]]:
    for cell in cells:
        text = plain(cell) if isinstance(cell, str) else ""
        number = math.nan if is_missing(cell) else number_in(text) if isinstance(cell, str) else cell
        if text.lstrip("+-").lower() in ("inf", "infinity", "∞") or (number is not None and math.isinf(number)):
            yield "is not a finite number", "leave the cell empty if it has no value"
        elif number is None:
            yield "is not a number", _hint(text)
        elif mark := next((mark for mark in doubtful if _DOUBTFUL[mark].match(text)), ""):
            whole, decimal = text.replace(mark, ""), text.replace(mark, ".")
            yield (
                f"may mean {whole} or {decimal}",
                f"write {whole} or {decimal}0, or save the table with one decimal mark and no thousands separators",
            )
        else:
            yield number


def _hint(text: str) -> str:
    if text.startswith("="):
        return "this formula has no saved value: open the file in a spreadsheet program, and save it again"
    if re.match(r"\d+[:/-]\d", text):
        return "give dates and clock times as the time since the start, as in 'time [min]'"
    if re.fullmatch(r"[+-]?[\d.,]+ ?[%°A-Za-z][^\d]*", text):
        return "a unit goes in the header, as in 'T [degC]'"
    return "correct it, or leave the cell empty if it has no value"
