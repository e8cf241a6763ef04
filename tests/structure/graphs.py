"""Seeded graphs for the tests of the structural algorithms."""

import numpy as np
from scipy import sparse

from flowsheet.structure.incidence import Incidence


def from_dense(entries, defined=0):
    return Incidence(sparse.csr_array(np.array(entries, dtype=float)), defined)


def band(size, offsets):
    return sparse.diags_array([1.0] * len(offsets), offsets=offsets, shape=(size, size), format="csr")


def grid(side):
    line, identity = band(side, [-1, 0, 1]), sparse.eye_array(side)
    return sparse.csr_array(sparse.kron(line, identity, format="csr") + sparse.kron(identity, line, format="csr"))


def shuffled(matrix, seed=0):
    rng = np.random.default_rng(seed)
    return matrix[rng.permutation(matrix.shape[0])][:, rng.permutation(matrix.shape[1])]


def random_incidence(rng, rows, columns, defined=0, per_row=2.0, perfect=False):
    """`rows` and `columns` count the real ones."""
    entries = rng.random((defined + rows, defined + columns)) < per_row / (defined + columns)
    entries[:defined, :defined] = np.tril(entries[:defined, :defined]) | np.eye(defined, dtype=bool)
    if perfect:
        entries[defined + np.arange(rows), defined + rng.permutation(columns)] = True
    return from_dense(entries, defined)


def generic_rank(entries):
    """The structural rank, as the numerical rank with random values."""
    return np.linalg.matrix_rank(entries * np.random.default_rng(0).uniform(1, 2, entries.shape)) if entries.size else 0


def reachable(adjacent):
    """Warshall's transitive closure, in which every node reaches itself."""
    reach = adjacent | np.eye(len(adjacent), dtype=bool)
    for via in range(len(reach)):
        reach |= np.outer(reach[:, via], reach[via])
    return reach
