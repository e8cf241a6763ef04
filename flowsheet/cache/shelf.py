"""Large answers, a file each. Those that were used longest ago make room for new ones."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from flowsheet.cache.files import Body, read_intact, replacing
from flowsheet.cache.versions import is_code_unchanged

MAX_FILES = 500
MAX_SHELF_BYTES = 500_000_000
MAX_ENTRY_BYTES = 100_000_000


class Shelf:
    """A folder of large entries, with least-recently-used eviction."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def take(self, key: bytes) -> bytes | None:
        path = self._folder / key.hex()
        body = read_intact(path, key)
        if body is not None:
            with suppress(OSError):
                os.utime(path)
        return body

    def put(self, key: bytes, write: Callable[[Body], None]) -> None:
        if is_code_unchanged():
            with suppress(OSError):
                with replacing(self._folder / key.hex(), key, MAX_ENTRY_BYTES) as body:
                    write(body)
                self._make_room()

    def _make_room(self) -> None:
        """Deletes the files that were used longest ago.

        Partial files that a killed process left behind go in the same way.
        """
        files = []
        for entry in list(os.scandir(self._folder)):
            # Another process may be making room too.
            with suppress(OSError):
                files.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
        total = 0
        for count, (_, size, path) in enumerate(sorted(files, reverse=True), 1):
            total += size
            if count > MAX_FILES or total > MAX_SHELF_BYTES:
                with suppress(OSError):
                    os.unlink(path)
