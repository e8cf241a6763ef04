"""Sparse LU factorisation that is fast first and careful when it has to be.

The fast way keeps pivots on the diagonal, in a minimum-degree order found once for each layout. That is not always
stable, so every solution is checked by its backward error, refined, and if need be found again with partial pivoting.
A matrix whose intermediates have been eliminated starts with partial pivoting (see `ReducedLayout`).

The one exception to the check is asked for: a step of an iteration may be rough, where that saves an expensive factorisation (see `gcr`).

Reference: Arioli, Demmel and Duff, "Solving sparse linear systems with sparse backward error" (1989).
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching, maximum_flow
from scipy.sparse.linalg import spilu, splu

from flowsheet.arrays import Floats, Ints
from flowsheet.solvers.linalg.gcr import Gcr
from flowsheet.solvers.linalg.matrix import reciprocal

Factors = Callable[[Floats, bool], Floats]
Places = Ints | slice

BACKWARD_ERROR = 1e-13
REFINEMENTS = 4
# The least pivot, as a fraction of its column's largest entry, in the fast way and in the careful one.
DIAGONAL, PIVOTED = 0.01, 1.0
# Pivots that leave the diagonal spoil the order, at worst for a cubic cost. So once this share of them has, in factors
# of this many entries, the careful way goes first, as long as it fills in at most this many times as much.
STRAY_PIVOTS, RISKY_ENTRIES, TOLERABLE_FILL = 0.01, 100_000, 2
# From this order on, even one spoilt factorisation takes minutes, so a weak diagonal is not tried.
RISKY_ORDER = 100_000
# Factors of another matrix are tried only if no entry differs by more than this fraction.
BORROWING_DISTANCE = 1e-3
# Factors with this many entries, and this many times the matrix's own, cost as much as some dozens of solutions.
EXPENSIVE_ENTRIES, EXPENSIVE_FILL = 500_000, 6
# Substitution through this many levels is quicker by repeated products than by factors.
MOST_SWEEPS = 4
# Supernodes cost more than they save on the narrow matrices that flowsheets have.
NO_SUPERNODES = {"relax": 1, "panel_size": 1}
# Panels of several columns pay from this many entries in a column of the factors, as a grid in space has. The first
# factors of a matrix of this order may be so.
WIDE_PANEL, WIDE_FILL, WIDE_ORDER = 10, 100, 5000

# SuperLU's complete LU goes on past a pivot that is exactly zero, and may then crash. Its incomplete LU stops there, and is
# complete if it drops nothing. It takes up to 1.6 times as long, so the largest grids do without it.
_safe_lu = partial(
    spilu, drop_tol=0, drop_rule="basic", options={"Equil": False, "RowPerm": "NOROWPERM", "ILU_MILU": "SILU"}
)


class SparseLayout:
    """The distinct places of a square matrix's entries, column by column."""

    def __init__(self, rows: Ints, cols: Ints, order: int) -> None:
        places, self._slots = np.unique(cols.astype(np.int64) * order + rows, return_inverse=True)
        self.cols, self.rows = np.divmod(places, order)
        starts = np.searchsorted(self.cols, np.arange(order + 1)).astype(np.int32)
        self._lay_out(self.rows.astype(np.int32), starts)

    def _lay_out(self, rows: Any, starts: Any) -> None:
        self.order = order = len(starts) - 1
        self._blank = csc_array((np.broadcast_to(0.0, len(rows)), rows, starts), shape=(order, order))
        self._blank.has_canonical_format = True
        self.forget_factors()

    def like(self, rows: Ints, cols: Ints, order: int) -> SparseLayout:
        """A layout of other places, which is factorised in the same way."""
        return SparseLayout(rows, cols, order)

    def fits(self, matrix: Any) -> bool:
        """Whether a matrix in sorted, compressed columns has just these places."""
        return np.array_equal(matrix.indptr, self._blank.indptr) and np.array_equal(matrix.indices, self._blank.indices)

    def forget_factors(self) -> None:
        """Forgets the fill and the pivots of earlier factors, which steer later ones and so affect their rounding."""
        self._pivots_left_diagonal, self._fills = False, {DIAGONAL: 0, PIVOTED: 0}

    def summed(self, entries: Floats) -> Floats:
        """An entry for each distinct place, from one for each of the places as they were given."""
        return np.bincount(self._slots, entries, len(self.rows)).astype(float, copy=False)

    def matrix(self, entries: Floats) -> Any:
        return self.holding(self.summed(entries))

    def holding(self, data: Floats) -> Any:
        """The matrix with an entry for each distinct place. A copy skips SciPy's checks, which cost more than a product."""
        matrix = copy(self._blank)
        matrix.data = data
        return matrix

    def pivot_thresholds(self) -> list[float]:
        """The pivot thresholds in the order in which to try them, going by the factors made so far."""
        is_careful = self._pivots_left_diagonal and self._fills[PIVOTED] <= TOLERABLE_FILL * self._fills[DIAGONAL]
        return [PIVOTED, DIAGONAL] if is_careful else [DIAGONAL, PIVOTED]

    def panel_size(self) -> int:
        fill = max(self._fills.values())
        return WIDE_PANEL if (fill > WIDE_FILL * self.order if fill else self.order > WIDE_ORDER) else 1

    def note(self, pivot_threshold: float, lu: Any) -> None:
        self._fills[pivot_threshold] = lu.nnz
        if pivot_threshold == DIAGONAL and lu.nnz >= RISKY_ENTRIES:
            self._pivots_left_diagonal = np.mean(lu.perm_r != lu.perm_c) > STRAY_PIVOTS

    def factorised(self, data: Floats, pivot_threshold: float) -> tuple[Any, Places, Places] | None:
        """SuperLU's factors, and where each row and column stands in them. None if the matrix is singular."""
        if self.ordering is None:
            return None
        row_places, column_places, ordered = self.ordering
        permuted = ordered.matrix(data)
        if pivot_threshold == DIAGONAL and self.order > RISKY_ORDER and _weak_share(permuted) > STRAY_PIVOTS:
            pivot_threshold = PIVOTED
        lu = self._lu(permuted, pivot_threshold)
        return lu and (lu, row_places, column_places)

    def _lu(self, matrix: Any, pivot_threshold: float) -> Any:
        order, panel_size = "NATURAL" if pivot_threshold == DIAGONAL else "COLAMD", self.panel_size()
        factorise = splu if panel_size > 1 and self.order > RISKY_ORDER else _safe_lu
        try:
            lu = factorise(matrix, permc_spec=order, diag_pivot_thresh=pivot_threshold, relax=1, panel_size=panel_size)
        except RuntimeError:
            return None
        self.note(pivot_threshold, lu)
        return lu

    @cached_property
    def ordering(self) -> tuple[Ints, Ints, SparseLayout] | None:
        """Where each row and column goes for elimination, and the layout after that. None if structurally singular."""
        partners = _matching(self.rows, self.cols, self.order)
        if (partners < 0).any():
            return None
        column_places = _minimum_degree(partners[self.rows], self.cols, self.order)
        row_places = column_places[partners]
        return row_places, column_places, SparseLayout(row_places[self.rows], column_places[self.cols], self.order)


