"""The block triangular form of some equations: whether they are square in their unknowns, and their blocks in solving
order.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from flowsheet.arrays import Flags, Floats, Ints, pieces, positions_in, runs
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import LINEAR, Graph, Rows
from flowsheet.structure.blocks import BlockOrder, block_order
from flowsheet.structure.incidence import Incidence, pattern
from flowsheet.structure.matching import maximum_transversal

# Coefficients that cancel to this fraction of their sizes may be zero.
_CANCELLED = 1e-9
# A model with more slots than this is large, and equations that are fewer than this share of its slots are a small part.
_LARGE_GRAPH, _SMALL_PART = 2000, 0.005
_MAX_LOCAL_LEVELS = 200
# Parts with up to this many equations and lets share their structure with others that are wired in the same way.
_MAX_SHARED_ROWS, _MAX_SHARED_STRUCTURES = 50_000, 32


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
    nodes, variables = np.concatenate([lets, equations]), np.concatenate([lets, unknowns])
    rows, columns = [np.arange(len(lets), dtype=np.int32)], [np.arange(len(lets), dtype=np.int32)]
    for piece in pieces(len(nodes)):
        counts, read = graph.direct_reads(nodes[piece])
        found = positions_in(variables, read)
        rows.append(np.repeat(piece.start + np.arange(len(counts), dtype=np.int32), counts)[found >= 0])
        columns.append(found[found >= 0].astype(np.int32))
    matrix = pattern(np.concatenate(rows), np.concatenate(columns), (len(nodes), len(variables)))
    return Incidence(matrix, len(lets), is_part=graph.size > _LARGE_GRAPH)


def constant_coefficients(graph: Graph, equations: Ints, unknowns: Ints) -> sparse.csr_array:
    """A matrix of equations by unknowns, with an entry wherever an equation is linear in an unknown.

    Only coefficients that are constant and not zero are stored.
    """
    rows = graph.rows_of(equations)
    row, slot = graph.reads(rows)
    column = positions_in(unknowns, slot)
    row, column = row[column >= 0], column[column >= 0]
    places, entry = np.unique(positions_in(equations, rows.target)[row] * len(unknowns) + column, return_inverse=True)
    total = _constant_sums(rows, row, entry, len(places))
    return sparse.csr_array(
        (total[total != 0], np.divmod(places[total != 0], len(unknowns) or 1)), shape=(len(equations), len(unknowns))
    )


def _constant_sums(rows: Rows, row: Ints, entry: Ints, count: int) -> Floats:
    """The coefficient that some rows add up to in each entry. It is zero if one is not linear, or if they cancel."""
    weight = np.where(rows.template[row] == LINEAR, rows.weight[row], np.nan)
    total, size = (np.bincount(entry, part, count) for part in (weight, np.abs(weight)))
    return np.where(np.abs(total) > _CANCELLED * size, total, 0.0)


def assignments(graph: Graph, block: Block, levels: Ints | None = None) -> Evaluator:
    """An evaluator for blocks that need no iteration. It computes their lets, and each unknown from its equation."""
    lets, equations, unknowns = block
    rows = graph.solved_for(graph.rows_of(np.concatenate([lets, equations])), equations, unknowns)
    return Evaluator(graph, np.concatenate([lets, unknowns]), rows, levels)


def _lets_read_by(graph: Graph, equations: Ints) -> Ints:
    """The lets that the equations read, in ascending order.

    The search is local, since a search of the whole graph for each unit of a plant would be quadratic. But it takes
    a step for each level, so it does not suit a long chain of lets.
    """
    if len(equations) < _SMALL_PART * graph.size and graph.levels[equations].max(initial=0) <= _MAX_LOCAL_LEVELS:
        behind = np.sort(graph.nodes_behind(equations, graph.is_node))
        return behind[positions_in(equations, behind) < 0]
    is_needed = graph.upstream_of(equations) & graph.is_node
    is_needed[equations] = False
    return np.flatnonzero(is_needed)


class _Structure:
    """What follows from the wiring alone: which of the `needed` lets vary, the matching, and the blocks.

    It holds positions and no slots, so like units can share it. The lets are given in the order of their levels.
    """

    def __init__(self, graph: Graph, needed: Block) -> None:
        self.varies = graph.moved_by(needed.unknowns, needed.lets)
        self.incidence = incidence_of(graph, needed._replace(lets=needed.lets[self.varies]))
        self.matching = maximum_transversal(self.incidence)

    @cached_property
    def order(self) -> BlockOrder:
        return block_order(self.incidence, self.matching)

    @cached_property
    def in_block_order(self) -> tuple[Block, Ints, Ints]:
        """The positions of everything in block order, and where each block's lets and its equations start."""
        defined, row_block = self.incidence.defined, self.order.row_block
        # An equation matched with a let is paired with the unknown that the let's own row leads to.
        leads_to = np.concatenate([self.matching[:defined], np.arange(defined, len(self.matching))])
        partner = self.matching[defined:]
        while (partner < defined).any():
            partner, leads_to = leads_to[partner], leads_to[leads_to]
        parts = row_block[:defined], row_block[defined:]
        let_order, order = (blocks.argsort(kind="stable") for blocks in parts)
        let_starts, starts = (
            np.append(0, np.bincount(blocks, minlength=self.order.count).cumsum()) for blocks in parts
        )
        return Block(let_order, order, partner[order] - defined), let_starts, starts


