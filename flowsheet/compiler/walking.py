"""Walks over syntax trees."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from flowsheet.language import syntax

_LEAVES = (syntax.Name, syntax.UnitText, syntax.Text)
_FIELDS = {
    kind: tuple(field.name for field in fields(kind) if field.name != "span")
    for kind in vars(syntax).values()
    if isinstance(kind, type) and issubclass(kind, syntax.Node)
}


def children(node: syntax.Node) -> list[syntax.Node]:
    found: list[syntax.Node] = []
    if not isinstance(node, _LEAVES):
        for name in _FIELDS[type(node)]:
            _collect(getattr(node, name), found)
    return found


def _collect(item: Any, found: list[syntax.Node]) -> None:
    if isinstance(item, syntax.Node):
        found.append(item)
    elif isinstance(item, tuple):
        for inner in item:
            _collect(inner, found)


def walk(*roots: syntax.Node) -> Iterator[syntax.Node]:
    """Every node, parents before their children, in the order written."""
    waiting = list(reversed(roots))
    while waiting:
        node = waiting.pop()
        yield node
        waiting += reversed(children(node))
