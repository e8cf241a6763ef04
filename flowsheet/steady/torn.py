"""A block torn into f(x, y) = 0, which gives each x in turn, and g(x(y), y) = 0, which is left for a solver.

An equation gives a variable only if that variable has a constant coefficient in it, so nothing is divided by what may
be zero. The x then become lets, and the solver's Jacobian, a Schur complement, is g_y − g_x f_x⁻¹ f_y.

Reference: Tewarson and Stephenson, "Solution of large sparse systems of non-linear equations", equation 2.10.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowsheet.compiler.arrays import Flags, Ints, positions_in
from flowsheet.compiler.graph import Graph
from flowsheet.solvers.jacobian import Jacobian
from flowsheet.solvers.linearisation import broad_scale, irregular
from flowsheet.solvers.problem import Vector
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.decomposition import Block, constant_coefficients, incidence_of
from flowsheet.structure.tearing import Tearing, tear

# An error in a tear that grows by more than this on its way through f leaves too few digits for the tolerance.
MAX_GROWTH = 1e6


class Partition(NamedTuple):
    """Slots: `f[k]` gives `x[k]` from `y` and the x before it."""

    f: Ints
    x: Ints
    g: Ints
    y: Ints


class Unstable(Exception):
    pass


class Tearer:
    """Tears blocks, once for all those that have the same structure."""

    def __init__(self, graph: Graph, guessed: Flags) -> None:
        self._graph, self._guessed = graph, guessed
        self._tearings: dict[tuple[bytes, ...], Tearing] = {}

    def partition(self, block: Block) -> Partition:
        # In the order of declaration, so that the matching that happened to be found has no say.
        lets, equations, unknowns = block = Block(block.lets, np.sort(block.equations), np.sort(block.unknowns))
        incidence, defined = incidence_of(self._graph, block), len(lets)
        coefficients = constant_coefficients(self._graph, equations, unknowns).tocoo()
        cost = np.where(np.abs(coefficients.data) == 1, 1.0, 2.0)
        assignable = sparse.csr_array(
            (cost, (coefficients.row + defined, coefficients.col + defined)), incidence.matrix.shape
        )
        # Only the tears keep their guesses.
        reluctance = np.r_[np.zeros(defined), ~self._guessed[unknowns]]
        arrays = (
            incidence.matrix.indptr,
            incidence.matrix.indices,
            assignable.indptr,
            assignable.indices,
            assignable.data,
            reluctance,
        )
        key = tuple(array.tobytes() for array in arrays)
        if key not in self._tearings:
            self._tearings[key] = tear(incidence, assignable, reluctance)
        tearing = self._tearings[key]
        real = tearing.sequence_rows >= defined
        return Partition(
            equations[tearing.sequence_rows[real] - defined],
            unknowns[tearing.sequence_columns[real] - defined],
            equations[tearing.residuals - defined],
            unknowns[tearing.tears - defined],
        )


class TornProblem(BlockProblem):
    """Raises Unstable from a point where the tearing has turned into shooting."""

    def __init__(self, state: State, block: Block, partition: Partition) -> None:
        rows = state.graph.solved_for(state.graph.rows_of(np.r_[block.lets, block.equations]), partition.f, partition.x)
        super().__init__(state, Block(np.r_[block.lets, partition.x], partition.g, partition.y), rows)
        self._x, self._x_places = partition.x, positions_in(self.hidden, partition.x)
        self._x_nominal = np.where(state.start[partition.x] != 0, np.abs(state.start[partition.x]), 1.0)

    def jacobian(self, x: Vector) -> Jacobian:
        jacobian = super().jacobian(x)
        response = jacobian.hidden_response(broad_scale(self, x) * irregular(len(x)))[self._x_places]
        if not (np.abs(response) <= MAX_GROWTH * np.maximum(np.abs(self._values[self._x]), self._x_nominal)).all():
            raise Unstable
        return jacobian
