"""Small answers, many to a file."""

import atexit
import pickle
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

from flowsheet.cache.files import read_intact, replacing, user_folder
from flowsheet.cache.versions import is_code_unchanged, version_of

MAX_ENTRIES = 20_000
MAX_BYTES = 8_000_000


class Cache:
    """A dictionary that is kept in one file. An entry is unpickled only when it is asked for."""

    def __init__(self, path: Path | None, version: bytes = b"") -> None:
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
        """Writes the file.

        It keeps what other processes have added meanwhile, and drops the oldest entries past the limits.
        """
        if self._path is None or not self._has_news or not is_code_unchanged():
            return
        self._has_news = False
        newest = list((self._read() | self._entries).items())[: -MAX_ENTRIES - 1 : -1]
        totals = accumulate(len(answer) for _, answer in newest)
        kept = [entry for entry, total in zip(newest, totals, strict=True) if total <= MAX_BYTES]
        with suppress(OSError), replacing(self._path, self._version, 2 * MAX_BYTES) as body:
            pickle.dump(dict(reversed(kept)), body)

    def _read(self) -> dict[Hashable, bytes]:
        body = self._path and read_intact(self._path, self._version)
        return pickle.loads(body) if body else {}


@cache
def shared(name: str, code: tuple[str, ...] = (), packages: tuple[str, ...] = ()) -> Cache:
    """The user's cache of that name, for answers that depend on this `code` of ours and on these packages."""
    folder = user_folder()
    kept = Cache(folder and folder / name, version_of(code, packages))
    atexit.register(kept.save)
    return kept
