"""Bounds that are made of live settings, and so differ from one solve to the next."""

import math
from copy import copy
from typing import Self

from flowsheet.arrays import Floats, Ints, joined, padded
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph

# The slots that are bounded, whether from above, and the slots that hold the bounds.
MovingEnd = tuple[Ints, bool, Ints]


class MovingBounds:
    """Evaluates the bounds again when the settings that they depend on have changed."""

    def __init__(self, graph: Graph, ends: list[MovingEnd], lower: Floats, upper: Floats) -> None:
        self._ends, self._lower, self._upper = ends, lower, upper
        needed = graph.nodes_needed_for(joined([sources for *_, sources in ends]))
        self._evaluator = Evaluator(graph, needed)

    def resized(self, size: int) -> Self:
        """The same bounds in a longer value vector."""
        longer = copy(self)
        longer._lower, longer._upper = padded(self._lower, size, -math.inf), padded(self._upper, size, math.inf)
        return longer

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """Every slot's lower and upper bound."""
        self._evaluator.evaluate(values)
        lower, upper = self._lower.copy(), self._upper.copy()
        for slots, is_upper, sources in self._ends:
            (upper if is_upper else lower)[slots] = values[sources]
        return lower, upper

    def broken(self, values: Floats, unknowns: Ints) -> Ints:
        """The unknowns whose lower bound is above the upper, and the known values that lie outside their bounds."""
        (lower, upper), slots = self.at(values), joined([slots for slots, *_ in self._ends])
        is_inside = (lower <= values) & (values <= upper)
        is_inside[unknowns] = (lower <= upper)[unknowns]
        return slots[~is_inside[slots]]
