"""Which names a report shows."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from flowsheet.diagnostics import InputError, Message
from flowsheet.system.names import Named, Names


def selected(names: Names, patterns: Sequence[str]) -> Iterator[Named]:
    """Everything, or what the patterns match. A pattern that matches an array or a unit matches all that is in it."""
    if not patterns:
        yield from names.listing()
        return
    patterns = ["".join(pattern.split()) for pattern in patterns]
    matches = matcher(patterns)
    heads = [re.split(r"[*?]", pattern)[0] for pattern in patterns]
    for named in names.listing(lambda start: any(head.startswith(start) or start.startswith(head) for head in heads)):
        rows = [k for k, name in enumerate(named.names) if matches(name)]
        if rows:
            yield named._replace(names=[named.names[k] for k in rows], slots=named.slots[np.array(rows)], is_copy=False)


def shown_selection(names: Names, patterns: Sequence[str]) -> Iterator[Named]:
    """As `selected`, with each number in the unit that it is shown in."""
    return map(names.as_shown, selected(names, patterns))


def matcher(patterns: Sequence[str]) -> Callable[[str], object]:
    return re.compile("|".join(_expression("".join(pattern.split())) for pattern in patterns)).fullmatch


def _expression(pattern: str) -> str:
    first, *middle = [".".join(map(re.escape, piece.split("?"))) for piece in re.split(r"\*+", pattern)]
    # Atomic groups keep a pattern with many stars from backtracking exponentially.
    stars = "".join(f"(?>.*?{piece})" for piece in middle[:-1]) + "".join(f".*{piece}" for piece in middle[-1:])
    return rf"(?:{first}{stars}(?:[.\[].*)?)"


def check_patterns(names: Names, patterns: Sequence[str]) -> list[Message]:
    """A name that does not exist is an error; a wildcard that matches nothing is a warning."""
    messages = []
    for pattern in patterns:
        if next(selected(names, [pattern]), None) is None:
            is_wild = "*" in pattern or "?" in pattern
            text = f"there is nothing to show for '{pattern}'"
            messages.append(Message(text, hint=names.near(pattern), severity="warning" if is_wild else "error"))
    if any(message.severity == "error" for message in messages):
        raise InputError(*messages)
    return messages
