"""Pairs brackets and quotes across lines, so that one left open does not swallow the rest of the file."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from flowsheet.diagnostics import Message, Related, Source, Span
from flowsheet.language.lines import Line

CLOSER_OF = {"(": ")", "[": "]", "{": "}"}
_BRACKET = re.compile(r"[][(){}]")


class _Opener(NamedTuple):
    bracket: str
    line: int
    position: int
    follows_name: bool


class Brackets:
    """What is known of each line's brackets, by its index in `lines`."""

    def __init__(self, source: Source, lines: Sequence[Line]) -> None:
        self.closing_line: dict[int, int] = {}
        self.left_open: set[int] = set()
        self.problems: dict[int, Message] = {}
        self._source = source
        self._open: list[_Opener] = []
        for index, line in enumerate(lines):
            if self._open and self._cannot_be_inside(line):
                self._abandon_open()
            self._read(index, line)
        self._abandon_open()

    def _cannot_be_inside(self, line: Line) -> bool:
        outermost = self._open[0]
        may_name_arguments = outermost.bracket == "(" and outermost.follows_name
        return line.starts_with_keyword or (line.has_own_equals and not may_name_arguments)

    def _read(self, index: int, line: Line) -> None:
        if line.text.count('"') % 2:
            quote = Span(self._source, line.start + line.text.rindex('"'), line.end)
            self.problems[index] = Message("this string is never closed", quote, "add '\"' before the line ends")
        for found in _BRACKET.finditer(line.text):
            bracket, column = found[0], found.start()
            if bracket in CLOSER_OF:
                last = "" if self._open else line.text[max(0, column - 80) : column].rstrip()[-1:]
                self._open.append(_Opener(bracket, index, line.start + column, last not in "=+-*/^,<>~"))
            else:
                self._close(bracket, index, line.start + column)

    def _close(self, bracket: str, index: int, position: int) -> None:
        if not self._open:
            stray = Message(f"this '{bracket}' closes nothing", self._at(position), "remove it, or add its opening one")
            self.problems.setdefault(index, stray)
            return
        opener = self._open.pop()
        if CLOSER_OF[opener.bracket] != bracket:
            self.problems.setdefault(index, self._mismatch(opener, bracket, position))
            if self._open and CLOSER_OF[self._open[-1].bracket] == bracket:
                opener = self._open.pop()
        if opener.line < index:
            self.closing_line[opener.line] = index

    def _mismatch(self, opener: _Opener, bracket: str, position: int) -> Message:
        return Message(
            f"this '{bracket}' does not match the '{opener.bracket}' before it",
            self._at(position),
            f"close the '{opener.bracket}' with '{CLOSER_OF[opener.bracket]}'",
            (Related(self._at(opener.position), "opened here"),),
        )

    def _abandon_open(self) -> None:
        for opener in self._open:
            if opener.line not in self.left_open:
                self.left_open.add(opener.line)
                text = f"this '{opener.bracket}' is never closed"
                hint = f"add the missing '{CLOSER_OF[opener.bracket]}'"
                self.problems.setdefault(opener.line, Message(text, self._at(opener.position), hint))
        self._open.clear()

    def _at(self, position: int) -> Span:
        return Span(self._source, position, position + 1)
