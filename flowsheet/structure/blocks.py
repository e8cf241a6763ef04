"""Block triangular form: the smallest groups of equations that must be solved together, in solving order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csgraph, csr_array

from flowsheet.arrays import Ints
from flowsheet.structure.incidence import Incidence, pattern
from flowsheet.structure.levels import levels_of_edges
from flowsheet.structure.matching import UNMATCHED, invert


@dataclass(frozen=True, eq=False)
class BlockOrder:
    """The block of each row and column, and each block's level: the longest path to it from a block that needs none."""

    row_block: Ints
    column_block: Ints
    level: Ints

    @property
    def count(self) -> int:
        return len(self.level)


def block_order(incidence: Incidence, matching: Ints) -> BlockOrder:
    """The blocks of a graph with a perfect matching, numbered by level and then by lowest row.

    So a block depends only on lower-numbered ones, those of one level are independent, and the result is the same for
    every perfect matching. An intermediate's row and column share a block, even where that merges blocks, so a block
    has as many real rows as real columns, possibly none.
    """
    if incidence.row_count != incidence.column_count or (matching == UNMATCHED).any():
        raise ValueError("blocks need a perfect matching")
    row_of_column = invert(matching, incidence.column_count)
    find_components = components_with_networkx if incidence.is_small else components_with_csgraph
    component = find_components(incidence, row_of_column)
    count = int(component.max(initial=-1)) + 1
    lowest_row = np.full(count, len(component))
    np.minimum.at(lowest_row, component, np.arange(len(component)))

    (rows, columns), labels = incidence.edges(), component.astype(np.int32)
    users, used = labels[rows], labels[row_of_column][columns]
    crosses = users != used
    level = levels_of_edges(users[crosses], used[crosses], count)
    order = np.lexsort((lowest_row, level))
    row_block = invert(order, count)[component]
    return BlockOrder(row_block, row_block[row_of_column], level[order])


def ancestors(incidence: Incidence, blocks: BlockOrder, numbers: ArrayLike) -> Ints:
    """The other blocks that some blocks depend on, directly or not, in increasing order."""
    return np.setdiff1d(np.flatnonzero(_reached(_dependencies(incidence, blocks), numbers)), numbers)


def descendants(incidence: Incidence, blocks: BlockOrder, numbers: ArrayLike) -> NDArray[np.bool_]:
    """For each block, whether it is one of these or depends on one."""
    return _reached(_dependencies(incidence, blocks).T, numbers)


def _dependencies(incidence: Incidence, blocks: BlockOrder) -> csr_array:
    rows, columns = incidence.edges()
    return pattern(blocks.row_block[rows], blocks.column_block[columns], (blocks.count, blocks.count))


def _reached(edges: csr_array, starts: ArrayLike) -> NDArray[np.bool_]:
    if not np.size(starts):
        return np.zeros(edges.shape[0], bool)
    return np.isfinite(csgraph.dijkstra(edges, indices=starts, unweighted=True, min_only=True))


def components_with_networkx(incidence: Incidence, row_of_column: Ints) -> Ints:
    """Label rows from 0 by strong component, where a row leads to its columns and a column to its matched row."""
    import networkx as nx

    size = incidence.row_count
    directed = nx.DiGraph()
    directed.add_edges_from(incidence.graph().edges(range(size)))
    directed.add_edges_from(enumerate(row_of_column.tolist(), start=size))
    # A definition already leads to its column: the way back puts both in one component.
    directed.add_edges_from((size + intermediate, intermediate) for intermediate in range(incidence.defined))
    component = np.empty(2 * size, dtype=np.intp)
    for label, nodes in enumerate(nx.strongly_connected_components(directed)):
        component[list(nodes)] = label
    return component[:size]


def components_with_csgraph(incidence: Incidence, row_of_column: Ints) -> Ints:
    """The same components, on the graph with each column merged into its matched row."""
    rows, columns = incidence.edges()
    matched = row_of_column.astype(rows.dtype)
    tails = np.concatenate([rows, matched[: incidence.defined]])
    heads = np.concatenate([matched[columns], np.arange(incidence.defined, dtype=rows.dtype)])
    _, component = csgraph.connected_components(pattern(tails, heads, incidence.matrix.shape), connection="strong")
    return component.astype(np.intp)
