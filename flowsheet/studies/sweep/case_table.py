"""Reads a table with a row for each case."""

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.diagnostics import InputError, Message, input_error
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.column_units import ColumnUnits
from flowsheet.studies.parametric import varied
from flowsheet.studies.sweep.design import SweepAxis
from flowsheet.studies.tables.table import DataColumn, DataTable
from flowsheet.system.names import Named

_LABELS = ("case", "name", "label", "run", "id", "scenario")


def axis_of(table: DataTable, catalogue: Catalogue) -> SweepAxis:
    """The table's rows as the steps of one axis. A column that names no input is a label, or is left out."""
    inputs, values, labels, notes = list[Named](), list[Floats](), list[str](), list(table.notes)
    units = ColumnUnits(notes)
    for column in table.columns:
        if catalogue.find(column.name, column.span):
            (named,) = varied(catalogue, column.name, column.span)
            unit = units.of(named, column)
            inputs.append(named._replace(unit=unit))
            numbers = unit.to_si(column.numbers()) if unit else column.numbers()
            values.append(
                _filled(
                    numbers, np.nan if catalogue.is_formula(named) else catalogue.value(named), table, column, notes
                )
            )
        elif column.name.lower() in _LABELS and not labels:
            labels = column.texts()
            if table.is_legacy and not all(map(str.isascii, labels)):
                text = "the file is not in UTF-8, so the names of its cases are read as Western European"
                notes.append(Message(text, column.span, "if they look wrong, save it as CSV UTF-8", severity="warning"))
        elif (hint := catalogue.system.names.near(column.name)) and _holds_numbers(column):
            # To go on without an input that is only misspelt would answer another question.
            raise input_error(f"the column '{column.name}' names nothing in the model", column.span, hint)
        else:
            text = f"the column '{column.name}' names nothing in the model, and is not used"
            notes.append(Message(text, column.span, severity="warning"))
    if not inputs:
        hint = "name a column after a param, or something that is fixed"
        raise InputError(Message("no column is an input", table.columns[0].span, hint), *notes)
    units.note_assumptions()
    return SweepAxis(inputs, np.column_stack(values), labels, notes)


def _filled(numbers: Floats, own: float, table: DataTable, column: DataColumn, notes: list[Message]) -> Floats:
    """The numbers, with the model's `own` value in each empty cell."""
    for row in np.flatnonzero(np.isnan(numbers))[:1].tolist():
        where = column.place(row)
        if np.isnan(own):
            raise input_error(
                f"row {table.lines[row]}, column '{column.name}' is empty, and the model has no plain number for it",
                where,
            )
        notes.append(Message(f"an empty cell of '{column.name}' keeps the model's value", where, severity="note"))
    return np.where(np.isnan(numbers), own, numbers)


def _holds_numbers(column: DataColumn) -> bool:
    try:
        return not np.isnan(column.numbers()).all()
    except InputError:
        return False
