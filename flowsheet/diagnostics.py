"""Places in a user's text, and messages about them, as data."""

from __future__ import annotations

import difflib
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note"]


@dataclass(eq=False)
class Source:
    """A named text whose lines end in a bare line feed. If Python code wrote it, `origins` says where, by line."""

    name: str
    text: str
    shipped: bool = False
    origins: Sequence[tuple[str, int]] = ()

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.text.split("\n"))]

    def line(self, number: int) -> str:
        return self.text[self.line_starts[number - 1] : self.line_starts[number] - 1]


class Span(NamedTuple):
    """The characters from `start` up to `end`. Lines and columns count from 1."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def place(self) -> tuple[str, int, int]:
        """The file, line and column to send the user to."""
        origins = self.source.origins
        file, line = origins[min(self.line, len(origins)) - 1] if origins else (self.source.name, self.line)
        return file, line, self.column if file == self.source.name else 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def through(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)


class Related(NamedTuple):
    span: Span
    text: str


@dataclass(frozen=True)
class Message:
    """`text` names the cause, `hint` the likely fix, and `related` every other place involved."""

    text: str
    span: Span | None = None
    hint: str = ""
    related: tuple[Related, ...] = ()
    severity: Severity = "error"


@dataclass(frozen=True)
class MissingValue(Message):
    """The param `name` has no value yet, which a setting may still give it."""

    name: str = ""


class InputError(Exception):
    """The input is wrong, for each of the reasons in `messages`."""

    def __init__(self, *messages: Message) -> None:
        super().__init__(*messages)
        self.messages = messages


def input_error(text: str, span: Span | None = None, hint: str = "", related: Iterable[Related] = ()) -> InputError:
    return InputError(Message(text, span, hint, tuple(related)))


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A hint with the nearest of the known names, or nothing. Letter case counts last."""
    by_lower_case = {candidate.lower(): candidate for candidate in known if candidate != name}
    near = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.6)
    return f"did you mean '{by_lower_case[near[0]]}'?" if near else ""
