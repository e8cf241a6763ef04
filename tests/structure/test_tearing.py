from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from structure.graphs import band, from_dense, grid, random_incidence, shuffled

from flowsheet.structure.blocks import block_order
from flowsheet.structure.incidence import Incidence
from flowsheet.structure.matching import maximum_transversal
from flowsheet.structure.tearing import tear


def checked_tears(incidence, assignable, **options):
    """Tear, and replay the sequence to see that it can be computed."""
    result = tear(incidence, assignable, **options)
    columns_of, allowed = incidence.matrix.tolil().rows, assignable.tolil().rows
    known = set(result.tears)
    for row, column in zip(result.sequence_rows, result.sequence_columns, strict=True):
        assert set(columns_of[row]) - known == {column}
        assert row == column if min(row, column) < incidence.defined else column in allowed[row]
        known.add(column)
    everything = list(range(incidence.row_count))
    assert sorted([*result.sequence_rows, *result.residuals]) == everything
    assert sorted([*result.sequence_columns, *result.tears]) == everything
    assert all(index >= incidence.defined for index in [*result.tears, *result.residuals])
    return result.tears.tolist()


def random_assignable(rng, incidence):
    shape = incidence.matrix.shape
    return sparse.csr_array(incidence.matrix.toarray() * rng.choice([0, 1, 2], shape, p=[0.3, 0.4, 0.3]))


def fewest_tears(incidence, assignable):
    size, defined = incidence.row_count, incidence.defined
    uses = [set(columns) for columns in incidence.matrix.tolil().rows]
    steps = [(uses[k] - {k}, k) for k in range(defined)]
    steps += [(uses[r] - {c}, c) for r, c in np.argwhere(assignable.toarray()).tolist() if min(r, c) >= defined]
    for count in range(size + 1):
        for tears in combinations(range(defined, size), count):
            known = set(tears)
            while new := {column for needs, column in steps if column not in known and needs <= known}:
                known |= new
            if len(known) == size:
                return count


def test_tears_are_nearly_always_the_fewest():
    rng = np.random.default_rng(6)
    excess = []
    while len(excess) < 200:
        size = rng.integers(5, 13)
        incidence = random_incidence(rng, size, size, int(rng.integers(4)), per_row=3, perfect=True)
        if block_order(incidence, maximum_transversal(incidence)).count == 1:
            assignable = random_assignable(rng, incidence)
            excess.append(len(checked_tears(incidence, assignable)) - fewest_tears(incidence, assignable))
    assert set(excess) <= {0, 1}
    assert excess.count(0) >= 198


@pytest.mark.parametrize("size", [1, 2, 7, 30, 100, 600])
def test_random_blocks_with_forced_tears(size):
    rng = np.random.default_rng(size)
    for _ in range(1 + 100 // size):
        incidence = random_incidence(rng, size, size, size // 2, perfect=True)
        assignable = random_assignable(rng, incidence)
        options = {"forced": [size // 2], "reluctance": rng.random(incidence.row_count)}
        tears = checked_tears(incidence, assignable, **options)
        assert size // 2 in tears
        assert tears == tear(incidence, assignable, **options).tears.tolist()


@pytest.mark.parametrize("size", [9, 3000])
def test_a_chain_needs_one_tear(size):
    matrix = band(size, [-1, 0, 1])
    for ordered in (matrix, shuffled(matrix)):
        assert len(checked_tears(Incidence(ordered), ordered)) == 1


@pytest.mark.parametrize("side", [4, 12, 30])
def test_a_grid_needs_about_one_side(side):
    for ordered in (grid(side), shuffled(grid(side))):
        assert side <= len(checked_tears(Incidence(ordered), ordered)) <= 1.1 * side


@pytest.mark.parametrize("components", [1, 3, 8, 40])
def test_a_recycle_needs_one_tear_for_each_component(components):
    separate, mixed = np.eye(components), np.ones((components, components))
    outlets = np.eye(5 * components)
    inlets = sparse.block_diag([separate, mixed, separate, mixed, separate]).toarray()
    matrix = sparse.csr_array(outlets + np.roll(inlets, components, axis=0))
    assert len(checked_tears(Incidence(shuffled(matrix)), shuffled(sparse.csr_array(outlets)))) == components


def test_a_row_does_not_give_a_column_that_also_reaches_it_through_an_intermediate():
    # a := f(x); x = a
    incidence = from_dense([[1, 1], [1, 1]], defined=1)
    assert checked_tears(incidence, sparse.csr_array([[0, 0], [0, 1]])) == [1]


def test_a_single_assignable_equation_needs_no_tear():
    assert checked_tears(from_dense([[1]]), sparse.csr_array([[1]])) == []


@pytest.mark.parametrize("size", [6, 1000])
def test_reluctance_breaks_ties(size):
    ring = band(size, [0, 1, 1 - size])
    for willing in (0, 4):
        assert checked_tears(Incidence(ring), ring, reluctance=1.0 * (np.arange(size) != willing)) == [willing]


def test_reluctance_does_not_add_tears():
    chain = band(7, [-1, 0, 1])
    assert checked_tears(Incidence(chain), chain, reluctance=np.array([9.0, 8, 0, 0, 0, 7, 9])) == [5]


def test_the_cheaper_row_gives_the_column():
    result = tear(from_dense([[1, 1], [1, 1]]), sparse.csr_array([[0, 2], [0, 1]]))
    assert result.sequence_rows.tolist() == [1]


def test_an_intermediate_cannot_be_forced():
    with pytest.raises(ValueError, match="real columns"):
        tear(from_dense([[1, 1], [1, 1]], defined=1), sparse.csr_array((2, 2)), forced=[0])
