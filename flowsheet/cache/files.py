"""The cache's folder, and files that are read whole and intact or not at all."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_CHECKSUM_BYTES = 4


def user_folder() -> Path | None:
    """The cache's folder, or None if the cache is switched off or the user has no home."""
    if os.environ.get("FLOWSHEET_NO_CACHE", "0") not in ("", "0"):
        return None
    folder = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not folder.is_absolute():
        folder = Path(os.path.expanduser("~"), ".cache")
    return folder / "flowsheet" if folder.is_absolute() else None


def read_intact(path: Path, label: bytes) -> bytes | None:
    """What was written under this label. A file is the label, the body, and a checksum of the body."""
    with suppress(OSError), path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size - len(label) - _CHECKSUM_BYTES
        if size >= 0 and file.read(len(label)) == label:
            body = file.read(size)
            if file.read() == zlib.crc32(body).to_bytes(_CHECKSUM_BYTES):
                return body
    return None


class Body:
    """Takes a file's body piece by piece, so that it is never all in memory."""

    def __init__(self, file: BinaryIO, limit: int) -> None:
        self._file, self._room = file, limit
        self.checksum = 0

    def write(self, data: bytes) -> None:
        self._room -= memoryview(data).nbytes
        if self._room < 0:
            raise OSError("too large to keep")
        self._file.write(data)
        self.checksum = zlib.crc32(data, self.checksum)


@contextmanager
def replacing(path: Path, label: bytes, limit: int) -> Iterator[Body]:
    """Writes a file atomically, so that others see the old file or the whole new one.

    Raises OSError if it would exceed `limit` bytes.
    """
    _make_private(path.parent)
    draft = path.with_name(f"{path.name}.{os.urandom(8).hex()}.draft")
    try:
        with draft.open("xb") as file:
            file.write(label)
            yield (body := Body(file, limit))
            file.write(body.checksum.to_bytes(_CHECKSUM_BYTES))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _make_private(folder: Path) -> None:
    for missing in reversed([one for one in (folder, *folder.parents) if not one.exists()]):
        missing.mkdir(mode=0o700, exist_ok=True)
