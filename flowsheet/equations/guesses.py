"""Starting values that are made of other values."""

from copy import copy
from typing import Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from flowsheet.arrays import Flags, Floats, Ints, by_value, padded, positions_in
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph
from flowsheet.equations.tape import Chunk
from flowsheet.equations.templates import VARIABLE, template_of
from flowsheet.equations.terms import ONE
from flowsheet.structure.levels import Cycle


class Guesses:
    """The guesses as a graph, in which each of the `variables` is a node that copies the slot of its guess."""

    def __init__(
        self, model: Graph, variables: Ints, sources: Ints, retries: Ints, lower: Floats, upper: Floats
    ) -> None:
        """`retries` has, for every slot, the slot that holds its `retry` value, or -1."""
        self._retries, self._lower, self._upper = retries, lower, upper
        lets = model.chunks(model.nodes_needed_for(np.r_[sources, retries[retries >= 0]]))
        self._on_circles: dict[int, int] = {}
        while True:
            self._graph = graph = Graph(model.size, [*lets, Chunk(template_of(VARIABLE), variables, ONE, (sources,))])
            try:
                graph.levels  # noqa: B018
                break
            except Cycle:
                # Round a recycle guesses go in a circle, so one on it keeps its declared value.
                _, circle = connected_components(graph.dependencies, connection="strong")
                looped = np.flatnonzero((np.bincount(circle)[circle[variables]] > 1) | (sources == variables))
                dropped = looped[np.unique(circle[variables[looped]], return_index=True)[1]]
                self._on_circles |= zip(variables[dropped].tolist(), sources[dropped].tolist(), strict=True)
                variables, sources = np.delete(variables, dropped), np.delete(sources, dropped)
        self.is_derived = np.zeros(model.size, bool)
        self.is_derived[variables] = True
        self._is_let = self._graph.is_node & ~self.is_derived

    def resized(self, size: int) -> Self:
        """The same guesses in a longer value vector."""
        longer = copy(self)
        longer._graph, longer.is_derived = Graph(size, self._graph.chunks()), padded(self.is_derived, size, False)
        longer._retries, longer._is_let = padded(self._retries, size, -1), padded(self._is_let, size, False)
        return longer

    def has_retry(self, variables: Ints) -> Flags:
        return self._retries[variables] >= 0

    def retry(self, values: Floats, variables: Ints) -> None:
        """Gives the variables their `retry` values, which are all worked out at the present point."""
        self._assign(values, variables, self._retries[variables])

    def apply_on_circles(self, values: Floats, variables: Ints) -> None:
        """Guesses those that `apply` leaves out because they are on a circle, from the present values."""
        if on_circles := [slot for slot in variables.tolist() if slot in self._on_circles]:
            self._assign(values, np.array(on_circles), np.array([self._on_circles[slot] for slot in on_circles]))

    def _assign(self, values: Floats, variables: Ints, sources: Ints) -> None:
        graph = self._graph
        computed = sources[self._is_let[sources]]
        Evaluator(graph, np.union1d(computed, graph.nodes_behind(computed, self._is_let))).evaluate(values)
        inside = np.clip(values[sources], self._lower[variables], self._upper[variables])
        values[variables] = np.where(np.isfinite(inside), inside, values[variables])

    def apply(self, values: Floats, variables: Ints, unsettled: Flags | None = None) -> None:
        """Guesses the variables, and on the way any other `unsettled` ones that their guesses are made of.

        A guess that is undefined leaves the value as it was. Each is moved inside its bounds before others read it.
        """
        graph, wanted = self._graph, variables[self.is_derived[variables]]
        if not len(wanted):
            return
        passable = self._is_let if unsettled is None else lambda k: self._is_let[k] | self.is_derived[k] & unsettled[k]
        behind = graph.nodes_behind(wanted, passable)
        nodes = np.concatenate([wanted, behind[positions_in(wanted, behind) < 0]])
        guessed, evaluator = nodes[self.is_derived[nodes]], Evaluator(graph, nodes)
        stages, before = by_value(graph.levels[guessed]), values[guessed]
        for (_, which), _ in zip(stages, evaluator.evaluate_up_to(values, [level for level, _ in stages]), strict=True):
            slots = guessed[which]
            inside = np.minimum(np.maximum(values[slots], self._lower[slots]), self._upper[slots])
            values[slots] = np.where(np.isfinite(inside), inside, before[which])
