"""Pickles that leave out the texts that their spans point into. Whoever reads one back supplies those."""

import io
import pickle
from collections.abc import Sequence
from typing import Any, NoReturn, Protocol

from flowsheet.diagnostics import Source, Span
from flowsheet.language.interpreter import paused_collection
from flowsheet.language.syntax import FIELDS, Node


class Writable(Protocol):
    """Anything that bytes can be written to."""

    def write(self, data: bytes, /) -> object: ...


class Packer(pickle.Pickler):
    """Pickles a source as a reference, without its text.

    `reducers` may be added to, as a pickler's `dispatch_table`.
    """

    def __init__(self, file: Writable, sources: Sequence[Source]) -> None:
        numbers = {source: number for number, source in enumerate(sources)}

        def by_number(source: Source) -> Any:
            return (_supplied, (numbers[source],)) if source in numbers else source.__reduce_ex__(5)

        self.reducers: dict[type, Any] = {Source: by_number, Span: _reduce_span, **dict.fromkeys(FIELDS, _reduce_node)}
        self.dispatch_table = self.reducers
        super().__init__(file, protocol=5)


class Unpacker(pickle.Unpickler):
    """Reads what a `Packer` wrote, given the same sources."""

    def __init__(self, data: bytes, sources: Sequence[Source]) -> None:
        super().__init__(io.BytesIO(data))
        self._sources = sources

    def find_class(self, module: str, name: str) -> Any:
        is_supplied = (module, name) == (__name__, _supplied.__name__)
        return self._sources.__getitem__ if is_supplied else super().find_class(module, name)

    def load(self) -> Any:
        with paused_collection():
            return super().load()


def _reduce_span(span: Span) -> Any:
    return tuple.__new__, (Span, (*span,))


def _reduce_node(node: Node) -> Any:
    """Pickles a syntax node, several times as fast as the default for a frozen dataclass."""
    return _node, (type(node), node.span, *[getattr(node, name) for name in FIELDS[type(node)]])


def _node(kind: type[Node], span: Span, *fields: Any) -> Node:
    return kind(*fields, span=span)


def _supplied(number: int) -> NoReturn:
    raise pickle.UnpicklingError("only an Unpacker can read this")