class ReducedLayout(SparseLayout):
    """The places of the nonzero entries after elimination, which may serve for one matrix only.

    So no order of elimination is planned, and partial pivoting is used, unless its factors have proved expensive, as those
    of a grid do. What was learnt from the layout `before` is carried over.
    """

    def __init__(self, matrix: Any, before: SparseLayout | None = None) -> None:
        self._lay_out(matrix.indices, matrix.indptr)
        self.rows, self.cols = matrix.indices.astype(np.intp), np.repeat(np.arange(self.order), np.diff(matrix.indptr))
        self._slots = np.arange(len(self.rows))
        self._transversal: Ints | None = None
        if isinstance(before, ReducedLayout) and before.order == self.order:
            self._transversal, self._fills = before._transversal, before._fills
            self._pivots_left_diagonal = before._pivots_left_diagonal

    def like(self, rows: Ints, cols: Ints, order: int) -> SparseLayout:
        distinct = SparseLayout(rows, cols, order)
        layout = ReducedLayout(distinct._blank)
        layout._slots = distinct._slots
        return layout

    def pivot_thresholds(self) -> list[float]:
        return super().pivot_thresholds() if _are_expensive(self._fills[PIVOTED], len(self.rows)) else [PIVOTED]

    def panel_size(self) -> int:
        return super().panel_size() if any(self._fills.values()) else 1

    def factorised(self, data: Floats, pivot_threshold: float) -> tuple[Any, Places, Places] | None:
        if pivot_threshold == DIAGONAL:
            return super().factorised(data, pivot_threshold)
        lu = self._lu(self.holding(data), pivot_threshold) if self._is_structurally_regular else None
        return lu and (lu, slice(None), slice(None))

    @cached_property
    def _is_structurally_regular(self) -> bool:
        """SuperLU is not safe on a matrix that is not. The last transversal nearly always still proves it."""
        if self._transversal is None or np.count_nonzero(self._transversal[self.cols] == self.rows) < self.order:
            self._transversal = _transversal(self._blank)
        return bool((self._transversal >= 0).all())


