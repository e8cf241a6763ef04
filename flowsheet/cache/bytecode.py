"""Our own modules' bytecode, for installations where Python keeps none and would compile them at every start."""

import marshal
import os
import sys
from collections.abc import Sequence
from hashlib import sha256
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType
from typing import Any

from flowsheet.cache.answers import shared


def keep_bytecode() -> None:
    if sys.dont_write_bytecode or not os.access(os.path.dirname(__file__), os.W_OK):
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder())


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith("flowsheet.") else None
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            spec.loader = _BytecodeLoader(name, spec.origin)
        return spec


class _BytecodeLoader(SourceFileLoader):
    def source_to_code(self, data: Any, path: Any, **options: Any) -> CodeType:  # type: ignore[override]
        """Python calls this only for a module that has no valid .pyc file."""
        to_code = super().source_to_code
        key = path, sys.flags.optimize, sha256(data).digest()
        return marshal.loads(shared("bytecode").get(key, lambda: marshal.dumps(to_code(data, path, **options))))
