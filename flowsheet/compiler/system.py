"""A compiled model: numbers and index arrays, with names on request."""

from dataclasses import dataclass

from flowsheet.compiler.arrays import Ints
from flowsheet.compiler.goal import Goal
from flowsheet.compiler.graph import Graph
from flowsheet.compiler.marks import Marks
from flowsheet.compiler.names import Names
from flowsheet.compiler.plant import Plant
from flowsheet.compiler.rates import Motion
from flowsheet.compiler.starts import Input, Start
from flowsheet.diagnostics import Message


@dataclass(eq=False)
class System:
    """`unknowns` and `equations` are slots; an equation's slot holds its residual. `inputs` go with the settings."""

    graph: Graph
    unknowns: Ints
    equations: Ints
    start: Start
    inputs: list[list[Input]]
    names: Names
    plant: Plant
    marks: Marks
    # The slot of the predefined name `ramp`, if the model uses it.
    ramp: int | None
    warnings: list[Message]
    # Only if it was compiled as a dynamic model.
    motion: Motion | None = None
    # Only if it was compiled to be optimized.
    goal: Goal | None = None