def _transversal(matrix: Any) -> Ints:
    """A row for each column, or −1. It is found as a flow, since SciPy's matching all but stalls on some columns."""
    order, each = matrix.shape[0], np.arange(matrix.shape[0])
    source, sink = 2 * order, 2 * order + 1
    heads = np.concatenate([matrix.indices + order, np.full(order, sink), each], dtype=np.int32)
    starts = np.concatenate([matrix.indptr, matrix.nnz + 1 + each, [len(heads)] * 2], dtype=np.int32)
    network = csr_array((np.ones(len(heads), np.int32), heads, starts), shape=(sink + 1, sink + 1))
    flow, rows = maximum_flow(network, source, sink, method="dinic").flow, np.full(order, -1)
    used = np.flatnonzero(flow.data[: flow.indptr[order]] > 0)
    rows[flow.indptr.searchsorted(used, side="right") - 1] = flow.indices[used] - order
    return rows


def _are_expensive(factor_entries: int, matrix_entries: int) -> bool:
    return factor_entries > max(EXPENSIVE_ENTRIES, EXPENSIVE_FILL * matrix_entries)


def _matching(rows: Ints, cols: Ints, order: int) -> Ints:
    """A column for each row, or −1. The caller's diagonal is kept where it can be."""
    lacks_diagonal = np.ones(order, dtype=bool)
    lacks_diagonal[rows[rows == cols]] = False
    if not lacks_diagonal.any():
        return np.arange(order)
    # The search starts greedily, so let it meet the diagonal entries first.
    turn = np.argsort(np.argsort(lacks_diagonal, kind="stable"))
    sequence = np.lexsort((rows != cols, turn[rows]))
    starts = np.searchsorted(turn[rows][sequence], np.arange(order + 1))
    graph = csr_array((np.ones(len(rows)), cols[sequence].astype(np.int32), starts.astype(np.int32)), (order, order))
    return maximum_bipartite_matching(graph, perm_type="column")[turn].astype(np.intp)


def _minimum_degree(rows: Ints, cols: Ints, order: int) -> Ints:
    """Each node's place in the elimination. Crowded nodes go last unexamined, as they make the search quadratic."""
    degrees = np.bincount(rows, minlength=order) + np.bincount(cols, minlength=order)
    crowded = degrees > max(40, 4 * np.sqrt(order), 4 * degrees.mean())
    kept = ~(crowded[rows] | crowded[cols]) | (rows == cols)
    dominant = csc_array((np.where(rows == cols, 1.0, 1e-9)[kept], (rows[kept], cols[kept])), (order, order))
    # SuperLU gives its ordering only with factors, and an incomplete LU that drops everything is the cheapest.
    places = spilu(
        dominant,
        drop_tol=0.5,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        options={"SymmetricMode": True},
        **NO_SUPERNODES,
    ).perm_c
    return np.argsort(np.argsort(places + order * crowded))


class Triangle:
    """The layout of a lower triangular matrix with a full diagonal, for substitution."""

    def __init__(self, rows: Ints, cols: Ints, order: int) -> None:
        """The places are distinct, and come column by column."""
        self._layout, self._on_diagonal = SparseLayout(rows, cols, order), rows == cols
        below, reached = self._layout.holding(1.0 * ~self._on_diagonal), np.ones(order)
        self._sweeps = 0
        while self._sweeps <= MOST_SWEEPS and (reached := below @ reached).any():
            self._sweeps += 1

    def solver(self, data: Floats) -> Factors:
        """Its solutions are not finite if the matrix is not finite or is singular."""
        if self._sweeps > MOST_SWEEPS:
            try:
                lu = _safe_lu(self._layout.holding(data), permc_spec="NATURAL", diag_pivot_thresh=0, **NO_SUPERNODES)
            except RuntimeError:
                return _singular
            return lambda b, transposed: lu.solve(b, "T" if transposed else "N")
        diagonal, below = data[self._on_diagonal], self._layout.holding(np.where(self._on_diagonal, 0.0, data))

        def solve(b: Floats, transposed: bool) -> Floats:
            solution = (b.T / diagonal).T
            for _ in range(self._sweeps):
                solution = ((b - (below.T if transposed else below) @ solution).T / diagonal).T
            return solution

        return solve


