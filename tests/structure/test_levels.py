import numpy as np
import pytest
from scipy import sparse
from structure.graphs import band, reachable

from flowsheet.structure.levels import Cycle, topological_levels


def test_levels_of_shuffled_layers_both_wide_and_narrow():
    rng = np.random.default_rng(4)
    layer = rng.permutation(np.repeat(np.arange(8), [200, 3, 1, 150, 90, 2, 60, 1]))
    depends = (layer[:, None] > layer) & (rng.random((len(layer), len(layer))) < 0.02)
    for node in np.flatnonzero(layer):
        depends[node, rng.choice(np.flatnonzero(layer == layer[node] - 1))] = True
    assert np.array_equal(topological_levels(sparse.csr_array(depends)), layer)


def test_levels_of_a_deep_chain():
    assert np.array_equal(topological_levels(band(20_000, [-3, -1])), np.arange(20_000))


def test_stored_zeros_and_repeats_are_dependencies():
    graph = sparse.csr_array(([1.0, -1.0, 0.0], [1, 1, 2], [0, 2, 3, 3]), shape=(3, 3))
    assert topological_levels(graph).tolist() == [2, 1, 0]


def test_a_cycle_is_reported_exactly_when_there_is_one():
    rng = np.random.default_rng(5)
    for trial in range(200):
        depends = rng.random((10, 10)) < 0.13
        if trial % 4:
            np.fill_diagonal(depends, False)
        if not (depends & reachable(depends).T).any():
            topological_levels(sparse.csr_array(depends))
            continue
        with pytest.raises(Cycle) as caught:
            topological_levels(sparse.csr_array(depends))
        nodes = caught.value.nodes
        assert depends[nodes, np.roll(nodes, -1)].all()
        assert len(set(nodes)) == len(nodes)


def test_the_cycle_takes_a_short_cut():
    graph = (band(50, [1]) + band(50, [-49])).tolil()
    graph[1, 49] = 1
    with pytest.raises(Cycle) as caught:
        topological_levels(graph.tocsr())
    assert caught.value.nodes == [0, 1, 49]
