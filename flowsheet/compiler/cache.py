"""The cache of compiled models.

The loader reads every file afresh, so the key holds all that the compiler is given: each text with its name and its
place among the imports, the settings and the options. No path or time stamp is trusted.
"""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowsheet.cache.files import Body, user_folder
from flowsheet.cache.shelf import Shelf
from flowsheet.cache.versions import COMPILER_CODE, version_of
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import Source
from flowsheet.language import syntax
from flowsheet.language.interpreter import paused_collection
from flowsheet.language.modules import Module
from flowsheet.language.packing import Packer, Unpacker
from flowsheet.language.walking import walk
from flowsheet.system.flat_model import System
from flowsheet.thermo.cache import DATABANK_PACKAGES

_PACKAGES = ("numpy", "pint", "pyparsing", "scipy", "sympy", *DATABANK_PACKAGES)
# A short text can expand to long arrays, which are quicker to compile again than to write and read.
_SLOTS_ALWAYS_KEPT, _SLOTS_PER_CHARACTER = 20_000, 3
# pickle remembers every object that it has written, and a long text makes millions.
_MAX_CHARACTERS = 1_500_000
_SMALL_ARRAY_BYTES = 4096


def kept_or_compiled(
    module: Module, settings: tuple[Setting, ...], options: tuple[bool, ...], compile: Callable[[], System]
) -> System:
    """The model from the cache, or else newly compiled.

    The caller owns it, and its spans point into the caller's sources.
    """
    folder = user_folder()
    if folder is None:
        return compile()
    shelf, (key, sources) = Shelf(folder / "models"), _question(module, settings, options)
    if packed := shelf.take(key):
        return Unpacker(packed, sources).load()
    system = compile()
    characters = sum(len(source.text) for source in sources)
    if (
        characters <= _MAX_CHARACTERS
        and len(system.start.values) <= _SLOTS_ALWAYS_KEPT + _SLOTS_PER_CHARACTER * characters
    ):
        # An expression may be nested more deeply than pickle can follow.
        with suppress(RecursionError), paused_collection():
            shelf.put(key, lambda body: _pack(system, sources, body))
    return system


def _question(main: Module, settings: tuple[Setting, ...], options: tuple[bool, ...]) -> tuple[bytes, list[Source]]:
    """The cache key, and the sources in the order in which the key names them."""
    modules, sources = {module: k for k, module in enumerate(main.with_imports())}, dict[Source, int]()

    def number(source: Source) -> int:
        return sources.setdefault(source, len(sources))

    files = [([number(d.source) for d in m.documents], [modules[other] for other in m.imports]) for m in modules]
    given = [
        (setting.live, [_flat(node, number(node.span.source)) for node in walk(setting.target, setting.value)])
        for setting in settings
    ]
    digest = sha256(version_of(COMPILER_CODE, _PACKAGES) + ascii((options, files, given)).encode())
    for source in sources:
        digest.update(ascii((source.name, source.shipped, source.origins, len(source.text))).encode())
        digest.update(source.text.encode(errors="surrogatepass"))
    return digest.digest(), list(sources)


def _flat(node: syntax.Node, source: int) -> tuple[object, ...]:
    """A syntax node without its children, for the key. A setting that a study has made may differ from its own text."""

    def own(field: Any) -> object:
        return tuple(map(own, field)) if isinstance(field, tuple) else ... if isinstance(field, syntax.Node) else field

    values = (own(getattr(node, name)) for name in syntax.FIELDS[type(node)])
    return type(node).__name__, source, node.span.start, node.span.end, *values


def _pack(system: System, sources: list[Source], body: Body) -> None:
    packer = Packer(body, sources)
    packer.reducers[np.ndarray] = _reduce_array
    packer.dump(system)


def _reduce_array(array: NDArray[Any]) -> Any:
    """Pickles an array. Most arrays are tiny, and for those this is twice as fast as NumPy's own way."""
    if array.nbytes > _SMALL_ARRAY_BYTES or array.dtype.hasobject:
        return array.__reduce_ex__(5)
    return np.ndarray, (array.shape, array.dtype, bytearray(array.tobytes()))
