"""Many copies of part of a graph as one graph, so that NumPy evaluates them all in the same calls."""

from functools import cached_property

import numpy as np

from flowsheet.arrays import Ints, by_value, positions_in
from flowsheet.equations.graph import Graph
from flowsheet.equations.tape import Chunk


class Replication:
    """The values are a table, with a row for each of `slots` and a column for each copy, laid out flat."""

    def __init__(self, graph: Graph, wanted: Ints, count: int) -> None:
        self._original, self.count = graph, count
        self.nodes = graph.nodes_needed_for(wanted)
        self._rows = rows = graph.rows_of(self.nodes)
        self._arguments = [
            (template, which, graph.arguments[rows.first[which] + np.arange(graph.arity[template])[:, None]])
            for template, which in by_value(rows.template)
        ]
        self.slots = np.unique(np.concatenate([self.nodes, wanted, *(read.ravel() for *_, read in self._arguments)]))

    def rows(self, slots: Ints) -> Ints:
        """Where slots of the original stand in the table, or -1."""
        return positions_in(self.slots, slots)

    def flat(self, slots: Ints) -> Ints:
        """The slots of all the copies of these slots of the original."""
        return (self.rows(slots)[:, None] * self.count + np.arange(self.count)).reshape(-1)

    @cached_property
    def chunks(self) -> list[Chunk]:
        return [
            Chunk(
                self._original.templates[template],
                self.flat(self._rows.target[which]),
                np.repeat(self._rows.weight[which], self.count),
                tuple(map(self.flat, read)),
            )
            for template, which, read in self._arguments
        ]

    def graph(self) -> Graph:
        copied = Graph(len(self.slots) * self.count, self.chunks)
        copied.levels = np.repeat(self._original.levels[self.slots], self.count)
        return copied
