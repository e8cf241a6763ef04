"""Jacobians as solvers see them, whether small and dense or large and sparse.

A pattern describes the augmented matrix

    [ L  B ]    `hidden` rows, one for each intermediate; L is lower triangular with a nonzero diagonal
    [ C  D ]    `size` rows, one for each equation

and the Jacobian is its Schur complement D − C L⁻¹ B. Where the intermediates are many they are eliminated first (see
`elimination`). Where they are few a large matrix keeps them all: one sum shared by all the equations would fill it.
Sparse storage is imported when first needed, since small models never pay it back.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from flowsheet.arrays import Floats
from flowsheet.solvers.linalg.dense import DenseMatrix
from flowsheet.solvers.linalg.elimination import Elimination, level_starts
from flowsheet.solvers.linalg.matrix import Matrix
from flowsheet.solvers.linalg.rank_one import rank_one_update

if TYPE_CHECKING:
    from flowsheet.solvers.linalg.sparse import AugmentedPattern

LARGEST_DENSE_SIZE = 150
# Copies of a system up to this size are held as a stack of dense matrices.
LARGEST_BATCHED_SIZE = 24
# The factors of many independent blocks have no fill, so sparse storage pays sooner.
LARGEST_DENSE_BLOCK_DIAGONAL = 40
LARGEST_DENSE_AUGMENTED_ORDER = 200
# A large matrix has its intermediates eliminated if there are more than this many for each unknown.
MANY_INTERMEDIATES = 2


class Pattern:
    """Where the entries of an augmented matrix lie. Entries given for the same place are summed.

    The matrix may be that of several `copies` of one system, interleaved.
    """

    def __init__(self, rows: ArrayLike, cols: ArrayLike, size: int, hidden: int = 0, copies: int = 1) -> None:
        self.size, self.hidden = size, hidden
        given = rows, cols
        rows, cols = np.asarray(rows, dtype=np.intp), np.asarray(cols, dtype=np.intp)
        order = hidden + size
        self._matrix: Callable[[Floats], Matrix]
        self.forget_factors: Callable[[], None] = lambda: None
        is_dense = size <= (LARGEST_DENSE_BLOCK_DIAGONAL if copies > 1 else LARGEST_DENSE_SIZE)
        if is_dense and order <= LARGEST_DENSE_AUGMENTED_ORDER:
            places = rows * order + cols
            self._matrix = lambda entries: DenseMatrix.schur_complement(
                np.bincount(places, entries, order**2).astype(float, copy=False).reshape(order, order), hidden
            )
        elif copies > 1 and 0 < size <= LARGEST_BATCHED_SIZE * copies:
            from flowsheet.solvers.linalg.batched import BatchedPattern

            self._matrix = BatchedPattern(rows, cols, size, hidden, copies).matrix
        elif (is_dense or hidden > MANY_INTERMEDIATES * size) and (starts := level_starts(rows, cols, hidden)):
            reduced = _ReducedPattern(Elimination(rows, cols, size, hidden, starts), given, size, hidden)
            self._matrix = reduced.dense if is_dense else reduced.sparse
            self.forget_factors = reduced.forget_factors
        else:
            from flowsheet.solvers.linalg.sparse import AugmentedPattern

            pattern = AugmentedPattern.of(rows, cols, size, hidden)
            self._matrix = pattern.dense if is_dense else pattern.sparse
            self.forget_factors = pattern.forget_factors

    def jacobian(self, entries: ArrayLike) -> Jacobian:
        with np.errstate(all="ignore"):
            return Jacobian(self._matrix(np.asarray(entries, dtype=float)))


class _ReducedPattern:
    """Makes matrices with their intermediates eliminated. Those with the same nonzero places share a layout."""

    def __init__(self, elimination: Elimination, places: tuple[ArrayLike, ArrayLike], size: int, hidden: int) -> None:
        self._elimination, self._places, self._size, self._hidden = elimination, places, size, hidden
        self._last: AugmentedPattern | None = None

    def forget_factors(self) -> None:
        self._last = None

    def dense(self, entries: Floats) -> Matrix:
        reduced = self._elimination.reduced(entries, may_keep=False)
        return DenseMatrix(reduced.toarray(), partial(self._response, entries))

    def sparse(self, entries: Floats) -> Matrix:
        from flowsheet.solvers.linalg.sparse import AugmentedMatrix, AugmentedPattern
        from flowsheet.solvers.linalg.sparse_lu import ReducedLayout

        reduced = self._elimination.reduced(entries, may_keep=True).tocsr().tocsc()
        if self._last is None or not self._last.layout.fits(reduced):
            self._last = AugmentedPattern(ReducedLayout(reduced, self._last.layout if self._last else None), self._size)
        return AugmentedMatrix(self._last, reduced, partial(self._response, entries))

    def _response(self, entries: Floats, p: Floats) -> Floats:
        return self._whole.sparse(entries).hidden_response(p)

    @cached_property
    def _whole(self) -> AugmentedPattern:
        from flowsheet.solvers.linalg.sparse import AugmentedPattern

        rows, cols = (np.asarray(places, np.intp) for places in self._places)
        return AugmentedPattern.of(rows, cols, self._size, self._hidden)


class Jacobian:
    """diag(rows) · matrix · diag(columns). All scalings of one matrix share its factors."""

    def __init__(self, matrix: Matrix, rows: Floats | None = None, columns: Floats | None = None) -> None:
        self._matrix, self.size = matrix, matrix.size
        self._rows = np.ones(self.size) if rows is None else rows
        self._columns = np.ones(self.size) if columns is None else columns

    @staticmethod
    def of(matrix: Any) -> Jacobian:
        """From a square array or SciPy sparse matrix, which is copied."""
        if hasattr(matrix, "tocoo"):
            entries = matrix.tocoo()
            return Pattern(entries.row, entries.col, matrix.shape[0]).jacobian(entries.data)
        return Jacobian(DenseMatrix(np.array(matrix, dtype=float, ndmin=2)))

    def scaled(self, rows: Floats, columns: Floats) -> Jacobian:
        """diag(rows) J diag(columns). If this is the first to be solved with, its scale chooses the pivots."""
        return Jacobian(self._matrix, self._rows * rows, self._columns * columns)

    def updated(self, u: Floats, v: Floats, typical: Floats) -> Jacobian:
        """J + u vᵀ, with factors that come from those of J. Neither may be singular.

        The unknowns' `typical` sizes balance the factors.
        """
        matrix = rank_one_update(self._matrix, u / self._rows, v / self._columns, typical * self._columns)
        return Jacobian(matrix, self._rows, self._columns)

    @property
    def updates(self) -> int:
        """How many updates separate this from an evaluated Jacobian."""
        return self._matrix.updates

    @property
    def T(self) -> Transposed:
        return Transposed(self)

    def __matmul__(self, p: Floats) -> Floats:
        return self.times(p)

    def times(self, p: Floats, transposed: bool = False) -> Floats:
        before, after = (self._rows, self._columns) if transposed else (self._columns, self._rows)
        return after * self._matrix.times(before * p, transposed)

    def absolute_times(self, d: Floats) -> Floats:
        """|J| d, or an upper bound on it for a large matrix with intermediates."""
        return self._rows * self._matrix.absolute_times(self._columns * d)

    def solve(self, b: Floats, transposed: bool = False) -> Floats:
        """The p with J p = b, where b is a vector or has several columns. It is not finite if J is singular."""
        if b.ndim == 2:
            return np.array([self.solve(column, transposed) for column in b.T]).reshape(b.T.shape).T
        before, after = (self._columns, self._rows) if transposed else (self._rows, self._columns)
        with np.errstate(all="ignore"):
            return self._matrix.solve(b / before, transposed, self._columns) / after

    def estimate(self, b: Floats) -> Floats:
        """The same p, unchecked, for an iteration that corrects its own errors."""
        return self._matrix.estimate(b / self._rows, self._columns) / self._columns

    def regularised(self, damping: float, transposed: bool = False) -> Callable[[Floats], Floats]:
        """The function from b to the p that minimises ‖J p − b‖² + damping² ‖p‖², for J of any rank."""
        return self._matrix.regularised(self._rows, self._columns, damping, transposed)

    def hidden_response(self, p: Floats) -> Floats:
        """How the intermediates move when the unknowns move by p, or by each column of p."""
        return self._matrix.hidden_response((p.T * self._columns).T)

    def borrow_factors(self, other: Jacobian, *, roughly: bool = False) -> None:
        """Offer the factors of a nearby Jacobian. They are used only as long as they give accurate solutions.

        `roughly` allows solutions that are only good enough for a step, where new factors would be expensive.
        """
        self._matrix.borrow_factors(other._matrix, roughly)


class Transposed:
    def __init__(self, jacobian: Jacobian) -> None:
        self._jacobian = jacobian

    def __matmul__(self, r: Floats) -> Floats:
        return self._jacobian.times(r, transposed=True)

    def solve(self, b: Floats) -> Floats:
        return self._jacobian.solve(b, transposed=True)
