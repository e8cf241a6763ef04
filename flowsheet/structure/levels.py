"""Longest-path levels of a dependency graph, by Kahn's algorithm, one level at a time.

A wide level takes a few NumPy calls. A narrow one takes a plain loop, which costs less than starting those calls.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from flowsheet.arrays import Ints
from flowsheet.structure.incidence import Incidence, pattern

_WIDE_LEVEL = 48
# A very wide level is taken in parts, to bound the memory that it needs.
_LONGEST_PART = 100_000
_SHALLOW, _FEW_EDGES = 40, 5000


class Cycle(ValueError):
    """Each of `nodes` depends on the next, and the last on the first. The lowest comes first."""

    def __init__(self, nodes: list[int]) -> None:
        super().__init__(nodes)
        self.nodes = nodes

    def __str__(self) -> str:
        return f"nodes {self.nodes} depend on each other"


def topological_levels(graph: csr_array) -> Ints:
    """Each node's level: 0 if it depends on nothing, else one more than the highest it depends on.

    A stored entry (i, j) means that i depends on j. Raises `Cycle` if there is one, a self-loop included.
    """
    kahn = _Kahn(graph)
    ready = np.flatnonzero(kahn.waiting == 0)
    while len(ready):
        ready = kahn.take_wide_level(ready) if len(ready) >= _WIDE_LEVEL else kahn.take_narrow_levels(ready)
    if kahn.waiting.any():
        raise Cycle(_short_cycle(graph, kahn.waiting))
    return kahn.level


def levels_of_edges(dependants: Ints, needed: Ints, count: int) -> Ints:
    """The same levels, from a list of edges. A small, shallow graph is done sooner by raising levels until none rises."""
    level = np.zeros(count, np.intp)
    for depth in range(1, _SHALLOW if len(needed) <= _FEW_EDGES else 0):
        rising = dependants[level[needed] == depth - 1]
        if not len(rising):
            return level
        level[rising] = depth
    return topological_levels(pattern(dependants, needed, (count, count)))


class _Kahn:
    """The state of Kahn's algorithm. Each `take` method is given the next level's nodes, and returns the next ready."""

    def __init__(self, graph: csr_array) -> None:
        by_column = graph.tocsc()
        self.starts, self.dependants = by_column.indptr, by_column.indices
        self.waiting = np.diff(graph.indptr).astype(np.intp)
        self.level = np.zeros(graph.shape[0], dtype=np.intp)
        self.depth = 0

    def take_wide_level(self, ready: Ints) -> Ints:
        self.level[ready] = self.depth
        self.depth += 1
        parts = np.split(ready, range(_LONGEST_PART, len(ready), _LONGEST_PART))
        freed = np.sort(np.concatenate([self._release(part) for part in parts])).astype(np.intp)
        return freed[np.diff(freed, prepend=-1) != 0]

    def _release(self, nodes: Ints) -> Ints:
        """The dependants that waited only for these, some of them more than once."""
        starts = self.starts[nodes]
        counts = self.starts[nodes + 1] - starts
        ends = np.cumsum(counts)
        touched = self.dependants[np.repeat(starts - ends + counts, counts) + np.arange(ends[-1])]
        np.subtract.at(self.waiting, touched, 1)
        return touched[self.waiting[touched] == 0]

    def take_narrow_levels(self, ready: Ints) -> Ints:
        # Memory views give Python integers without copying arrays that may be huge.
        starts, dependants, waiting, level = self.starts.data, self.dependants.data, self.waiting.data, self.level.data
        nodes = ready.tolist()
        while 0 < len(nodes) < _WIDE_LEVEL:
            freed = []
            for node in nodes:
                level[node] = self.depth
                for dependant in dependants[starts[node] : starts[node + 1]]:
                    waiting[dependant] -= 1
                    if not waiting[dependant]:
                        freed.append(dependant)
            nodes = freed
            self.depth += 1
        return np.array(nodes, dtype=np.intp)


def _short_cycle(graph: csr_array, waiting: Ints) -> list[int]:
    """A self-loop if there is one, else the shortest cycle through the lowest node that is on any."""
    tails, heads = Incidence(graph).edges()
    loops = tails[tails == heads]
    if len(loops):
        return [int(loops.min())]
    stuck = waiting[heads] > 0
    tails, heads = tails[stuck], heads[stuck]
    remainder = pattern(tails, heads, graph.shape)
    _, component = csgraph.connected_components(remainder, connection="strong")
    first = int(np.argmax(np.bincount(component)[component] > 1))
    nearest_first, predecessor = csgraph.breadth_first_order(remainder, first)
    nodes = [int(nearest_first[np.isin(nearest_first, tails[heads == first])][0])]
    while nodes[-1] != first:
        nodes.append(int(predecessor[nodes[-1]]))
    return nodes[::-1]
