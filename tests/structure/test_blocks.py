import numpy as np
import pytest
from scipy import sparse
from structure.graphs import band, from_dense, random_incidence, reachable, shuffled

from flowsheet.structure.blocks import ancestors, block_order
from flowsheet.structure.incidence import Incidence
from flowsheet.structure.matching import maximum_transversal


def blocks_of(incidence):
    return block_order(incidence, maximum_transversal(incidence))


def test_blocks_match_the_transitive_closure(back_end):
    rng = np.random.default_rng(2)
    for size in rng.integers(1, 14, 60):
        incidence = random_incidence(rng, size, size, per_row=1.2, perfect=True)
        reach = reachable(incidence.matrix.toarray()[:, maximum_transversal(incidence)] != 0)
        blocks = blocks_of(incidence)
        assert np.array_equal(blocks.row_block[:, None] == blocks.row_block, reach & reach.T)
        keys = []
        for block in range(blocks.count):
            lowest_row = np.argmax(blocks.row_block == block)
            needed = sorted(set(blocks.row_block[reach[lowest_row]]) - {block})
            assert ancestors(incidence, blocks, block).tolist() == needed
            assert blocks.level[block] == max(blocks.level[needed], default=-1) + 1
            keys.append((blocks.level[block], lowest_row))
        assert keys == sorted(keys)


def test_back_ends_agree_and_keep_intermediates_whole(monkeypatch):
    rng = np.random.default_rng(3)
    for size, defined in rng.integers(1, 30, (100, 2)):
        incidence = random_incidence(rng, size, size, defined, per_row=1.5, perfect=True)
        results = []
        for is_small in (True, False):
            monkeypatch.setattr(Incidence, "is_small", is_small)
            blocks = blocks_of(incidence)
            results.append([blocks.row_block.tolist(), blocks.column_block.tolist(), blocks.level.tolist()])
        assert results[0] == results[1]
        assert np.array_equal(blocks.row_block[:defined], blocks.column_block[:defined])
        rows, columns = incidence.edges()
        assert (blocks.row_block[rows] >= blocks.column_block[columns]).all()


def test_fixing_an_intermediate_merges_the_blocks_between(back_end):
    # a := f(x); b := g(a); b = 1; y = h(x)
    blocks = blocks_of(from_dense([[1, 0, 1, 0], [1, 1, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1]], defined=2))
    assert blocks.row_block.tolist() == blocks.column_block.tolist() == [0, 0, 0, 1]


def test_a_long_chain_has_a_level_for_each_link():
    assert np.array_equal(blocks_of(Incidence(shuffled(band(20_000, [-1, 0])))).level, np.arange(20_000))


def test_an_empty_system_has_no_blocks(back_end):
    assert blocks_of(Incidence(sparse.csr_array((0, 0)))).count == 0


def test_an_imperfect_matching_is_refused():
    with pytest.raises(ValueError, match="perfect matching"):
        blocks_of(from_dense([[1, 0], [1, 0]]))
