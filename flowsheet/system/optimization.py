"""What `optimize` reads: the objective, the ranges of the decisions, and the constraints."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.diagnostics import Span
from flowsheet.system.names import Named
from flowsheet.system.tree import Copies


class StatedObjective(NamedTuple):
    """`named` has the objective's text as its name."""

    span: Span
    kind: Literal["minimize", "maximize"]
    named: Named

    @property
    def slot(self) -> int:
        return int(self.named.slots[0])


class Limits(NamedTuple):
    """In each copy of a `require`, the subject stays on one side of the slot `limit`."""

    span: Span
    copies: Copies
    # Its one name is the constraint's label or text, and it has a slot for each copy.
    named: Named
    limit: Ints
    is_upper: bool

    @property
    def subject(self) -> Ints:
        return self.named.slots

    def one(self, row: int) -> Named:
        """The subject in one copy, under a name such as "purity (in column[2])"."""
        return self.named._replace(names=[self.named.name + self.copies.where(row)], slots=self.subject[row : row + 1])


class Ranges(NamedTuple):
    """What one `vary` says of some slots. An end that is not a constant is infinite here, and is one of the `Limits`."""

    span: Span
    # The parts of the name as it is written, without their indices.
    path: tuple[str, ...]
    rank: tuple[int, ...]
    slots: Ints
    lower: Floats
    upper: Floats


@dataclass(eq=False)
class StatedProblem:
    """The optimization problem that a model states."""

    objective: StatedObjective | None
    ranges: list[Ranges]
    limits: list[Limits]

    def slots(self) -> Ints:
        """Those of the objective and of both sides of every constraint."""
        objective = [np.array([self.objective.slot])] if self.objective else []
        return joined([*objective, *(side for limits in self.limits for side in (limits.subject, limits.limit))])
