"""Gives each column of a table its part in a fit: an input, a measurement, a weight, the time or the run."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats, by_value
from flowsheet.diagnostics import InputError, Message, input_error
from flowsheet.language.units import parse_unit
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.column_units import ColumnUnits
from flowsheet.studies.fit.outcome import InputColumn
from flowsheet.studies.tables.table import DataColumn, DataTable
from flowsheet.system.names import Named

_OWN_COLUMNS = ("time", "run", "weight")
_WEIGHTINGS = ("weight", "sigma")


def is_header(catalogue: Catalogue, name: str) -> bool:
    """Whether a column of this name would have a role in a fit."""
    measured, _, ending = name.rpartition(".")
    return (
        name in catalogue
        or name.strip().lower() in _OWN_COLUMNS
        or (ending.lower() in _WEIGHTINGS and measured in catalogue)
    )


class Measurements:
    """In SI, for the rows in which something is measured. `weights` goes with `measured`, and is 0 for an empty cell."""

    def __init__(self, table: DataTable, catalogue: Catalogue, estimated: list[Named]) -> None:
        self._estimated = {int(named.slots[0]): named.names for named in estimated}
        self._table, self._catalogue, self.notes = table, catalogue, list(table.notes)
        self._units = ColumnUnits(self.notes)
        inputs, measured, own, weightings = self._sort_columns()
        self.responses = [named for named, _ in measured]
        values = np.array([self._in_si(named, column) for named, column in measured])
        weights = np.array(
            [
                self._weights(named, ~np.isnan(row), own, weightings)
                for named, row in zip(self.responses, values, strict=True)
            ]
        )
        self._rows = np.flatnonzero((weights > 0).any(axis=0))
        self._note_gaps(values)
        self.measured, self.weights, self.lines = values[:, self._rows], weights[:, self._rows], table.lines[self._rows]
        self.run_names, self._all_runs = self._runs(own.get("run"))
        self.runs = self._all_runs[self._rows]
        self.time = self._time(own["time"]) if "time" in own else None
        self.inputs = [InputColumn(named, self._input(named, column)) for named, column in inputs]
        self._input_columns = [column for _, column in inputs]
        self._units.note_assumptions()

    def _sort_columns(
        self,
    ) -> tuple[
        list[tuple[Named, DataColumn]],
        list[tuple[Named, DataColumn]],
        dict[str, DataColumn],
        dict[int, DataColumn],
    ]:
        """The inputs, the measurements, the fit's own columns by name, and the weightings by their measurement's slot."""
        catalogue, own, weightings = self._catalogue, dict[str, DataColumn](), dict[int, DataColumn]()
        found: dict[int, tuple[Named, DataColumn]] = {}
        for column in self._table.columns:
            name, (stem, _, ending) = column.name, column.name.rpartition(".")
            if named := catalogue.find(name, column.span):
                earlier = found.setdefault(int(named.slots[0]), (named, column))[1]
            elif name.lower() in _OWN_COLUMNS:
                earlier = own.setdefault(name.lower(), column)
            elif ending.lower() in _WEIGHTINGS and (named := catalogue.find(stem, column.span)):
                earlier = weightings.setdefault(int(named.slots[0]), column)
            else:
                text = f"the column '{name}' names nothing in the model, and is not used"
                self.notes.append(Message(text, column.span, catalogue.system.names.near(name), severity="warning"))
                continue
            if earlier is not column:
                raise input_error(
                    f"the columns '{earlier.name}' and '{name}' are about the same thing", column.span, "keep one"
                )
        measured = [pair for pair in found.values() if not self._is_input(pair[0])]
        if not measured:
            hint = "name a column after an unknown or a let; one named after a param is an input"
            raise InputError(Message("no column is a measurement", self._table.columns[0].span, hint), *self.notes)
        for slot in weightings.keys() - {int(named.slots[0]) for named, _ in measured}:
            raise input_error(f"'{weightings[slot].name}' goes with no column of measurements", weightings[slot].span)
        return [pair for pair in found.values() if self._is_input(pair[0])], measured, own, weightings

    def _is_input(self, named: Named) -> bool:
        """A let that only renames an estimate is a measurement of it."""
        return self._catalogue.is_given(named) and self._estimated.get(int(named.slots[0]), named.names) == named.names

    def _in_si(self, named: Named, column: DataColumn) -> Floats:
        unit = self._units.of(named, column)
        return unit.to_si(column.numbers()) if unit else column.numbers()

    def _weights(
        self, named: Named, present: Flags, own: dict[str, DataColumn], weightings: dict[int, DataColumn]
    ) -> Floats:
        weights = present.astype(float)
        for column in filter(None, (own.get("weight"), weightings.get(int(named.slots[0])))):
            factor = column.numbers()
            if column.name.lower().endswith(".sigma"):
                unit = self._units.of(named, column)
                self._refuse(present & ~(factor > 0), column, "needs a standard deviation above zero")
                factor = 1 / np.where(present, factor * (unit.factor if unit else 1), 1)
            self._refuse(present & ~(factor >= 0), column, "needs a weight of zero or more")
            weights *= np.where(present, factor, 0)
        return weights

    def _note_gaps(self, values: Floats) -> None:
        if len(gaps := np.flatnonzero(np.isnan(values).any(axis=0))):
            rows = ", ".join(map(str, self._table.lines[gaps[:8]].tolist())) + ", ..." * (len(gaps) > 8)
            text = f"empty cells are left out: {np.isnan(values).sum():,} of the measurements, in row {rows}"
            self.notes.append(Message(text, severity="note"))

    def _runs(self, column: DataColumn | None) -> tuple[list[str], np.ndarray]:
        if column is None:
            return [""], np.zeros(len(self._table.lines), np.intp)
        texts, numbers = column.texts(), dict[str, int]()
        self._refuse(
            self._among_used(np.array([not text for text in texts])), column, "is empty, so the row belongs to no run"
        )
        runs = np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.intp)
        return list(numbers), runs

    def _time(self, column: DataColumn) -> InputColumn:
        second = parse_unit("s")
        named = Named(["time"], np.zeros(1, np.intp), "param", second.dimension, second, False)
        times = self._in_si(named, column)
        self._refuse(self._among_used(~(times >= 0)), column, "needs a time of zero or more")
        return InputColumn(named._replace(unit=parse_unit(column.unit or "s")), times[self._rows])

    def _input(self, named: Named, column: DataColumn) -> Floats:
        values = self._in_si(named, column)
        if self.time is not None:
            # A run's conditions may be written once.
            for _, rows in by_value(self._all_runs):
                written = rows[~np.isnan(values[rows])]
                changed = np.zeros(len(values), bool)
                changed[written] = values[written] != values[written[:1]]
                self._refuse(
                    changed,
                    column,
                    "changes within a run: tell experiments apart with a 'run' column, or make it a function of time",
                )
                values[rows] = values[written[0]] if len(written) else np.nan
        self._refuse(self._among_used(np.isnan(values)), column, "is empty, and the model needs this input")
        return values[self._rows]

    def check_range(self, k: int, lower: float, upper: float) -> None:
        """Raises InputError if input k leaves these bounds in any row."""
        (named, values), outside = self.inputs[k], np.zeros(len(self._table.lines), bool)
        outside[self._rows] = (values < lower) | (values > upper)
        bounds = f"{named.shown(lower):.6g}..{named.shown(upper):.6g} {named.shown_unit}".rstrip()
        self._refuse(outside, self._input_columns[k], f"is outside the bounds {bounds}")

    def about_row(self, row: int, text: str, hint: str) -> Message:
        place = self._table.columns[0].place(int(self._rows[row]))
        return Message(f"row {self.lines[row]}: {text}", place, hint)

    def _among_used(self, flags: Flags) -> Flags:
        used = np.zeros(len(flags), bool)
        used[self._rows] = True
        return flags & used

    def _refuse(self, bad: Flags, column: DataColumn, complaint: str) -> None:
        table = self._table
        if rows := np.flatnonzero(bad)[:3].tolist():
            texts = (f"row {table.lines[row]}, column '{column.name}' {complaint}" for row in rows)
            raise InputError(*(Message(text, column.place(row)) for text, row in zip(texts, rows, strict=True)))
