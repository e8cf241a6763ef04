"""Which row is the header, and the names and units in it."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from flowsheet.studies.tables.cells import Cell, is_empty, is_missing, is_number, plain, text_of

IsKnown = Callable[[str], bool]

_OPENING = {"]": "[", ")": "("}
# Not #N/A, #DIV/0! and a spreadsheet's other errors.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])", re.I)
_LONGEST_HEADER = 300
# Below a likely header, a better one is looked for in this many rows.
_HEADER_LOOKAHEAD = 30


class Heading(NamedTuple):
    name: str
    unit: str | None


class HeaderCandidate(NamedTuple):
    """A row that may be the header. The likelier one has the greater `rank`."""

    rank: tuple[bool, int, bool, int]
    row: int

    @property
    def has_data(self) -> bool:
        return self.rank[0]


def is_comment(row: Sequence[Cell]) -> bool:
    return bool(row) and isinstance(row[0], str) and bool(_COMMENT.match(row[0]))


def heading_of(cell: Cell, is_known: IsKnown) -> Heading:
    text = " ".join(plain(text_of(cell)).split())
    if not text or len(text) > _LONGEST_HEADER or is_known(text):
        return Heading(text, None)
    if start := _last_bracket(text):
        name = text[:start].strip()
        # Otherwise the brackets are likelier to hold an index.
        if is_known(name) or text[start - 1] in " ]" or text[start] == "(":
            return Heading(name, unit_of(text[start:]))
    name, slash, unit = text.partition(" / ")
    return Heading(name, unit_of(unit)) if slash and is_known(name) else Heading(text, None)


def unit_of(cell: Cell) -> str | None:
    text = plain(text_of(cell))
    if _last_bracket(text) == 0:
        text = text[1:-1].strip()
    return None if text in ("", "-") else text


def _last_bracket(text: str) -> int | None:
    """Where the bracket opens that the text ends with."""
    depth = 0
    for at in reversed(range(len(text))) if text[-1:] in _OPENING else ():
        depth += (text[at] == text[-1]) - (text[at] == _OPENING[text[-1]])
        if not depth:
            return at
    return None


def known_columns(row: Sequence[Cell], is_known: IsKnown) -> list[int]:
    names = ("" if is_number(cell) else heading_of(cell, is_known).name for cell in row)
    return [k for k, name in enumerate(names) if 0 < len(name) <= _LONGEST_HEADER and is_known(name)]


def likeliest_header(
    rows: Sequence[Sequence[Cell]], as_header: Callable[[int], Sequence[Cell]], is_known: IsKnown
) -> HeaderCandidate | None:
    """The row most like a header. A title may use the model's names too, so numbers under the names count most."""
    best: HeaderCandidate | None = None
    for k, row in enumerate(rows):
        if best and best.has_data and k > best.row + _HEADER_LOOKAHEAD:
            break
        if all(is_empty(cell) or is_number(cell) for cell in row):
            continue
        cells = as_header(k)
        if known := known_columns(cells, is_known):
            # The row between may hold units.
            below = (
                rows[k + 1 : k + 2] if is_comment(row) else [r for r in rows[k + 1 : k + 9] if not is_comment(r)][:2]
            )
            has_data = any(is_number(cell) for r in below for cell in _at(r, known))
            others = sum(not is_empty(cell) for cell in cells) - len(known)
            found = HeaderCandidate((has_data, len(known), not is_comment(row), -others), k)
            best = found if best is None or found.rank > best.rank else best
    return best


def holds_units(row: Sequence[Cell], measured: Iterable[int]) -> bool:
    """Whether the row below the header is a row of units. `measured` are the columns that should hold numbers."""
    if any(map(is_number, row)):
        return False
    return any(not is_missing(cell) for cell in _at(row, measured)) or not any(map(unit_of, row))


def _at(row: Sequence[Cell], columns: Iterable[int]) -> list[Cell]:
    return [row[k] for k in columns if k < len(row)]
