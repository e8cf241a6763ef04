"""The lines of a source without their comments, and what a line looks like before it is parsed."""

import re
from typing import NamedTuple

from flowsheet.diagnostics import Source
from flowsheet.language.words import KEYWORDS, LONE_EQUALS, NAME, WORD, WORD_END

_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"?|#.*')
# Two names side by side are never part of an expression, but for `as` in a connection.
_STATEMENT_START = re.compile(rf'(?:{"|".join(KEYWORDS)}) +(?!as )(?:{NAME}|")|port +in +{NAME} *:|end(?: +{WORD})?$')
_BLOCK_WORD = re.compile(rf"(?:for|if|else){WORD_END}")
_OPERATOR_AT_END = re.compile(r"(?:[-+*/^=~,<>≤≥≠→\\]|\.\.|\b(?:and|or|not|in|then|else)|(?<=\x22) +if)$")
_LONGEST_OPERATOR = len(" then")


class Line(NamedTuple):
    """A line that is not blank, stripped. `start` is where `text` begins in the source."""

    start: int
    text: str

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def starts_with_keyword(self) -> bool:
        return _STATEMENT_START.match(self.text) is not None

    @property
    def last_operator(self) -> str:
        found = _OPERATOR_AT_END.search(self.text, max(0, len(self.text) - _LONGEST_OPERATOR))
        return found[0] if found else ""

    @property
    def has_own_equals(self) -> bool:
        """Whether it has an `=` outside its own brackets that does not follow the end of an earlier line's."""
        equals = LONE_EQUALS.search(self.text)
        if not equals:
            return False
        before = self.text[: equals.start()]
        return sum(map(before.count, "([{")) == sum(map(before.count, ")]}"))

    @property
    def looks_like_block_line(self) -> bool:
        if not _BLOCK_WORD.match(self.text):
            return False
        return self.text.startswith("for") or not (self.last_operator not in ("", "else") or "then" in self.text)


def masked_text(source: Source) -> str:
    """The text with comments blanked and strings filled with `$`, so that neither can be taken for code."""
    return _STRING_OR_COMMENT.sub(_mask, source.text)


def _mask(found: re.Match[str]) -> str:
    text = found[0]
    if text[0] == "#":
        return " " * len(text)
    closing = '"' if text.count('"') == 2 else ""
    return '"'.ljust(len(text) - len(closing), "$") + closing


def lines_of(masked: str) -> list[Line]:
    lines = []
    start = 0
    for line in masked.split("\n"):
        if text := line.strip(" "):
            lines.append(Line(start + line.index(text[0]), text))
        start += len(line) + 1
    return lines
