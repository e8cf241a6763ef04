"""Answers kept on disk, so that a warm run need not import the packages that hold the data."""

import json
import os
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any


class Cache:
    """The file's first line is a checksum of the rest and of the code that wrote it. A file that fails it is empty."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._entries = self._read()
        self._has_news = False

    def get(self, key: str, find: Callable[[], Any]) -> Any:
        if key not in self._entries:
            # Through JSON, so that a cold run sees the same types as a warm one.
            self._entries[key] = json.loads(json.dumps(find()))
            self._has_news = True
        return self._entries[key]

    def save(self) -> None:
        """Keeps what other processes have added meanwhile. A cache that cannot be written only costs time."""
        if self._path is None or not self._has_news:
            return
        self._has_news = False
        body = json.dumps(self._read() | self._entries).encode()
        with suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._path.parent) as folder:
                draft = Path(folder, self._path.name)
                draft.write_bytes(self._checksum(body) + b"\n" + body)
                draft.replace(self._path)

    def _read(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            checksum, _, body = (self._path.read_bytes() if self._path else b"").partition(b"\n")
            if checksum == self._checksum(body):
                return json.loads(body)
        return {}

    def _checksum(self, body: bytes) -> bytes:
        return str(zlib.crc32(body, self._code)).encode()

    @cached_property
    def _code(self) -> int:
        return zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


@cache
def shared() -> Cache:
    from importlib.metadata import version

    folder = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not folder.is_absolute():
        folder = Path(os.path.expanduser("~"), ".cache")
    name = f"chemicals-{version('chemicals')}-thermo-{version('thermo')}.json"
    return Cache(folder / "flowsheet" / name if folder.is_absolute() else None)
