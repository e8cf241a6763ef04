"""A table from a dict of columns, or a DataFrame."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence, Set
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

from flowsheet.diagnostics import input_error
from flowsheet.studies.tables.cells import Cell
from flowsheet.studies.tables.grid import Grid, table_from
from flowsheet.studies.tables.headers import IsKnown
from flowsheet.studies.tables.table import DataTable

if TYPE_CHECKING:
    import pandas

PYTHON_DATA = "<data>"


def table_of(columns: Mapping[str, Sequence[Any]] | pandas.DataFrame, is_known: IsKnown) -> DataTable:
    """Rows count from 1. A DataFrame's index is a column if its name is known."""
    if not hasattr(columns, "items"):
        raise input_error(
            f"the data must be a file's path, a dict of columns or a DataFrame, not {type(columns).__name__}"
        )
    pairs = [(str(name), values) for name, values in columns.items()]
    index: Any = getattr(columns, "index", None)
    for name in getattr(index, "names", ()):
        if isinstance(name, str) and name not in columns and is_known(name.split(" ")[0]):
            pairs.append((name, index.get_level_values(name)))
    if not pairs:
        raise input_error("the data have no columns")
    names, cells = [name for name, _ in pairs], [_cells(name, values) for name, values in pairs]
    for name, column in zip(names, cells, strict=True):
        if len(column) != len(cells[0]):
            raise input_error(
                f"the columns differ in length: '{names[0]}' has {len(cells[0]):,} values, and '{name}' has {len(column):,}"
            )
    rows: list[Sequence[Cell]] = [names, *zip(*cells, strict=True)]
    return table_from(Grid(PYTHON_DATA, rows, range(len(rows)), lambda line, position: None), is_known)


def _cells(name: str, values: Any) -> list[Cell]:
    if hasattr(values, "magnitude"):
        raise input_error(
            f"the column '{name}' holds quantities", hint="give plain numbers, and the unit in its name: 'T [degC]'"
        )
    # As a list, NumPy's dates and durations may turn into counts of nanoseconds.
    if hasattr(values, "tolist") and getattr(getattr(values, "dtype", None), "kind", "") not in ("m", "M"):
        values = values.tolist()
    if isinstance(values, str | bytes | Mapping | Set) or not hasattr(values, "__iter__"):
        raise input_error(f"the column '{name}' must be a list of values, with one for each row")
    return [value if type(value) is float and value == value else _cell(value) for value in values]


def _cell(value: Any) -> Cell:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or type(value).__name__ == "timedelta64":
        return str(value)
    try:
        return "" if math.isnan(value) else float(value)
    except OverflowError:
        return math.inf
