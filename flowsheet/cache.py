"""Answers kept on disk, so that a warm run need not import or redo what gave them.

An answer is keyed on the whole of its question, and a file on the code and the packages that answered, so none can be
stale. A file that is damaged reads as empty, and one that cannot be written only costs time.
"""

import atexit
import os
import pickle
import sys
import tempfile
import zlib
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

MAX_ENTRIES = 20_000
_PACKAGE = Path(__file__).parent


class Cache:
    """The file's first line is a checksum of the rest, seeded by `version`. Entries are unpickled when asked for."""

    def __init__(self, path: Path | None, version: int = 0) -> None:
        self._path, self._version = path, version
        self._entries = self._read()
        self._has_news = False

    def get(self, key: Hashable, find: Callable[[], Any]) -> Any:
        if key in self._entries:
            return pickle.loads(self._entries[key])
        found = find()
        self._entries[key], self._has_news = pickle.dumps(found), True
        return found

    def save(self) -> None:
        """Keeps what other processes have added meanwhile, and drops the oldest entries past the limit."""
        if self._path is None or not self._has_news:
            return
        self._has_news = False
        body = pickle.dumps(dict(list((self._read() | self._entries).items())[-MAX_ENTRIES:]))
        with suppress(OSError):
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._path.parent) as folder:
                draft = Path(folder, self._path.name)
                draft.write_bytes(self._checksum(body) + b"\n" + body)
                draft.replace(self._path)

    def _read(self) -> dict[Hashable, bytes]:
        with suppress(OSError):
            checksum, _, body = (self._path.read_bytes() if self._path else b"").partition(b"\n")
            if checksum == self._checksum(body):
                return pickle.loads(body)
        return {}

    def _checksum(self, body: bytes) -> bytes:
        return str(zlib.crc32(body, self._version)).encode()


@cache
def shared(name: str, code: tuple[str, ...], packages: tuple[str, ...] = ()) -> Cache:
    """The user's cache of that name. `code` holds patterns for our own files that its answers depend on."""
    folder = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not folder.is_absolute():
        folder = Path(os.path.expanduser("~"), ".cache")
    texts = [path.read_bytes() for pattern in code for path in sorted(_PACKAGE.glob(pattern))]
    stamps = [sys.version, *map(_installed, packages)]
    kept = Cache(
        folder / "flowsheet" / name if folder.is_absolute() else None,
        zlib.crc32(b"".join(texts) + repr(stamps).encode()),
    )
    atexit.register(kept.save)
    return kept


def _installed(package: str) -> list[str]:
    """The names of a package's metadata folders, which hold its version. Reading the metadata takes far longer."""
    spec = find_spec(package)
    site = Path(spec.origin).parent.parent if spec and spec.origin else _PACKAGE
    return sorted(name for name in os.listdir(site) if name.lower().startswith(f"{package}-")) or [str(site)]
