"""Matrices B + u vᵀ whose factors come from those of B. No inverse is ever formed.

Reference: Gill, Golub, Murray and Saunders, "Methods for modifying matrix factorizations" (1974).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, qr, qr_update

from flowsheet.arrays import Floats
from flowsheet.solvers.linalg.dense import DenseMatrix
from flowsheet.solvers.linalg.matrix import Matrix, reciprocal


def rank_one_update(matrix: Matrix, u: Floats, v: Floats, typical: Floats) -> Matrix:
    """`matrix` itself is left as it was."""
    if isinstance(matrix, DenseMatrix):
        return UpdatedQR(matrix, u, v, typical)
    return ProductForm(matrix, u, v, typical)


class _QR(NamedTuple):
    """diag(rows) B diag(columns) = q r. Rotations mix the rows, so those must be of one size."""

    q: Floats
    r: Floats
    rows: Floats
    columns: Floats

    @classmethod
    def of(cls, matrix: DenseMatrix, typical: Floats) -> _QR:
        rows = reciprocal(matrix.absolute_times(typical))
        q, r = qr(rows[:, None] * matrix.array * typical, check_finite=False)
        return cls(q, r, rows, typical)


class UpdatedQR(DenseMatrix):
    """The first update factorises the matrix, and each one after it takes O(n²) operations."""

    def __init__(self, matrix: DenseMatrix, u: Floats, v: Floats, typical: Floats) -> None:
        super().__init__(matrix.array + np.outer(u, v), matrix.response)
        self.updates = matrix.updates + 1
        q, r, rows, columns = matrix._qr if isinstance(matrix, UpdatedQR) else _QR.of(matrix, typical)
        q, r = qr_update(q, r, rows * u, columns * v, check_finite=False)
        self._qr: _QR = _QR(q, r, rows, columns)

    def solve(self, b: Floats, transposed: bool, typical: Floats) -> Floats:
        q, r, rows, columns = self._qr
        solution, zero_pivot = lapack.dtrtrs(r, columns * b if transposed else (rows * b) @ q, trans=transposed)
        if zero_pivot:
            return np.full(self.size, np.nan)
        return rows * (q @ solution) if transposed else columns * solution


class ProductForm(Matrix):
    """B + u vᵀ = B (I + a vᵀ), where B a = u. B keeps its sparse LU, and each update adds three vectors."""

    def __init__(self, matrix: Matrix, u: Floats, v: Floats, typical: Floats) -> None:
        self.size, self.updates = matrix.size, matrix.updates + 1
        self._earlier, self._u, self._v = matrix, u, v
        a = matrix.solve(u, False, typical)
        self._gain = a / (1 + v @ a)

    def times(self, p: Floats, transposed: bool) -> Floats:
        left, right = (self._v, self._u) if transposed else (self._u, self._v)
        return self._earlier.times(p, transposed) + left * (right @ p)

    def absolute_times(self, d: Floats) -> Floats:
        return self._earlier.absolute_times(d) + np.abs(self._u) * (np.abs(self._v) @ d)

    def hidden_response(self, p: Floats) -> Floats:
        return self._earlier.hidden_response(p)

    def solve(self, b: Floats, transposed: bool, typical: Floats) -> Floats:
        if transposed:
            return self._earlier.solve(b - self._v * (self._gain @ b), True, typical)
        solution = self._earlier.solve(b, False, typical)
        return solution - self._gain * (self._v @ solution)

    def regularised(
        self, rows: Floats, columns: Floats, damping: float, transposed: bool
    ) -> Callable[[Floats], Floats]:
        """By iteration, since the update would fill the damped system."""
        from scipy.sparse.linalg import LinearOperator, lsqr

        scaled = LinearOperator(
            (self.size, self.size),
            matvec=lambda p: rows * self.times(columns * p, False),
            rmatvec=lambda r: columns * self.times(rows * r, True),
            dtype=float,
        )
        return lambda b: lsqr(scaled.T if transposed else scaled, b, damping, atol=1e-14, btol=1e-14, iter_lim=1000)[0]