def _singular(b: Floats, transposed: bool) -> Floats:
    return np.full(b.shape, np.nan)


class SparseLU:
    """Solves with one matrix, taking the cheapest factors that prove accurate: borrowed, diagonal or pivoted."""

    def __init__(self, layout: SparseLayout, matrix: Any) -> None:
        self._layout, self._matrix = layout, matrix
        self._factors: _Factorisation | None = None
        self._preconditioner: _Factorisation | None = None
        self._gcr: Gcr | None = None
        self._pivot_thresholds = layout.pivot_thresholds()

    def borrow_factors(self, other: SparseLU, roughly: bool) -> None:
        if self._factors or other._layout is not self._layout:
            return
        offered = other._factors or (other._preconditioner if roughly else None)
        if offered is None or offered.is_singular:
            return
        change = np.abs(self._matrix.data - offered.entries)
        if roughly and offered.is_expensive and change.any():
            self._preconditioner, self._gcr = (
                offered,
                Gcr(self._matrix.dot, partial(offered, transposed=False), offered.rows),
            )
        elif (change <= BORROWING_DISTANCE * np.abs(offered.entries)).all():
            self._factors = offered

    def solve(self, b: Floats, transposed: bool, typical: Callable[[], Floats]) -> Floats:
        """NaN if the matrix is singular. `typical` gives the unknowns' sizes, should they be needed to factorise."""
        if not np.isfinite(b).all():
            return _singular(b, transposed)
        if self._gcr and not transposed and (solution := self._gcr.solve(b)) is not None:
            return solution
        self._preconditioner = self._gcr = None
        while True:
            if self._factors:
                solution, accurate = self._refined(self._factors, b, transposed)
                if accurate or self._factors.is_singular or not self._pivot_thresholds:
                    return solution
            self._factors = _Factorisation(self._layout, self._matrix, typical(), self._pivot_thresholds.pop(0))

    def estimate(self, b: Floats, typical: Callable[[], Floats]) -> Floats:
        return self._factors(b, False) if self._factors else self.solve(b, False, typical)

    @cached_property
    def absolute(self) -> Any:
        return self._layout.holding(np.abs(self._matrix.data))

    def _refined(self, factors: Factors, b: Floats, transposed: bool) -> tuple[Floats, bool]:
        matrix, absolute = (self._matrix.T, self.absolute.T) if transposed else (self._matrix, self.absolute)
        solution, previous = factors(b, transposed), np.inf
        for _ in range(REFINEMENTS):
            residual = b - matrix @ solution
            terms = absolute @ np.abs(solution) + np.abs(b)
            # Rows whose terms all but vanish cannot be held to their own size.
            error = (np.abs(residual) / (terms + (1e-6 * terms.max() + 1e-300))).max()
            if error <= BACKWARD_ERROR or not error < previous / 2:
                break
            solution, previous = solution + factors(residual, transposed), error
        return solution, bool(error <= 1000 * BACKWARD_ERROR)


def _weak_share(matrix: Any) -> float:
    """The fraction of the columns whose diagonal entry is too small to be their pivot. No column may be empty."""
    largest = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    return float(np.mean(np.abs(matrix.diagonal()) < DIAGONAL * largest))


class _Factorisation:
    """The LU factors of diag(rows) · matrix · diag(columns). Calling it solves with the unscaled matrix."""

    def __init__(self, layout: SparseLayout, matrix: Any, columns: Floats, pivot_threshold: float) -> None:
        self.entries, self.columns = matrix.data, columns
        # Scaling by sums makes the entries of long rows small, so they are not taken as pivots and spread no fill.
        self.rows = reciprocal(layout.holding(np.abs(matrix.data)) @ columns)
        scaled = matrix.data * self.rows[layout.rows] * columns[layout.cols]
        found = layout.factorised(scaled, pivot_threshold) if np.isfinite(scaled).all() else None
        self.is_singular = found is None
        if found:
            self._lu, self._row_places, self._column_places = found
        self.is_expensive = not self.is_singular and _are_expensive(self._lu.nnz, len(scaled))

    def __call__(self, b: Floats, transposed: bool) -> Floats:
        if self.is_singular:
            return _singular(b, transposed)
        permuted = np.empty(len(b))
        if transposed:
            permuted[self._column_places] = self.columns * b
            return self.rows * self._lu.solve(permuted, "T")[self._row_places]
        permuted[self._row_places] = self.rows * b
        return self.columns * self._lu.solve(permuted)[self._column_places]
