"""Tables of data as people save them. Nothing here knows of models."""

from flowsheet.studies.tables.files import read_table
from flowsheet.studies.tables.python_data import table_of
from flowsheet.studies.tables.table import Column, Table

__all__ = ["Column", "Table", "read_table", "table_of"]
