"""Reads a data file. Its content says what kind it is, and its name does not."""

import os
from collections.abc import Mapping
from functools import cache
from typing import Any

from flowsheet.diagnostics import InputError, input_error
from flowsheet.language.interpreter import paused_collection
from flowsheet.language.reading import decode_text, read_bytes
from flowsheet.studies.tables.grid import table_from
from flowsheet.studies.tables.headers import IsKnown
from flowsheet.studies.tables.limits import MAX_DATA_BYTES, too_large
from flowsheet.studies.tables.python_data import table_of
from flowsheet.studies.tables.sheets import SAVE_AGAIN, sheet_grid
from flowsheet.studies.tables.table import DataTable
from flowsheet.studies.tables.text import text_grid

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def any_table(data: Any, is_known: IsKnown) -> DataTable:
    """The table in a file, a dict of columns or a DataFrame."""
    if not (isinstance(data, str | os.PathLike | Mapping) or hasattr(data, "columns")):
        raise input_error(f"the data must be a path, a dict of columns or a DataFrame, not {data!r:.60}")
    return read_table(data, is_known) if isinstance(data, str | os.PathLike) else table_of(data, is_known)


def read_table(path: str | os.PathLike[str], is_known: IsKnown) -> DataTable:
    """`is_known` says which names a header may hold."""
    file, is_known = os.fspath(path), cache(is_known)
    data = read_bytes(file, MAX_DATA_BYTES + 1, is_model=False)
    if len(data) > MAX_DATA_BYTES:
        raise too_large(file, f"{MAX_DATA_BYTES // 1_000_000} MB")
    if data.startswith(_ZIP):
        return table_from(sheet_grid(data, file, is_known), is_known)
    if data.startswith(_OLD_OFFICE):
        raise input_error(f"'{file}' is an old .xls workbook, or has a password", hint=SAVE_AGAIN)
    try:
        text = decode_text(data, file)
    except InputError:
        raise input_error(f"'{file}' is neither text nor an .xlsx workbook", hint=SAVE_AGAIN) from None
    with paused_collection():
        table = table_from(text_grid(text, file, is_known), is_known)
    table.is_legacy = b"\0" not in data and not text.isascii() and text.encode(errors="replace") != data
    return table
