"""Walks over syntax trees."""

from collections.abc import Iterator
from typing import Any

from flowsheet.language import syntax

_PLAIN = ("str", "float", "bool")
_BRANCHES = {
    kind: tuple(name for name in names if kind.__dataclass_fields__[name].type not in _PLAIN)
    for kind, names in syntax.FIELDS.items()
}


def children(node: syntax.Node) -> list[syntax.Node]:
    found: list[syntax.Node] = []
    for name in _BRANCHES[type(node)]:
        if item := getattr(node, name):
            if isinstance(item, syntax.Node):
                found.append(item)
            elif type(item) is tuple:
                _collect(item, found)
    return found


def _collect(items: tuple[Any, ...], found: list[syntax.Node]) -> None:
    for item in items:
        if isinstance(item, syntax.Node):
            found.append(item)
        elif type(item) is tuple:
            _collect(item, found)


def walk(*roots: syntax.Node) -> Iterator[syntax.Node]:
    """Every node, parents before their children, in the order written."""
    waiting = list(reversed(roots))
    while waiting:
        node = waiting.pop()
        yield node
        if _BRANCHES[type(node)]:
            waiting += children(node)[::-1]
