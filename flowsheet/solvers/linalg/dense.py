"""Small Jacobians, held as arrays and factorised by LAPACK."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from flowsheet.arrays import Floats, Ints
from flowsheet.solvers.linalg.matrix import Matrix, Response, reciprocal


class DenseMatrix(Matrix):
    """`response` gives the moves of the intermediates from those of the unknowns."""

    def __init__(self, array: Floats, response: Response = lambda p: p[:0]) -> None:
        self.array, self.size = array, len(array)
        self.response = response
        self._factors: tuple[Floats, Ints, Floats, int] | None = None

    @classmethod
    def schur_complement(cls, augmented: Floats, hidden: int) -> DenseMatrix:
        if not hidden:
            return cls(augmented)
        top, bottom = augmented[:hidden], augmented[hidden:]
        response, _ = lapack.dtrtrs(top[:, :hidden], -top[:, hidden:], lower=1)
        return cls(bottom[:, hidden:] + bottom[:, :hidden] @ response, response.dot)

    def times(self, p: Floats, transposed: bool) -> Floats:
        return (self.array.T if transposed else self.array) @ p

    def absolute_times(self, d: Floats) -> Floats:
        return np.abs(self.array) @ d

    def hidden_response(self, p: Floats) -> Floats:
        return self.response(p)

    def solve(self, b: Floats, transposed: bool, typical: Floats) -> Floats:
        if self.size == 0:  # LAPACK would print a complaint.
            return b
        if self._factors is None:
            rows = reciprocal(self.absolute_times(typical))
            lu, pivots, zero_pivot = lapack.dgetrf(rows[:, None] * self.array * typical)
            self._factors, self._columns = (lu, pivots, rows, zero_pivot), typical
        lu, pivots, rows, zero_pivot = self._factors
        if zero_pivot:
            return np.full(self.size, np.nan)
        before, after = (self._columns, rows) if transposed else (rows, self._columns)
        return after * lapack.dgetrs(lu, pivots, before * b, trans=transposed)[0]

    def regularised(
        self, rows: Floats, columns: Floats, damping: float, transposed: bool
    ) -> Callable[[Floats], Floats]:
        scaled = rows[:, None] * self.array * columns
        if not np.isfinite(scaled).all():
            return lambda b: np.full(self.size, np.nan)
        left, values, right = np.linalg.svd(scaled.T if transposed else scaled)
        gains = values / (values**2 + damping**2)
        return lambda b: (gains * (b @ left)) @ right
