"""Files that are known to parse, and what they import."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any

from flowsheet.cache import shared
from flowsheet.diagnostics import Source, Span
from flowsheet.language.packing import Packer, Unpacker
from flowsheet.language.parser import parse
from flowsheet.language.syntax import Import, Statement
from flowsheet.language.units import UnitOfMeasure

_CODE = ("language/", "diagnostics.py")
_PACKAGES = ("pyparsing",)


class Document:
    """One text. Its tree is made on request, which a cached model never needs. A syntax error raises InputError."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.digest = sha256(source.text.encode(errors="surrogatepass")).digest()
        self.imports = tuple(
            Import(path, shipped, span=Span(source, start, end))
            for path, shipped, start, end in shared("imports", _CODE, _PACKAGES).get(self.digest, self._find_imports)
        )

    def _find_imports(self) -> list[tuple[str, bool, int, int]]:
        return [(s.path, s.shipped, s.span.start, s.span.end) for s in self.statements if isinstance(s, Import)]

    @cached_property
    def statements(self) -> tuple[Statement, ...]:
        """Only the library's trees are kept: it serves every model, and its size is known."""
        if not self.source.shipped:
            return parse(self.source)
        parsed: list[tuple[Statement, ...]] = []

        def parse_and_pack() -> bytes:
            parsed.append(parse(self.source))
            Packer(packed := io.BytesIO(), [self.source]).dump(parsed[0])
            return packed.getvalue()

        packed = shared("library", _CODE, _PACKAGES).get(self.digest, parse_and_pack)
        return parsed[0] if parsed else Unpacker(packed, [self.source]).load()


@dataclass(eq=False, frozen=True)
class PythonFunction:
    """A function that a model built in Python may call, with the units that it takes and gives its numbers in."""

    name: str
    function: Callable[..., Any]
    jacobian: Callable[..., Any] | None
    inputs: tuple[UnitOfMeasure, ...]
    outputs: tuple[UnitOfMeasure, ...]
    # What the text calls each output.
    calls: tuple[str, ...]

    @property
    def has_units(self) -> bool:
        return any(any(unit.dimension) or unit.factor != 1 for unit in (*self.inputs, *self.outputs))


@dataclass(eq=False)
class Module:
    """One file with any texts that are added to it, and the files that their `import` statements name, in order."""

    documents: tuple[Document, ...]
    imports: tuple[Module, ...] = ()
    # The Python functions that the text may call. A file has none.
    functions: tuple[PythonFunction, ...] = ()

    @property
    def source(self) -> Source:
        return self.documents[0].source

    @cached_property
    def body(self) -> tuple[Statement, ...]:
        return tuple(statement for document in self.documents for statement in document.statements)

    def followed_by(self, other: Module) -> Module:
        return Module(
            self.documents + other.documents,
            tuple(dict.fromkeys(self.imports + other.imports)),
            self.functions + other.functions,
        )

    def with_imports(self) -> list[Module]:
        """This module, then each that it imports by any route, nearest first."""
        found = [self]
        for module in found:
            found += [imported for imported in dict.fromkeys(module.imports) if imported not in found]
        return found
