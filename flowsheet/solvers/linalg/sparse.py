"""Large Jacobians, used through the augmented matrix [[L, B], [C, D]] without forming D − C L⁻¹ B."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.solvers.linalg.dense import DenseMatrix
from flowsheet.solvers.linalg.matrix import Matrix, Response, reciprocal
from flowsheet.solvers.linalg.sparse_lu import Factors, SparseLayout, SparseLU, Triangle


class AugmentedPattern:
    """The layout of an augmented matrix, with what its Jacobians share, such as the order of elimination."""

    def __init__(self, layout: SparseLayout, size: int) -> None:
        self.layout, self.size, self.hidden = layout, size, layout.order - size

    @classmethod
    def of(cls, rows: Ints, cols: Ints, size: int, hidden: int) -> AugmentedPattern:
        return cls(SparseLayout(rows, cols, hidden + size), size)

    @cached_property
    def _in_triangle(self) -> Ints:
        return np.flatnonzero((self.layout.rows < self.hidden) & (self.layout.cols < self.hidden))

    @cached_property
    def _triangle(self) -> Triangle:
        return Triangle(self.layout.rows[self._in_triangle], self.layout.cols[self._in_triangle], self.hidden)

    def forget_factors(self) -> None:
        self.layout.forget_factors()
        vars(self).pop("damped_layout", None)

    def sparse(self, entries: Floats) -> AugmentedMatrix:
        return AugmentedMatrix(self, self.layout.matrix(entries))

    def dense(self, entries: Floats) -> DenseMatrix:
        """The Schur complement itself, for few unknowns behind many intermediates."""
        matrix, hidden = self.layout.matrix(entries), self.hidden
        direct = matrix[:, hidden:].toarray()
        response = self.substitution(matrix.data)(-direct[:hidden], False)
        return DenseMatrix(direct[hidden:] + matrix[hidden:, :hidden] @ response, response.dot)

    def substitution(self, data: Floats) -> Factors:
        """Solves with L, given the entries of the whole layout."""
        if not self.hidden:
            return lambda b, transposed: b
        return self._triangle.solver(data[self._in_triangle])

    def bounding_substitution(self, sizes: Floats) -> Factors:
        """Solves with L's magnitudes, signed so that nothing cancels. That bounds the true solution."""
        return self._triangle.solver(self._signs * sizes[self._in_triangle])

    @cached_property
    def _signs(self) -> Floats:
        return np.where(self.layout.rows[self._in_triangle] == self.layout.cols[self._in_triangle], 1.0, -1.0)

    @cached_property
    def damped_layout(self) -> SparseLayout:
        """Of [[A, μE], [−μE, Aᵀ]], where A is the augmented matrix and E the identity on its visible part."""
        rows, cols, order = self.layout.rows, self.layout.cols, self.layout.order
        visible = np.arange(self.hidden, order)
        return self.layout.like(
            np.concatenate([rows, cols + order, visible, visible + order]),
            np.concatenate([cols, rows + order, visible + order, visible]),
            2 * order,
        )


class AugmentedMatrix(Matrix):
    """The Schur complement of a sparse augmented matrix. Products use substitution through L; solutions use one LU.

    If some intermediates have been eliminated from it, `response` gives the moves of them all.
    """

    def __init__(self, pattern: AugmentedPattern, matrix: Any, response: Response | None = None) -> None:
        self._pattern, self._matrix, self._response = pattern, matrix, response
        self.size, self._hidden = pattern.size, pattern.hidden
        self._lu = SparseLU(pattern.layout, matrix)

    @cached_property
    def _substitute(self) -> Factors:
        return self._pattern.substitution(self._matrix.data)

    @cached_property
    def _substitute_without_cancelling(self) -> Factors:
        return self._pattern.bounding_substitution(self._absolute.data)

    @property
    def _absolute(self) -> Any:
        return self._lu.absolute

    def _padded(self, visible: Floats) -> Floats:
        whole = np.zeros((self._hidden + self.size, *visible.shape[1:]))
        whole[self._hidden :] = visible
        return whole

    def _with_response(self, p: Floats, transposed: bool) -> Floats:
        whole = self._padded(p)
        if self._hidden:
            matrix = self._matrix.T if transposed else self._matrix
            whole[: self._hidden] = self._substitute(-(matrix @ whole)[: self._hidden], transposed)
        return whole

    def _with_largest_response(self, d: Floats) -> Floats:
        whole = self._padded(d)
        if self._hidden:
            bound = self._substitute_without_cancelling((self._absolute @ whole)[: self._hidden], False)
            whole[: self._hidden] = np.fmin(bound, 1e200)
        return whole

    def _typical_sizes(self, typical: Floats) -> Floats:
        return 1 / reciprocal(self._with_largest_response(typical))

    def times(self, p: Floats, transposed: bool) -> Floats:
        matrix = self._matrix.T if transposed else self._matrix
        return (matrix @ self._with_response(p, transposed))[self._hidden :]

    def absolute_times(self, d: Floats) -> Floats:
        return (self._absolute @ self._with_largest_response(d))[self._hidden :]

    def hidden_response(self, p: Floats) -> Floats:
        return self._response(p) if self._response else self._with_response(p, False)[: self._hidden]

    def solve(self, b: Floats, transposed: bool, typical: Floats) -> Floats:
        return self._lu.solve(self._padded(b), transposed, lambda: self._typical_sizes(typical))[self._hidden :]

    def estimate(self, b: Floats, typical: Floats) -> Floats:
        return self._lu.estimate(self._padded(b), lambda: self._typical_sizes(typical))[self._hidden :]

    def borrow_factors(self, other: Matrix, roughly: bool) -> None:
        if isinstance(other, AugmentedMatrix):
            self._lu.borrow_factors(other._lu, roughly)

    def regularised(
        self, rows: Floats, columns: Floats, damping: float, transposed: bool
    ) -> Callable[[Floats], Floats]:
        """Solves J p + μ r = b with Jᵀ r = μ p, which keeps the sparsity that JᵀJ would lose."""
        layout, damped, hidden = self._pattern.layout, self._pattern.damped_layout, self._hidden
        columns = self._typical_sizes(columns)
        rows = np.concatenate([reciprocal((self._absolute @ columns)[:hidden]), rows])
        scaled = self._matrix.data * rows[layout.rows] * columns[layout.cols]
        diagonal = np.full(self.size, damping)
        lu = SparseLU(damped, damped.matrix(np.concatenate([scaled, scaled, diagonal, -diagonal])))

        def solve(b: Floats) -> Floats:
            # The transpose of the damped matrix is that of Jᵀ, but for the sign of μ.
            whole = np.concatenate([self._padded(b), np.zeros(layout.order)])
            return lu.solve(whole, transposed, lambda: np.ones(damped.order))[hidden : layout.order]

        return solve
