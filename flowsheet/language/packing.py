"""Pickles that leave out the texts that their spans point into. Whoever reads one back supplies those."""

import io
import pickle
from collections.abc import Sequence
from typing import Any, NoReturn, Protocol

from flowsheet.diagnostics import Source
from flowsheet.language.limits import paused_collection


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


class Packer(pickle.Pickler):
    """`reducers` may be added to, as a pickler's `dispatch_table`."""

    def __init__(self, file: Writable, sources: Sequence[Source]) -> None:
        numbers = {source: number for number, source in enumerate(sources)}

        def by_number(source: Source) -> Any:
            return (_supplied, (numbers[source],)) if source in numbers else source.__reduce_ex__(5)

        self.reducers: dict[type, Any] = {Source: by_number}
        self.dispatch_table = self.reducers
        super().__init__(file, protocol=5)


class Unpacker(pickle.Unpickler):
    def __init__(self, data: bytes, sources: Sequence[Source]) -> None:
        super().__init__(io.BytesIO(data))
        self._sources = sources

    def find_class(self, module: str, name: str) -> Any:
        is_supplied = (module, name) == (__name__, _supplied.__name__)
        return self._sources.__getitem__ if is_supplied else super().find_class(module, name)

    def load(self) -> Any:
        with paused_collection():
            return super().load()


def _supplied(number: int) -> NoReturn:
    raise pickle.UnpicklingError("only an Unpacker can read this")
