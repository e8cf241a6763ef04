"""Which equation uses which variable: the input of every algorithm in this package."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from flowsheet.arrays import Ints

if TYPE_CHECKING:
    import networkx as nx


# csgraph overtakes networkx at about 30 rows, but up to here networkx still takes under 10 ms. Its Hopcroft-Karp
# recurses once per row of an augmenting path, so the limit on rows also keeps it far from Python's limit.
NETWORKX_MAX_ROWS = 200
NETWORKX_MAX_EDGES = 1000


@dataclass(frozen=True, eq=False)
class Incidence:
    """Rows are equations, columns are variables, and every stored entry is an edge, even a stored zero.

    The first `defined` rows and columns are intermediates: row k defines column k, has a diagonal entry, and otherwise
    uses only real variables and intermediates before k. A graph that `is_part` of a large model is one of many, and so
    is never given to networkx, which is slow to import and to run.
    """

    matrix: csr_array
    defined: int = 0
    is_part: bool = False

    @property
    def row_count(self) -> int:
        return self.matrix.shape[0]

    @property
    def column_count(self) -> int:
        return self.matrix.shape[1]

    @property
    def is_small(self) -> bool:
        """Whether networkx, rather than csgraph, does the matching and the blocks."""
        return (
            not self.is_part and max(self.matrix.shape) <= NETWORKX_MAX_ROWS and self.matrix.nnz <= NETWORKX_MAX_EDGES
        )

    def edges(self) -> tuple[Ints, Ints]:
        """The row and the column of every stored entry, in stored order and in the matrix's own type of index."""
        columns = self.matrix.indices
        return np.repeat(np.arange(self.row_count, dtype=columns.dtype), np.diff(self.matrix.indptr)), columns

    def graph(self) -> nx.Graph:
        """The bipartite graph: row i is node i (`bipartite=0`), column j is node `row_count + j` (`bipartite=1`).

        Neighbours are in increasing order, however the matrix is stored.
        """
        import networkx as nx

        rows, columns = self.edges()
        order = np.lexsort((columns, rows))
        graph = nx.Graph()
        graph.add_nodes_from(range(self.row_count), bipartite=0)
        graph.add_nodes_from(range(self.row_count, self.row_count + self.column_count), bipartite=1)
        graph.add_edges_from(zip(rows[order].tolist(), (columns[order] + self.row_count).tolist(), strict=True))
        return graph


def pattern(rows: NDArray[np.integer], columns: NDArray[np.integer], shape: tuple[int, int]) -> csr_array:
    """A boolean matrix of the given edges, sorted and without repeats, which csgraph relies on."""
    entries = np.ones(len(rows), dtype=bool)
    return csr_array((entries, (rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False))), shape=shape)
