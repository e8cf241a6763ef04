"""How large a table may be."""

from flowsheet.diagnostics import InputError, input_error

MAX_DATA_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_DATA_ROWS = 2_000_000
MAX_DATA_COLUMNS = 2_000
MAX_DATA_CELLS = 20_000_000
# The header is looked for in this many lines that are not empty.
MAX_HEADER_DEPTH = 1_000


def too_large(file: str, limit: str) -> InputError:
    return input_error(
        f"'{file}' is larger than the limit of {limit}", hint="keep only the rows and columns that are needed"
    )


def check_size(file: str, rows: int, columns: int, cells: int) -> None:
    for count, limit, what in (
        (rows, MAX_DATA_ROWS, "rows"),
        (columns, MAX_DATA_COLUMNS, "columns"),
        (cells, MAX_DATA_CELLS, "cells"),
    ):
        if count > limit:
            raise too_large(file, f"{limit:,} {what}")
