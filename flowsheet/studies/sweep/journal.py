"""Keeps a sweep's cases on disk as they are solved, so that the same sweep can go on after any kind of stop."""

import hashlib
import pickle
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress

from flowsheet.cache.files import user_folder
from flowsheet.studies.sweep.neighbourhood import CaseResult

KEPT_SECONDS = 30 * 24 * 3600
_HEAD = struct.Struct("<QI")


class Journal:
    """A file of records, each with its length and checksum. It is named after the sweep's `fingerprint`."""

    def __init__(self, fingerprint: list[bytes]) -> None:
        folder, digest = (
            user_folder(),
            hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in fingerprint)),
        )
        self._path = folder / "sweeps" / digest.hexdigest() if folder else None

    @property
    def is_kept(self) -> bool:
        return self._path is not None

    def earlier(self) -> Iterator[list[CaseResult]]:
        """The results of an earlier run. Whatever follows a damaged record is dropped."""
        if self._path is None:
            return
        with suppress(OSError), self._path.open("r+b") as file:
            good, size = 0, self._path.stat().st_size
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                length, checksum = _HEAD.unpack(head)
                if not 0 < length <= size or zlib.crc32(body := file.read(length)) != checksum:
                    break
                good = file.tell()
                yield pickle.loads(body)
            file.truncate(good)

    def add(self, results: list[CaseResult]) -> None:
        if self._path is None:
            return
        body = pickle.dumps(results)
        try:
            self._path.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._path.parent.mkdir(mode=0o700, exist_ok=True)
            with self._path.open("ab", buffering=0) as file:
                file.write(_HEAD.pack(len(body), zlib.crc32(body)) + body)
        except OSError:
            self._path = None

    def discard(self) -> None:
        """Deletes this journal, and the old ones of sweeps that were never resumed."""
        with suppress(OSError):
            for path in self._path.parent.iterdir() if self._path else ():
                if path == self._path or path.stat().st_mtime < time.time() - KEPT_SECONDS:
                    path.unlink()
