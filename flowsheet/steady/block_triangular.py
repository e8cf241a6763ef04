"""The block triangular form of some equations: whether they are square in their unknowns, and their blocks in solving
order.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowsheet.arrays import Flags, Ints, pieces, positions_in, runs
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import LINEAR, Graph
from flowsheet.structure.blocks import BlockOrder, block_order
from flowsheet.structure.incidence import Incidence, pattern
from flowsheet.structure.matching import maximum_transversal

# Coefficients that cancel to this fraction of their sizes may be zero.
_CANCELLED = 1e-9
_LARGE_GRAPH, _FEW_EQUATIONS = 100_000, 1000


class Block(NamedTuple):
    """The slots of equations that must be solved together.

    Equation k is matched with unknown k, and the lets are in an order in which they can be evaluated.
    """

    lets: Ints
    equations: Ints
    unknowns: Ints


def incidence_of(graph: Graph, block: Block) -> Incidence:
    """The incidence matrix.

    Its rows are the lets and then the equations, and its columns are the lets and then the unknowns.
    """
    lets, equations, unknowns = block
    nodes, variables, pointers = np.r_[lets, equations], np.r_[lets, unknowns], graph.dependencies.indptr
    rows, columns = [np.arange(len(lets), dtype=np.int32)], [np.arange(len(lets), dtype=np.int32)]
    for piece in pieces(len(nodes)):
        starts = pointers[nodes[piece]]
        counts = pointers[nodes[piece] + 1] - starts
        found = positions_in(variables, graph.dependencies.indices[runs(starts, counts)])
        rows.append(np.repeat(piece.start + np.arange(len(counts), dtype=np.int32), counts)[found >= 0])
        columns.append(found[found >= 0].astype(np.int32))
    return Incidence(pattern(np.concatenate(rows), np.concatenate(columns), (len(nodes), len(variables))), len(lets))


def constant_coefficients(graph: Graph, equations: Ints, unknowns: Ints) -> sparse.csr_array:
    """A matrix of equations by unknowns, with an entry wherever an equation is linear in an unknown.

    Only coefficients that are constant and not zero are stored.
    """
    rows = graph.rows_of(equations)
    row, slot = graph.reads(rows)
    column = positions_in(unknowns, slot)
    row, column = row[column >= 0], column[column >= 0]
    places, entry = np.unique(positions_in(equations, rows.target)[row] * len(unknowns) + column, return_inverse=True)
    weight = np.where(rows.template[row] == LINEAR, rows.weight[row], np.nan)
    total, size = (np.bincount(entry, part, len(places)) for part in (weight, np.abs(weight)))
    safe = np.abs(total) > _CANCELLED * size
    return sparse.csr_array(
        (total[safe], np.divmod(places[safe], len(unknowns) or 1)), shape=(len(equations), len(unknowns))
    )


def assignments(graph: Graph, block: Block, levels: Ints | None = None) -> Evaluator:
    """An evaluator for blocks that need no iteration. It computes their lets, and each unknown from its equation."""
    lets, equations, unknowns = block
    rows = graph.solved_for(graph.rows_of(np.concatenate([lets, equations])), equations, unknowns)
    return Evaluator(graph, np.concatenate([lets, unknowns]), rows, levels)


def _lets_read_by(graph: Graph, equations: Ints) -> Ints:
    """The lets that the equations read, in ascending order.

    The search is local, since a search of the whole graph for each unit of a plant would be quadratic.
    """
    if graph.size > _LARGE_GRAPH and len(equations) < _FEW_EQUATIONS:
        return np.setdiff1d(graph.nodes_behind(equations, graph.is_node), equations)
    is_needed = graph.upstream_of(equations) & graph.is_node
    is_needed[equations] = False
    return np.flatnonzero(is_needed)


class Decomposition:
    """The matching of equations to unknowns, and the blocks that follow from it.

    `prelude` holds the lets that the equations need and that no unknown affects.
    """

    def __init__(self, graph: Graph, equations: Ints, unknowns: Ints) -> None:
        self.graph = graph
        needed = _lets_read_by(graph, equations)
        varies = graph.moved_by(unknowns, needed)
        lets, self.prelude = needed[varies], needed[~varies]
        self.whole = Block(lets[np.argsort(graph.levels[lets], kind="stable")], equations, unknowns)
        self.incidence = incidence_of(graph, self.whole)
        self.matching = maximum_transversal(self.incidence)

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.whole.unknowns) - len(self.whole.equations)

    @property
    def is_regular(self) -> bool:
        return self.degrees_of_freedom == 0 and bool((self.matching >= 0).all())

    @cached_property
    def order(self) -> BlockOrder:
        return block_order(self.incidence, self.matching)

    @cached_property
    def sizes(self) -> Ints:
        """The number of unknowns in each block. A block of lets alone has none."""
        return np.diff(self._sorted[2])

    @cached_property
    def let_counts(self) -> Ints:
        return np.diff(self._sorted[1])

    @cached_property
    def _sorted(self) -> tuple[Block, Ints, Ints]:
        """Everything in block order, and where each block's lets and its equations start."""
        (lets, equations, unknowns), defined, row_block = self.whole, self.incidence.defined, self.order.row_block
        # An equation matched with a let is paired with the unknown that the let's own row leads to.
        leads_to = np.r_[self.matching[:defined], np.arange(defined, len(self.matching))]
        partner = self.matching[defined:]
        while (partner < defined).any():
            partner, leads_to = leads_to[partner], leads_to[leads_to]
        let_order, order = (
            np.argsort(row_block[:defined], kind="stable"),
            np.argsort(row_block[defined:], kind="stable"),
        )
        let_starts, starts = (
            np.r_[0, np.cumsum(np.bincount(blocks, minlength=self.order.count))]
            for blocks in np.split(row_block, [defined])
        )
        return Block(lets[let_order], equations[order], unknowns[partner[order] - defined]), let_starts, starts

    def blocks_of(self, unknowns: Ints) -> Ints:
        return self.order.column_block[self.incidence.defined + positions_in(self.whole.unknowns, unknowns)]

    def block(self, number: int) -> Block:
        (lets, equations, unknowns), let_starts, starts = self._sorted
        own = slice(starts[number], starts[number + 1])
        return Block(lets[let_starts[number] : let_starts[number + 1]], equations[own], unknowns[own])

    def union(self, numbers: Ints) -> Block:
        (lets, equations, unknowns), let_starts, starts = self._sorted
        own = runs(starts[numbers], self.sizes[numbers])
        return Block(lets[runs(let_starts[numbers], self.let_counts[numbers])], equations[own], unknowns[own])

    @cached_property
    def is_direct(self) -> Flags:
        """The blocks that need no iteration: lets, and single equations that give their unknown outright."""
        direct = self.sizes == 0
        single = np.flatnonzero((self.sizes == 1) & (self.let_counts == 0))
        if len(single):
            _, equations, unknowns = self.union(single)
            direct[single] = constant_coefficients(self.graph, equations, unknowns).diagonal() != 0
        return direct
