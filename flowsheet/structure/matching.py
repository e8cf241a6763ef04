"""Maximum transversal: pair as many equations as possible with variables of their own."""

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.structure.incidence import Incidence, pattern
from flowsheet.structure.memory import return_freed_pages

UNMATCHED = -1

# A node with this many times the mean number of neighbours is a short cut that hides the graph's band.
_HUB_FACTOR = 10
_MANY_EDGES = 500_000
_FEW_ROWS = 12
_MOSTLY_INTERMEDIATES = 0.8


def maximum_transversal(incidence: Incidence) -> Ints:
    """The column of each row in a maximum matching, or `UNMATCHED`.

    The row and the column of every intermediate are matched, though not always to each other, so whatever is left
    over is real. The result depends on the set of edges alone.
    """
    matching = match_with_networkx(incidence) if incidence.is_small else match_with_csgraph(incidence)
    row_of_column = invert(matching, incidence.column_count)
    _cover_intermediates(matching, row_of_column, incidence.defined)
    _cover_intermediates(row_of_column, matching, incidence.defined)
    return matching


def invert(matching: Ints, column_count: int) -> Ints:
    """The row of each column, or `UNMATCHED`."""
    matched_rows = np.flatnonzero(matching != UNMATCHED)
    row_of_column = np.full(column_count, UNMATCHED, dtype=np.intp)
    row_of_column[matching[matched_rows]] = matched_rows
    return row_of_column


def match_with_networkx(incidence: Incidence) -> Ints:
    """Hopcroft-Karp on the bipartite graph. It recurses, so it is for small graphs only."""
    import networkx as nx

    rows = range(incidence.row_count)
    partner = nx.bipartite.hopcroft_karp_matching(incidence.graph(), top_nodes=rows)
    return np.array([partner[row] - len(rows) if row in partner else UNMATCHED for row in rows], dtype=np.intp)


def match_with_csgraph(incidence: Incidence) -> Ints:
    """Dinic's maximum flow from the rows to the columns, on the graph renumbered into a band.

    SciPy's `maximum_bipartite_matching` is quicker at best, but all but stalls on some orderings of grids and chains.
    Dinic's method has a polynomial bound, and in band order its first, greedy, phase leaves little to repair.
    Where intermediates are nearly all of the graph, they start matched with their definitions instead. That leaves so
    few paths to find that the band would cost more than it saves.
    """
    row_count = incidence.row_count
    if _has_full_diagonal(incidence):
        return np.where(np.arange(row_count) < incidence.column_count, np.arange(row_count), UNMATCHED)

    matched = incidence.defined if incidence.defined > _MOSTLY_INTERMEDIATES * row_count else 0
    node_at = np.arange(sum(incidence.matrix.shape)) if matched else _band_order(incidence)
    source, sink = len(node_at), len(node_at) + 1
    network = _network(incidence, node_at, matched)
    if network.nnz > _MANY_EDGES:
        # The flow's own arrays are the peak of a large model's memory.
        return_freed_pages()
    flow = csgraph.maximum_flow(network, source, sink, method="dinic").flow
    del network
    used = np.flatnonzero(flow.data > 0)
    tails, heads = np.searchsorted(flow.indptr, used, side="right") - 1, flow.indices[used]
    is_inner = (tails != source) & (heads != sink)
    tails, heads = node_at[tails[is_inner]], node_at[heads[is_inner]]
    matching = np.where(np.arange(row_count) < matched, np.arange(row_count), UNMATCHED)
    matching[tails[tails < row_count]] = heads[tails < row_count] - row_count
    return matching


def _has_full_diagonal(incidence: Incidence) -> bool:
    rows, columns = incidence.edges()
    diagonal = np.zeros(min(incidence.matrix.shape), dtype=bool)
    diagonal[rows[rows == columns]] = True
    return bool(diagonal.all())


