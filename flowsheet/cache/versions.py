"""Which code gave an answer: our own files by their content, and other packages by their installation."""

import os
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# All that the compiler may import. The layers above it keep nothing.
COMPILER_CODE = (
    "arrays.py",
    "diagnostics.py",
    "cache/",
    "structure/",
    "equations/",
    "equilibrium/",
    "language/",
    "thermo/",
    "system/",
    "compiler/",
)


def _read_code() -> dict[str, bytes]:
    texts = {}
    for part in COMPILER_CODE:
        for path in sorted((_PACKAGE / part).rglob("*.py")) if part.endswith("/") else [_PACKAGE / part]:
            with suppress(OSError):
                texts[path.relative_to(_PACKAGE).as_posix()] = path.read_bytes()
    return texts


# Read while the package is being imported, so that this is the code that runs.
_RUNNING_CODE = _read_code()


def is_code_unchanged() -> bool:
    """Whether our files are as they were at import.

    After an edit or an upgrade, a running process may hold a mixture of old and new modules.
    """
    return _read_code() == _RUNNING_CODE


@cache
def version_of(code: tuple[str, ...], packages: tuple[str, ...]) -> bytes:
    """A fingerprint of the packages, and of those of our files whose paths begin with an item of `code`."""
    digest = sha256(repr([sys.version, *map(_installed, packages)]).encode())
    for name, text in _RUNNING_CODE.items():
        if name.startswith((*code, "cache/")):
            digest.update(f"{name} {len(text)}\n".encode() + text)
    return digest.digest()


@cache
def _installed(package: str) -> object:
    """Identifies an installed package by the names of its metadata folders.

    They hold its version, and reading the metadata takes far longer.
    """
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        return None
    with suppress(OSError):
        names = os.listdir(Path(spec.origin).parent.parent)
        versions = sorted(name for name in names if name.lower().startswith(f"{package}-"))
        return versions, os.stat(spec.origin).st_mtime_ns
    return spec.origin
