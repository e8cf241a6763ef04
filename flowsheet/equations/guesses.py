"""Starting values that are made of other values."""

from copy import copy
from typing import Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from flowsheet.arrays import Flags, Floats, Ints, by_value, padded
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph
from flowsheet.equations.tape import Tape
from flowsheet.equations.terms import ONE, Slots
from flowsheet.structure.levels import Cycle


class Guesses:
    """The guesses as a graph, in which each of the `variables` is a node that copies the slot of its guess."""

    def __init__(self, tape: Tape, variables: Ints, sources: Ints, retries: Ints, lower: Floats, upper: Floats) -> None:
        """`retries` has, for every slot, the slot that holds its `retry` value, or -1."""
        self._retries, self._lower, self._upper = retries, lower, upper
        while True:
            self._graph = graph = Graph(tape.size, [*tape.chunks, tape.chunk(variables, Slots(sources), ONE)])
            try:
                graph.levels  # noqa: B018
                break
            except Cycle:
                # Round a recycle guesses go in a circle, so one on it keeps its declared value.
                _, circle = connected_components(graph.dependencies, connection="strong")
                looped = np.flatnonzero((np.bincount(circle)[circle[variables]] > 1) | (sources == variables))
                dropped = looped[np.unique(circle[variables[looped]], return_index=True)[1]]
                variables, sources = np.delete(variables, dropped), np.delete(sources, dropped)
        self.is_derived = np.zeros(tape.size, bool)
        self.is_derived[variables] = True

    def resized(self, size: int) -> Self:
        """The same guesses in a longer value vector."""
        longer = copy(self)
        longer._graph, longer.is_derived = Graph(size, self._graph.chunks()), padded(self.is_derived, size, False)
        longer._retries = padded(self._retries, size, -1)
        return longer

    def reads(self, variable: int, slots: Ints) -> bool:
        """Whether a variable's guess is made of any of the slots, other than by way of another guess."""
        return bool(np.isin(self._graph.nodes_behind(np.array([variable]), ~self.is_derived), slots).any())

    def has_retry(self, variables: Ints) -> Flags:
        return self._retries[variables] >= 0

    def retry(self, values: Floats, variables: Ints) -> None:
        """Gives the variables their `retry` values, which are all worked out at the present point."""
        graph, sources = self._graph, self._retries[variables]
        passable = graph.is_node & ~self.is_derived
        Evaluator(
            graph, np.union1d(sources[passable[sources]], graph.nodes_behind(sources[passable[sources]], passable))
        ).evaluate(values)
        inside = np.clip(values[sources], self._lower[variables], self._upper[variables])
        values[variables] = np.where(np.isfinite(inside), inside, values[variables])

    def apply(self, values: Floats, variables: Ints, unsettled: Flags | None = None) -> None:
        """Guesses the variables, and on the way any other `unsettled` ones that their guesses are made of.

        A guess that is undefined leaves the value as it was. Each is moved inside its bounds before others read it.
        """
        graph, wanted = self._graph, variables[self.is_derived[variables]]
        passable = graph.is_node & (~self.is_derived if unsettled is None else ~self.is_derived | unsettled)
        passable[wanted] = False
        nodes = np.r_[wanted, graph.nodes_behind(wanted, passable)]
        guessed = nodes[self.is_derived[nodes]]
        done = -1
        for level, which in by_value(graph.levels[guessed]):
            slots, before = guessed[which], values[guessed[which]]
            Evaluator(graph, nodes[(done < graph.levels[nodes]) & (graph.levels[nodes] <= level)]).evaluate(values)
            inside = np.clip(values[slots], self._lower[slots], self._upper[slots])
            values[slots], done = np.where(np.isfinite(inside), inside, before), level