def _network(incidence: Incidence, node_at: Ints, matched: int) -> csr_array:
    """Unit capacities from a source through the rows and the columns to a sink, which are the last two nodes.

    The first columns are `matched` with the first rows already, and so lead back to them.
    """
    (rows, columns), source, sink = incidence.edges(), len(node_at), len(node_at) + 1
    of_row, of_column = np.split(invert(node_at, len(node_at)).astype(np.int32), [incidence.row_count])
    is_free = (rows != columns) | (rows >= matched)
    tails = np.concatenate([np.full_like(of_row[matched:], source), of_row[rows[is_free]], of_column])
    heads = np.concatenate(
        [of_row[matched:], of_column[columns[is_free]], of_row[:matched], np.full_like(of_column[matched:], sink)]
    )
    return pattern(tails, heads, (sink + 1, sink + 1)).astype(np.int32)


def _band_order(incidence: Incidence) -> Ints:
    """The rows, and the columns numbered after them, in reverse Cuthill-McKee order, ignoring the edges of hubs."""
    by_row, node_count = incidence.matrix, sum(incidence.matrix.shape)
    if not by_row.has_canonical_format:
        by_row = pattern(*incidence.edges(), by_row.shape)
    by_column = by_row.tocsc()
    neighbours = np.concatenate([by_row.indices + incidence.row_count, by_column.indices], dtype=np.int32)
    starts = np.concatenate([by_row.indptr[:-1], by_column.indptr + by_row.nnz], dtype=np.int32)
    graph = csr_array((np.ones(len(neighbours), bool), neighbours, starts), shape=(node_count, node_count))
    is_hub = np.diff(graph.indptr) > _HUB_FACTOR * graph.nnz / node_count
    if is_hub.any():
        tails, heads = Incidence(graph).edges()
        kept = ~(is_hub[tails] | is_hub[heads])
        graph = pattern(tails[kept], heads[kept], graph.shape)
    return csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)


def _cover_intermediates(partner: Ints, inverse: Ints, defined: int) -> None:
    """Give each unmatched intermediate on one side its diagonal, in place, until a real node is the one displaced."""
    for node in np.flatnonzero(partner[:defined] == UNMATCHED).tolist():
        while node < defined:
            # The matching is maximum, so the other end of the diagonal is taken.
            displaced = inverse[node]
            partner[node] = inverse[node] = node
            partner[displaced] = UNMATCHED
            node = displaced


def cheapest_columns(incidence: Incidence, costs: Floats) -> Flags | None:
    """The columns of the matching of every row whose columns cost least in all, or None if no such matching exists.

    The costs must be positive whole numbers, and least for the intermediates. The cheapest columns are matched first,
    all at once. Each row that is left then takes the cheapest column that an augmenting path reaches, which is the greedy method for a matroid.
    """
    (rows, columns), count = incidence.edges(), incidence.row_count
    cheapest = np.flatnonzero(costs == costs.min(initial=np.inf))
    matching = maximum_transversal(Incidence(incidence.matrix[:, cheapest], incidence.defined, is_part=True))
    matching = np.where(matching == UNMATCHED, UNMATCHED, cheapest[matching])
    if np.count_nonzero(matching == UNMATCHED) > _FEW_ROWS:
        return _by_assignment(incidence.matrix, costs)
    while len(waiting := np.flatnonzero(matching == UNMATCHED)):
        # A row leads to the rows that hold its columns. One more node leads to all that are unmatched.
        holders = invert(matching, len(costs))[columns]
        is_held = holders != UNMATCHED
        tails, heads = np.r_[rows[is_held], np.full(len(waiting), count)], np.r_[holders[is_held], waiting]
        _, before = csgraph.breadth_first_order(pattern(tails, heads, (count + 1, count + 1)), count)
        if len(open_edges := np.flatnonzero(~is_held & (before[rows] >= 0))) == 0:
            return None
        edge = open_edges[np.argmin(costs[columns[open_edges]])]
        row, column = rows[edge], columns[edge]
        while row != count:
            matching[row], column, row = column, matching[row], before[row]
    return invert(matching, len(costs)) != UNMATCHED


def _by_assignment(edges: csr_array, costs: Floats) -> Flags | None:
    if edges.shape[0] > edges.shape[1]:
        return None
    weighted = csr_array(edges @ diags_array(costs))
    weighted.indices, weighted.indptr = weighted.indices.astype(np.int32), weighted.indptr.astype(np.int32)
    try:
        return np.isin(np.arange(len(costs)), csgraph.min_weight_full_bipartite_matching(weighted)[1])
    except ValueError:
        return None
