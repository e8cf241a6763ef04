"""Reads a data file. Its content says what kind it is, and its name does not."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from flowsheet.diagnostics import InputError, did_you_mean, wrong
from flowsheet.language.reading import decode_text
from flowsheet.studies.tables.grid import table_from
from flowsheet.studies.tables.headers import IsKnown
from flowsheet.studies.tables.limits import MAX_FILE_BYTES, too_large
from flowsheet.studies.tables.sheets import SAVE_AGAIN, sheet_grid
from flowsheet.studies.tables.table import Table
from flowsheet.studies.tables.text import text_grid

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(path: str | os.PathLike[str], is_known: IsKnown) -> Table:
    """`is_known` says which names a header may hold."""
    file, is_known = os.fspath(path), cache(is_known)
    data = _read_bytes(file)
    if data.startswith(_ZIP):
        return table_from(sheet_grid(data, file, is_known), is_known)
    if data.startswith(_OLD_OFFICE):
        raise wrong(f"'{file}' is an old .xls workbook, or has a password", hint=SAVE_AGAIN)
    try:
        text = decode_text(data, file)
    except InputError:
        raise wrong(f"'{file}' is neither text nor an .xlsx workbook", hint=SAVE_AGAIN) from None
    with _no_collection():
        table = table_from(text_grid(text, file, is_known), is_known)
    table.is_legacy = b"\0" not in data and not text.isascii() and text.encode(errors="replace") != data
    return table


@contextmanager
def _no_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read_bytes(file: str) -> bytes:
    if os.path.isdir(file):
        raise wrong(f"'{file}' is a folder, not a data file")
    try:
        with open(file, "rb") as opened:
            data = opened.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise wrong(f"there is no file '{file}'", hint=_near_file(Path(file))) from None
    except OSError as error:
        raise wrong(f"cannot read '{file}': {error.strerror}") from None
    except ValueError:
        raise wrong(f"{file!r} cannot be the name of a file") from None
    if len(data) > MAX_FILE_BYTES:
        raise too_large(file, f"{MAX_FILE_BYTES // 1_000_000} MB")
    return data


def _near_file(path: Path) -> str:
    try:
        return did_you_mean(path.name, sorted(name for name in os.listdir(path.parent) if not name.endswith(".fs")))
    except OSError:
        return ""
