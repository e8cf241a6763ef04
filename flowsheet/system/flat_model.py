"""A compiled model: numbers and index arrays, with names on request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from flowsheet.arrays import Ints, padded
from flowsheet.diagnostics import Message
from flowsheet.equations.graph import ContinuedTape, Graph
from flowsheet.equations.procedures import Procedure
from flowsheet.equations.tape import Tape
from flowsheet.system.annotations import Annotations
from flowsheet.system.dae import DaeStructure
from flowsheet.system.names import Names
from flowsheet.system.optimization import StatedProblem
from flowsheet.system.plant import Plant, Provenance
from flowsheet.system.start import Input, Start


@dataclass(eq=False)
class System:
    """`unknowns` and `equations` are slots of the value vector. An equation's slot holds its residual."""

    graph: Graph
    unknowns: Ints
    equations: Ints
    start: Start
    # For each setting that the model was compiled with, where its value is kept.
    inputs: list[list[Input]]
    names: Names
    annotations: Annotations
    provenance: list[Provenance]
    # The slot of the homotopy parameter `ramp`, if the model uses it.
    ramp: int | None
    warnings: list[Message]
    # A model has these only if it was compiled to be simulated, or to be optimized.
    dae: DaeStructure | None = None
    stated_problem: StatedProblem | None = None
    # Every procedure that it calls.
    procedures: Sequence[Procedure] = ()

    @cached_property
    def plant(self) -> Plant:
        return Plant(self.names.tree, self.names.statements, self.graph.size)

    def new_tape(self) -> Tape:
        """A tape that goes on from this model's slots, on which to write further lets and equations."""
        return ContinuedTape(self.graph, self.start.values)

    def extended(self, tape: Tape, unknowns: Ints, statements: list[Ints]) -> Self:
        """The model with all that a `new_tape` holds, and further unknowns and runs of equations. This one is unchanged.

        The tape's origins name the new slots. A new unknown has no bounds, and starts at the value stored for it.
        """
        start, tree, size = self.start, self.names.tree, tape.size
        start = start._replace(
            values=tape.initial_values(),
            lower=padded(start.lower, size, -np.inf),
            upper=padded(start.upper, size, np.inf),
            nominal=padded(start.nominal, size, np.nan),
            guessed=padded(start.guessed, size, False),
            is_stated=padded(start.is_stated, size, False),
            guesses_itself=padded(start.guesses_itself, size, False),
            guesses=start.guesses and start.guesses.resized(size),
            moving_bounds=start.moving_bounds and start.moving_bounds.resized(size),
        )
        tree = replace(
            tree, first_slots=[*tree.first_slots, *tape.first_slots[1:]], origins=tree.origins + tape.origins[1:]
        )
        return replace(
            self,
            graph=Graph(tape.size, [*self.graph.chunks(), *tape.chunks]),
            unknowns=np.union1d(self.unknowns, unknowns),
            equations=np.concatenate([self.equations, *statements]),
            start=start,
            names=Names(tree, [*self.names.statements, *statements], self.names.own_units),
        )
