"""Tables of data as people save them. Nothing here knows of models."""

import os
from collections.abc import Mapping
from typing import Any

from flowsheet.diagnostics import input_error
from flowsheet.studies.tables.files import read_table
from flowsheet.studies.tables.headers import IsKnown
from flowsheet.studies.tables.python_data import table_of
from flowsheet.studies.tables.table import Column, Table

__all__ = ["Column", "Table", "any_table", "read_table", "table_of"]


def any_table(data: Any, is_known: IsKnown) -> Table:
    if not (isinstance(data, str | os.PathLike | Mapping) or hasattr(data, "columns")):
        raise input_error(f"the data must be a path, a dict of columns or a DataFrame, not {data!r:.60}")
    return read_table(data, is_known) if isinstance(data, str | os.PathLike) else table_of(data, is_known)
