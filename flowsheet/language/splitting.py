"""Cuts a source into statements, so that each is parsed alone and an error in one spares the others."""

from __future__ import annotations

import re
from collections.abc import Iterator

from flowsheet.diagnostics import Message, Related, Source, Span
from flowsheet.language.brackets import Brackets
from flowsheet.language.lines import Line, lines_of, masked_text
from flowsheet.language.words import LONE_EQUALS, first_word

_IF = re.compile(r"\bif\b")
_THEN = re.compile(r"\bthen\b")
_ELSE = re.compile(r"\belse\b")
_TAKES_NAMED_ARGUMENTS = ("unit", "port", "fluid", "component")
_LINES_SEARCHED_FOR_ELSE = 50


class StatementText(str):
    """One statement's masked text. As a `str` it reaches the grammar's actions, which need its place for spans."""

    source: Source
    offset: int
    problem: Message | None

    def span(self, start: int, end: int) -> Span:
        return Span(self.source, self.offset + start, self.offset + end)

    @property
    def whole(self) -> Span:
        return self.span(0, len(self))


class Unexpected(Exception):
    """The grammar wanted `expected` at `position` in the source. `mistakes.py` works out what the writer meant."""

    def __init__(self, position: int, expected: str) -> None:
        self.position = position
        self.expected = expected


def split(source: Source) -> Iterator[StatementText]:
    """Cuts a source into pieces, one for each statement."""
    masked = masked_text(source)
    lines = lines_of(masked)
    brackets = Brackets(source, lines)
    first = 0
    while first < len(lines):
        statement = _Statement(source, lines, brackets, first)
        piece = StatementText(masked[lines[first].start : lines[statement.last].end])
        piece.source, piece.offset, piece.problem = source, lines[first].start, statement.problem
        yield piece
        first = statement.last + 1


def opens_if_block(text: str) -> bool:
    """Whether a statement that starts with `if` opens a block, rather than being an equation."""
    thens = len(_THEN.findall(text))
    if thens == 0 or (thens == 1 and text.endswith("then")):
        return True
    return thens < len(_IF.findall(text)) and not LONE_EQUALS.search(text)


class _Statement:
    """Takes lines from `first` on, up to `last`, where the statement ends."""

    def __init__(self, source: Source, lines: list[Line], brackets: Brackets, first: int) -> None:
        self._source, self._lines, self._brackets = source, lines, brackets
        self._head = first_word(lines[first].text)
        self._bracketed_until = first
        self._left_open = False
        self._ifs = self._thens = self._elses = 0
        self.problem: Message | None = None
        self.last = first
        self._take()
        while self.last + 1 < len(lines) and self._goes_on(lines[self.last], lines[self.last + 1]):
            self.last += 1
            self._take()

    def _take(self) -> None:
        self._bracketed_until = max(self._bracketed_until, self._brackets.closing_line.get(self.last, 0))
        self._left_open |= self.last in self._brackets.left_open
        self.problem = self.problem or self._brackets.problems.get(self.last)
        text = self._lines[self.last].text
        if self._ifs or "if" in text:
            self._ifs += len(_IF.findall(text))
            self._thens += len(_THEN.findall(text))
            self._elses += len(_ELSE.findall(text))

    def _goes_on(self, line: Line, following: Line) -> bool:
        if self.last < self._bracketed_until:
            return True
        if following.starts_with_keyword:
            return False
        if self._left_open:
            lists_arguments = self._head in _TAKES_NAMED_ARGUMENTS and line.text[-1] in ",("
            return not following.looks_like_block_line and (lists_arguments or not following.has_own_equals)
        operator = line.last_operator
        if not operator:
            return self._ifs > 0 and self._takes_stranded_branch(line, following)
        if operator == "else" and not self._thens:
            return False
        if operator == "then" and self._head in ("if", "else", "for", "elif", "elseif") and self._thens <= 1:
            return self._head == "if" and self._else_comes_before_equals()
        return not following.looks_like_block_line

    def _else_comes_before_equals(self) -> bool:
        """Tells an `if` expression that opens an equation from a block whose first line wrongly ends in `then`."""
        for line in self._lines[self.last + 1 : self.last + _LINES_SEARCHED_FOR_ELSE]:
            before_equals, *rest = LONE_EQUALS.split(line.text, 1)
            if _ELSE.search(before_equals):
                return True
            if rest or line.starts_with_keyword:
                break
        return False

    def _takes_stranded_branch(self, line: Line, following: Line) -> bool:
        """A `then` or `else` that starts a line is a mistake, but only one if it is kept with its `if`."""
        word = first_word(following.text)
        wanted = "then" if self._ifs > self._thens else "else" if self._thens > self._elses else None
        if word != wanted or self._head in ("if", "else") or self._is_block_else(following):
            return False
        self.problem = self.problem or Message(
            f"a line cannot start with the '{word}' of an 'if' expression",
            Span(self._source, following.start, following.start + len(word)),
            f"move '{word}' to the end of the line before, or put the whole 'if' in round brackets",
            (Related(Span(self._source, line.start, line.end), "the statement ends with this line"),),
        )
        return True

    def _is_block_else(self, line: Line) -> bool:
        after = self._lines[self.last + 2 : self.last + 3]
        return line.text == "else" and all(other.starts_with_keyword or other.has_own_equals for other in after)
