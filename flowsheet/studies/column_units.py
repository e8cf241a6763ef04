"""The unit in which a table's column gives a number of the model."""

from flowsheet.diagnostics import Message, input_error
from flowsheet.language.units import UnitOfMeasure, describe, lookalike_hint, parse_unit
from flowsheet.studies.tables.table import DataColumn
from flowsheet.system.names import Named


class ColumnUnits:
    """Finds the unit of each column, and adds a message to `notes` for whatever it has to assume."""

    def __init__(self, notes: list[Message]) -> None:
        self._notes, self._assumed = notes, list[str]()

    def of(self, named: Named, column: DataColumn) -> UnitOfMeasure | None:
        if column.unit is None:
            if named.shown_unit:
                self._assumed.append(f"{column.name} in {named.shown_unit}")
            return named.unit
        unit = parse_unit(column.unit, column.span)
        if named.dimension is not None and unit.dimension != named.dimension:
            text = f"the column '{column.name}' is in {column.unit}, but {named.name} has dimension {describe(named.dimension)}"
            raise input_error(text, column.span, lookalike_hint(column.unit))
        if named.dimension is None and (unit.factor, unit.offset) != (1, 0) and any(unit.dimension):
            text = f"the model gives '{named.name}' no unit, so its column is turned from {column.unit} into SI"
            self._notes.append(Message(text, column.span, severity="warning"))
        return unit

    def note_assumptions(self) -> None:
        if self._assumed:
            text = f"a column with no unit is read in the model's: {', '.join(self._assumed)}"
            self._notes.append(Message(text, hint="to say otherwise, write the header as in T [degC]", severity="note"))
