"""Reads one cell: whether it is empty, missing or a number."""

import math
import re

# A workbook's and Python's numbers stay numbers, so that no decimal mark is in doubt.
Cell = str | float

_NO_VALUE = {"", "-", "na", "n/a", "nan", "#n/a"}
_TO_ASCII = {
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " "),
    ord("’"): "'",
}
_CELL_EXPONENT = r"(?:[eEdD](?P<exponent>[+-]?\d+))?"
_SPELLINGS = [
    re.compile(rf"(?P<whole>[+-]?{whole})(?:{mark}(?P<fraction>\d*))?{_CELL_EXPONENT}")
    for whole, mark in (
        (r"(?:\d+|(?=[.,]\d))", "[.,]"),
        (r"[1-9]\d{0,2}(?:[ ']\d{3})+", "[.,]"),
        (r"[1-9]\d{0,2}(?:,\d{3})+", r"\."),
        (r"[1-9]\d{0,2}(?:\.\d{3})+", ","),
    )
]
_GROUPING = re.compile("[ ',.]")
_LONGEST_NUMBER, _LONGEST_QUOTED = 400, 40


def plain(text: str) -> str:
    return (text if text.isascii() else text.translate(_TO_ASCII)).strip()


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return "" if math.isnan(cell) else repr(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    text = text_of(cell)
    return f"'{text[:_LONGEST_QUOTED]}{'...' * (len(text) > _LONGEST_QUOTED)}'"


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_missing(cell: Cell) -> bool:
    return plain(cell).lower() in _NO_VALUE if isinstance(cell, str) else math.isnan(cell)


def number_in(text: str) -> float | None:
    """The number in a text that `plain` has cleaned. A lone point or comma is taken for the decimal mark."""
    for spelling in _SPELLINGS if len(text) <= _LONGEST_NUMBER else ():
        if found := spelling.fullmatch(text):
            return float(f"{_GROUPING.sub('', found['whole'])}.{found['fraction'] or 0}e{found['exponent'] or 0}")
    return None


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or number_in(plain(cell).removesuffix("%").rstrip()) is not None
