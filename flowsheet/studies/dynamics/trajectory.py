"""A simulated run, as the reports need it."""

from dataclasses import dataclass
from typing import Any, Literal

from flowsheet.arrays import Floats, Ints, positions_in
from flowsheet.diagnostics import Message
from flowsheet.language.units import UnitOfMeasure
from flowsheet.system.flat_model import System


@dataclass
class Trajectory:
    """`values` has a row for each time that was reached, and a column for each of `slots`. Times are shown in `unit`."""

    status: Literal["converged", "failed"]
    system: System
    states: Ints
    times: Floats
    unit: UnitOfMeasure
    slots: Ints
    values: Floats
    stats: dict[str, Any]
    messages: list[Message]

    def of(self, slots: Ints) -> Floats:
        """A row for each time, in the shape of the slots."""
        return self.values[:, positions_in(self.slots, slots.ravel())].reshape(len(self.times), *slots.shape)
