import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from structure.graphs import band, from_dense, generic_rank, grid, random_incidence, shuffled

from flowsheet.structure.incidence import NETWORKX_MAX_ROWS, Incidence
from flowsheet.structure.matching import cheapest_columns, maximum_transversal
from flowsheet.structure.partition import dulmage_mendelsohn


def random_rectangles(count):
    rng = np.random.default_rng(1)
    return [random_incidence(rng, *rng.integers(1, 9, 2), defined=int(rng.integers(4))) for _ in range(count)]


def test_graph_has_a_node_for_every_row_and_column():
    graph = from_dense([[1, 0, 0], [1, 1, 0]]).graph()
    assert dict(graph.nodes(data="bipartite")) == {0: 0, 1: 0, 2: 1, 3: 1, 4: 1}
    assert list(graph.edges) == [(0, 2), (1, 2), (1, 3)]


def test_matching_is_maximum_and_covers_the_intermediates(back_end):
    rng = np.random.default_rng(2)
    mostly_defined = [random_incidence(rng, *rng.integers(1, 6, 2), defined=25, per_row=3) for _ in range(100)]
    for incidence in random_rectangles(200) + mostly_defined:
        entries = incidence.matrix.toarray()
        matching = maximum_transversal(incidence)
        rows = np.flatnonzero(matching >= 0)
        assert entries[rows, matching[rows]].all()
        assert len(rows) == len(set(matching[rows])) == generic_rank(entries)
        assert set(range(incidence.defined)) <= set(rows) & set(matching)


def test_stored_zeros_and_repeats_are_edges(back_end):
    matrix = sparse.csr_array(([1.0, -1.0, 0.0], [1, 1, 0], [0, 2, 3]), shape=(2, 2))
    assert maximum_transversal(Incidence(matrix)).tolist() == [1, 0]


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0), (2, 2)])
def test_without_edges_everything_is_unmatched(back_end, shape):
    incidence = Incidence(sparse.csr_array(shape))
    partition = dulmage_mendelsohn(incidence, maximum_transversal(incidence))
    assert (len(partition.overdetermined.rows), len(partition.underdetermined.columns)) == shape


@pytest.mark.parametrize(
    "matrix", [band(NETWORKX_MAX_ROWS, [0, 1]), band(20_000, [0, 1]), band(20_000, [-7, -1, 0]), grid(120)]
)
def test_chains_and_grids_are_matched_in_any_order(matrix):
    for reordered in (matrix, matrix[::-1], shuffled(matrix)):
        matching = maximum_transversal(Incidence(reordered))
        assert np.array_equal(np.sort(matching), np.arange(len(matching)))
        assert reordered[np.arange(len(matching)), matching].all()


def test_a_dense_row_does_not_spoil_the_matching():
    matrix = shuffled(sparse.vstack([band(5000, [0, 1])[:-1], np.ones((1, 5000))], format="csr"))
    assert np.array_equal(np.sort(maximum_transversal(Incidence(matrix))), np.arange(5000))


def test_parts_hold_what_can_be_removed_without_losing_rank(back_end):
    for incidence in random_rectangles(80):
        entries = incidence.matrix.toarray()
        rank = generic_rank(entries)
        rows, columns = (
            [i for i in range(entries.shape[axis]) if generic_rank(np.delete(entries, i, axis)) == rank]
            for axis in (0, 1)
        )
        partition = dulmage_mendelsohn(incidence, maximum_transversal(incidence))
        assert partition.overdetermined.rows.tolist() == rows
        assert partition.overdetermined.columns.tolist() == np.flatnonzero(entries[rows].any(axis=0)).tolist()
        assert partition.underdetermined.columns.tolist() == columns
        assert partition.underdetermined.rows.tolist() == np.flatnonzero(entries[:, columns].any(axis=1)).tolist()
        assert (rank + len(partition.unmatched_rows), rank + len(partition.unmatched_columns)) == entries.shape


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_columns_cost_what_scipys_assignment_does(seed):
    rng = np.random.default_rng(seed)
    dense, costs = np.c_[rng.random((8, 10)) < 0.25, np.eye(8, dtype=bool)], rng.integers(1, 9, 18).astype(float)
    _, columns = linear_sum_assignment(np.where(dense, costs, 1e6))
    assert costs[cheapest_columns(from_dense(dense.astype(int)), costs)].sum() == costs[columns].sum()
