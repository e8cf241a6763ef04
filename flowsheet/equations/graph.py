"""The finished rows of a tape, sorted by the node they add to, and which slots each node reads."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from flowsheet.arrays import Flags, Floats, Ints, by_value, firsts, joined, pieces, positions_in, runs, starts_of
from flowsheet.equations.tape import Chunk, Tape
from flowsheet.equations.templates import VARIABLE, ProcedureTemplate, Template, template_of
from flowsheet.equations.terms import Term
from flowsheet.structure.levels import topological_levels


class Rows(NamedTuple):
    """Arrays with an entry for each row.

    `template` indexes `Graph.templates`, and a row's arguments start at `first` in `Graph.arguments`.
    """

    target: Ints
    template: Ints
    weight: Floats
    first: Ints

    def take(self, which: Ints | Flags | slice) -> Rows:
        return Rows(self.target[which], self.template[which], self.weight[which], self.first[which])


LINEAR = 0


class Graph:
    """The rows of all nodes, and the dependencies between slots.

    Large arrays of indices have 32 bits where that is enough, so widen them before multiplying.
    """

    def __init__(self, size: int, chunks: list[Chunk]) -> None:
        self.size = size
        numbers: dict[Template, int] = {template_of(VARIABLE): LINEAR}
        kinds = np.array([numbers.setdefault(chunk.template, len(numbers)) for chunk in chunks], np.intp)
        self.templates = list(numbers)
        self.arity = np.array([template.arity for template in self.templates])
        self.is_procedure = np.array([isinstance(template, ProcedureTemplate) for template in self.templates])
        counts = np.array([len(chunk.targets) for chunk in chunks], np.intp)
        places = int(counts @ self.arity[kinds])
        index: Any = np.int32 if max(size, places) < 2**31 else np.intp
        target, first, weight = np.empty(counts.sum(), index), np.empty(counts.sum(), index), np.empty(counts.sum())
        self.arguments: Ints = np.empty(places, index)
        self.varies = np.empty(places, bool)
        row = place = 0
        for chunk in chunks:
            count, arity = len(chunk.targets), chunk.template.arity
            own, end = slice(row, row + count), place + count * arity
            target[own], weight[own], first[own] = chunk.targets, chunk.weight, np.arange(place, end, arity)
            for k, argument in enumerate(chunk.arguments):
                self.arguments[place + k : end : arity] = argument
                self.varies[place + k : end : arity] = chunk.template.varies[k]
            row, place = own.stop, end
        rows = Rows(target, np.repeat(kinds.astype(index), counts), weight, first)
        self.rows = rows.take(np.argsort(target, kind="stable"))
        self.row_counts: Ints = np.bincount(target, minlength=size).astype(index)
        self._first_rows = starts_of(self.row_counts).astype(index)

    @cached_property
    def is_node(self) -> Flags:
        return self.row_counts > 0

    def rows_of(self, nodes: Ints) -> Rows:
        return self.rows.take(runs(self._first_rows[nodes], self.row_counts[nodes]))

    def chunks(self, nodes: Ints | None = None) -> list[Chunk]:
        """The rows of some nodes, or of all, gathered by template as on a tape."""
        rows = self.rows if nodes is None else self.rows_of(nodes)
        return [
            Chunk(
                self.templates[template],
                rows.target[which],
                rows.weight[which],
                tuple(self.arguments[rows.first[which] + k] for k in range(self.arity[template])),
            )
            for template, which in by_value(rows.template)
        ]

    def restricted(self, kept: Flags, is_differentiated: Flags) -> Graph:
        """The same graph with only some of its nodes, which must include all the nodes that they read.

        A procedure's node that is not `is_differentiated` gets zero derivatives.
        """
        smaller = copy(self)
        for name in ("is_node", "dependencies", "is_conditional", "_readers"):
            vars(smaller).pop(name, None)
        smaller.rows, smaller.row_counts = self.rows.take(kept[self.rows.target]), self.row_counts * kept
        calls = np.flatnonzero(self.is_procedure)
        shapes: list[Any] = [self.templates[k].shape for k in calls]
        smaller.templates = self.templates + [
            template_of((s[0]._replace(is_checked_only=True), *s[1:])) for s in shapes
        ]
        smaller.arity, smaller.is_procedure = (np.r_[own, own[calls]] for own in (self.arity, self.is_procedure))
        template = smaller.rows.template
        flat = self.is_procedure[template] & ~is_differentiated[smaller.rows.target]
        template[flat] = len(self.templates) + np.searchsorted(calls, template[flat])
        smaller._first_rows = starts_of(smaller.row_counts).astype(self._first_rows.dtype)
        return smaller

    def reads(self, rows: Rows) -> tuple[Ints, Ints]:
        """Each argument of the rows that is not a constant, in order: its row's position, and its slot."""
        arity = self.arity[rows.template]
        places = runs(rows.first, arity)
        varies = self.varies[places]
        return np.arange(len(arity)).repeat(arity)[varies], self.arguments[places[varies]].astype(np.intp)

    @cached_property
    def dependencies(self) -> sparse.csr_array:
        """Entry (i, j) is stored if node i reads slot j."""
        pointers, read = np.zeros(self.size + 1, self.arguments.dtype), []
        for rows in map(self.rows.take, pieces(len(self.rows.target))):
            row, slot = self.reads(rows)
            if len(row):
                counts = np.bincount(rows.target[row] - rows.target[0])
                pointers[rows.target[0] + 1 :][: len(counts)] += counts
            read.append(slot.astype(pointers.dtype))
        slots, pointers = np.concatenate(read), np.cumsum(pointers, dtype=pointers.dtype)
        matrix = sparse.csr_array((np.ones(len(slots), bool), slots, pointers), shape=(self.size, self.size))
        matrix.sum_duplicates()
        return matrix

    @cached_property
    def levels(self) -> Ints:
        """A level for each slot, above the levels of all that it reads. Raises Cycle if a definition is circular."""
        return topological_levels(self.dependencies)

    def upstream_of(self, slots: Ints) -> Flags:
        """The slots, and all that they read."""
        return _reached(self.dependencies, slots)

    def nodes_needed_for(self, slots: Ints) -> Ints:
        """The nodes that must be evaluated to compute the slots."""
        return np.flatnonzero(self.upstream_of(slots) & self.is_node)

    def direct_reads(self, nodes: Ints) -> tuple[Ints, Ints]:
        """How many distinct slots each node reads, and those slots, end to end."""
        pointers = self.dependencies.indptr
        starts = pointers[nodes]
        counts = pointers[1:][nodes] - starts
        return counts, self.dependencies.indices[runs(starts, counts)]

    def nodes_behind(self, slots: Ints, passable: Flags | Callable[[Ints], Flags]) -> Ints:
        """The `passable` slots that these slots read, directly or through other passable ones.

        The cost is proportional to the number found. `passable` has a flag for every slot, or gives those of some.
        """
        is_passable, is_seen, found = passable if callable(passable) else passable.take, np.zeros(self.size, bool), []
        while len(slots):
            read = self.direct_reads(slots)[1].astype(np.intp)
            read = read[is_passable(read) > is_seen[read]]
            read.sort()
            slots = read[firsts(read)]
            is_seen[slots] = True
            found.append(slots)
        return joined(found)

    @cached_property
    def is_conditional(self) -> Flags:
        """For each row, whether it holds a condition, and so may leave some of its arguments unused."""
        return np.array([template.chooses for template in self.templates])[self.rows.template]

    def surely_upstream_of(self, slots: Ints) -> Flags:
        """The slots, and all that they read whatever the conditions turn out to be."""
        rows = self.rows.take(~self.is_conditional)
        row, slot = self.reads(rows)
        return _reached(
            sparse.csr_array((np.ones(len(row), bool), (rows.target[row], slot)), shape=(self.size, self.size)), slots
        )

    def rows_reading(self, slots: Flags) -> Flags:
        """For each row, whether one of its arguments, constant or not, is among the slots."""
        is_read = slots[self.arguments]
        if not is_read.any():
            return np.zeros(len(self.rows.first), bool)
        seen = np.r_[0, np.cumsum(is_read)]
        return seen[self.rows.first + self.arity[self.rows.template]] > seen[self.rows.first]

    def downstream_of(self, slots: Ints) -> Flags:
        """The slots, and all that read them."""
        return _reached(self._readers, slots)

    def moved_by(self, sources: Ints, nodes: Ints) -> Flags:
        """For each of the nodes, whether it reads one of the sources, directly or through other such nodes.

        The rest of the graph is not visited.
        """
        if not len(nodes):
            return np.zeros(0, bool)
        (lengths, read), count = self.direct_reads(nodes), len(nodes) + len(sources)
        read = positions_in(np.concatenate([nodes, sources]), read)
        edges = read[read >= 0], np.repeat(np.arange(len(nodes)), lengths)[read >= 0]
        readers = sparse.csr_array((np.ones(len(edges[0]), bool), edges), shape=(count, count))
        return _reached(readers, np.arange(len(nodes), count))[: len(nodes)]

    @cached_property
    def _readers(self) -> sparse.csr_array:
        return self.dependencies.T.tocsr()

    def solved_for(self, rows: Rows, equations: Ints, variables: Ints) -> Rows:
        """The rows, with each of the equations turned into the definition of a variable in which it is linear."""
        which = positions_in(equations, rows.target)
        turned = which >= 0
        if not turned.any():
            return rows
        pivot = turned & (rows.template == LINEAR) & (self.arguments[rows.first] == variables[which])
        coefficient = np.bincount(which[pivot], rows.weight[pivot], len(equations))
        with np.errstate(all="ignore"):
            weight = np.where(turned, -rows.weight / coefficient[which], rows.weight)
        return Rows(np.where(turned, variables[which], rows.target), rows.template, weight, rows.first).take(~pivot)