_structures: WeakKeyDictionary[Graph, dict[tuple[int, int, bytes, bytes], _Structure]] = WeakKeyDictionary()


def _structure_of(graph: Graph, needed: Block) -> _Structure:
    lets, equations, unknowns = needed
    if len(lets) + len(equations) > _MAX_SHARED_ROWS or len(equations) >= _SMALL_PART * graph.size:
        return _Structure(graph, needed)
    counts, read = graph.direct_reads(np.concatenate([lets, equations]))
    wiring = positions_in(np.concatenate([lets, unknowns]), read).astype(np.int32)
    known, key = _structures.setdefault(graph, {}), (len(lets), len(unknowns), counts.tobytes(), wiring.tobytes())
    if (structure := known.get(key)) is None:
        if len(known) >= _MAX_SHARED_STRUCTURES:
            known.clear()
        structure = known[key] = _Structure(graph, needed)
    return structure


class Decomposition:
    """The matching of equations to unknowns, and the blocks that follow from it.

    `prelude` holds the lets that the equations need and that no unknown affects.
    """

    def __init__(self, graph: Graph, equations: Ints, unknowns: Ints) -> None:
        self.graph = graph
        needed = _lets_read_by(graph, equations)
        needed = needed[graph.levels[needed].argsort(kind="stable")]
        self._structure = structure = _structure_of(graph, Block(needed, equations, unknowns))
        self.whole, self.prelude = Block(needed[structure.varies], equations, unknowns), needed[~structure.varies]
        self.incidence, self.matching = structure.incidence, structure.matching

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.whole.unknowns) - len(self.whole.equations)

    @property
    def is_regular(self) -> bool:
        return self.degrees_of_freedom == 0 and bool((self.matching >= 0).all())

    @property
    def order(self) -> BlockOrder:
        return self._structure.order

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
        places, let_starts, starts = self._structure.in_block_order
        return Block(*(slots[own] for slots, own in zip(self.whole, places, strict=True))), let_starts, starts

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
            rows = self.graph.rows_of(equations)
            row, slot = self.graph.reads(rows)
            equation = np.arange(len(single)).repeat(self.graph.row_counts[equations])[row]
            is_own = slot == unknowns[equation]
            direct[single] = _constant_sums(rows, row[is_own], equation[is_own], len(single)) != 0
        return direct
