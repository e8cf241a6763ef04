"""A text that is known to parse. Its tree is made when it is asked for, which a model compiled before never does."""

import io
from functools import cached_property
from hashlib import sha256

from flowsheet.cache import shared
from flowsheet.diagnostics import Source, Span
from flowsheet.language.packing import Packer, Unpacker
from flowsheet.language.parser import parse
from flowsheet.language.syntax import Import, Statement

_CODE = ("language/", "diagnostics.py")
_PACKAGES = ("pyparsing",)


class Document:
    """Raises InputError for the text's syntax errors."""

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
