"""A compiled model: numbers and index arrays, with names on request."""

from dataclasses import dataclass

from flowsheet.arrays import Ints
from flowsheet.compiler.flatten.annotations import Marks
from flowsheet.compiler.flatten.bounds_and_guesses import Input, Start
from flowsheet.compiler.flatten.optimization_problem import Goal
from flowsheet.compiler.flatten.time_derivative import DaeStructure
from flowsheet.diagnostics import Message
from flowsheet.equations.graph import Graph
from flowsheet.system.names import Names
from flowsheet.system.plant import Plant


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
    motion: DaeStructure | None = None
    # Only if it was compiled to be optimized.
    goal: Goal | None = None