class ContinuedTape(Tape):
    """A tape whose first allocation is a finished graph. New terms can read its nodes, and be differentiated through them."""

    def __init__(self, graph: Graph, values: Floats) -> None:
        super().__init__()
        self._graph, self._values, self.definitions = graph, values, {}
        self.store(self.allocate(graph.size), values)

    def definitions_of(self, allocation: int, nodes: Ints) -> Iterable[tuple[Ints, Term]]:
        if allocation:
            return super().definitions_of(allocation, nodes)
        return [(chunk.targets, chunk.term(self._values)) for chunk in self._graph.chunks(np.unique(nodes))]


def _reached(edges: sparse.csr_array, starts: Ints) -> Flags:
    from scipy.sparse.csgraph import breadth_first_order

    size = edges.shape[0]
    # An extra vertex with an edge to every start lets one search serve them all.
    indices = np.concatenate([edges.indices, starts], dtype=np.int32)
    pointers = np.concatenate([edges.indptr, [len(indices)]], dtype=np.int32)
    rooted = sparse.csr_array((np.broadcast_to(1.0, len(indices)), indices, pointers), shape=(size + 1, size + 1))
    reached = np.zeros(size + 1, bool)
    reached[breadth_first_order(rooted, size, return_predecessors=False)] = True
    return reached[:size]
