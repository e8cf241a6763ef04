"""Draws messages: as the source line with a caret, and as JSON."""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from flowsheet.diagnostics import Message, Span

MAX_RELATED = 8
_MAX_WIDTH = 110
_COLOURS = {"error": "1;31", "warning": "1;33", "note": "1;36", "place": "34"}


def in_order(messages: Iterable[Message]) -> list[Message]:
    """Sorts messages: errors first, and each kind in the order of the text.

    Places in the library are dropped where there is one in the user's own file.
    """

    def key(message: Message) -> tuple[Any, ...]:
        return ("error", "warning", "note").index(message.severity), message.span.place if message.span else ("", 0, 0)

    given = list(messages)
    if any(message.severity == "error" and message.span and not message.span.source.shipped for message in given):
        given = [
            replace(message, related=tuple(place for place in message.related if not place.span.source.shipped))
            for message in given
            if not (message.span and message.span.source.shipped)
        ]
    return sorted(given, key=key)


def render(messages: Iterable[Message], *, colour: bool = False) -> str:
    return "\n\n".join(_render(message, colour) for message in messages)


def _render(message: Message, colour: bool) -> str:
    def painted(text: str, role: str) -> str:
        return f"\x1b[{_COLOURS[role]}m{text}\x1b[0m" if colour else text

    lines = [f"{painted(message.severity, message.severity)}: {_printable(message.text)}"]
    marks: dict[tuple[Any, int], list[tuple[Span, str]]] = {}
    if message.span:
        marks[message.span.source, message.span.line] = []
    for span, text in message.related[:MAX_RELATED]:
        marks.setdefault((span.source, span.line), []).append((span, text))
    if message.span:
        own = marks[message.span.source, message.span.line]
        if not any(message.span.start <= span.start < message.span.end for span, _ in own):
            own.insert(0, (message.span, ""))
    for k, spans in enumerate(marks.values()):
        file, line, column = (message.span if k == 0 and message.span else spans[0][0]).place
        shown, carets = _excerpt([span for span, _ in spans])
        lines += [painted(f"  --> {_printable(file)}:{line}:{column}", "place"), f"{line:>5} | {shown}"]
        for caret, (_, text) in zip(carets, spans, strict=True):
            lines.append(
                f"      | {painted(caret, message.severity if k == 0 else 'place')} {_printable(text)}".rstrip()
            )
    if len(message.related) > MAX_RELATED:
        lines.append(f"  ... and {len(message.related) - MAX_RELATED} more places")
    if message.hint:
        lines.append(f"  {painted('hint', 'note')}: {_printable(message.hint)}")
    return "\n".join(lines)


def _excerpt(spans: list[Span]) -> tuple[str, list[str]]:
    """The line that the spans start on, cut down around the first if it is long, and a row of carets for each."""
    line = spans[0].source.line(spans[0].line)
    start = 0 if len(line) <= _MAX_WIDTH else max(0, spans[0].column - _MAX_WIDTH // 3)
    prefix = "..." if start else ""
    shown = prefix + _printable(line[start : start + _MAX_WIDTH])
    carets = []
    for span in spans:
        first = min(max(span.column - 1 - start, 0) + len(prefix), len(shown))
        carets.append(" " * _width(shown[:first]) + "^" * max(1, _width(shown[first : first + span.end - span.start])))
    return shown + "..." * (len(line) > start + _MAX_WIDTH), carets


def _printable(text: str) -> str:
    """A file's control characters must not reach the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def as_json(message: Message) -> dict[str, Any]:
    text = f"{message.text}; {message.hint}" if message.hint else message.text
    related = [{**_place(span), "text": note} for span, note in message.related]
    return {"severity": message.severity, "text": text, **_place(message.span), "related": related}


def _place(span: Span | None) -> dict[str, Any]:
    return dict(zip(("file", "line", "column"), span.place if span else (None, None, None), strict=True))
