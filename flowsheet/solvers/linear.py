"""Sparse LU factorisation that is fast first and careful when it has to be.

The fast way keeps pivots on the diagonal, in a minimum-degree order found once for each layout. That is not always
stable, so every solution is checked by its backward error, refined, and if need be found again with partial pivoting.

Reference: Arioli, Demmel and Duff, "Solving sparse linear systems with sparse backward error" (1989).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.sparse.linalg import spilu, splu

from flowsheet.solvers.matrix import Indices, reciprocal
from flowsheet.solvers.problem import Vector

Factors = Callable[[Vector, bool], Vector]

BACKWARD_ERROR = 1e-13
REFINEMENTS = 4
# Factors of another matrix are tried only if no entry differs by more than this fraction.
BORROWING_DISTANCE = 1e-3
# Supernodes cost more than they save on the narrow matrices that flowsheets have.
NO_SUPERNODES = {"relax": 1, "panel_size": 1}


class Layout:
    """The distinct places of a square matrix's entries, column by column."""

    def __init__(self, rows: Indices, cols: Indices, order: int) -> None:
        places, self._slots = np.unique(cols.astype(np.int64) * order + rows, return_inverse=True)
        self.cols, self.rows = np.divmod(places, order)
        self.order = order
        self._indices = self.rows.astype(np.int32)
        self._starts = np.searchsorted(self.cols, np.arange(order + 1)).astype(np.int32)

    def matrix(self, entries: Vector) -> Any:
        data = np.bincount(self._slots, entries, len(self.rows)).astype(float, copy=False)
        return csc_array((data, self._indices, self._starts), shape=(self.order, self.order))

    @cached_property
    def ordering(self) -> tuple[Indices, Indices, Layout] | None:
        """Where each row and column goes for elimination, and the layout after that. None if structurally singular."""
        partners = _matching(self.rows, self.cols, self.order)
        if (partners < 0).any():
            return None
        column_places = _minimum_degree(partners[self.rows], self.cols, self.order)
        row_places = column_places[partners]
        return row_places, column_places, Layout(row_places[self.rows], column_places[self.cols], self.order)


def _matching(rows: Indices, cols: Indices, order: int) -> Indices:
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


def _minimum_degree(rows: Indices, cols: Indices, order: int) -> Indices:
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


def triangular_solver(lower: Any) -> Factors:
    """Substitution with a lower triangular matrix. It gives NaN if the matrix is not finite or is singular."""
    try:
        lu = splu(lower, permc_spec="NATURAL", diag_pivot_thresh=0, **NO_SUPERNODES)
    except RuntimeError:
        return _singular
    return lambda b, transposed: lu.solve(b, "T" if transposed else "N")


def _singular(b: Vector, transposed: bool) -> Vector:
    return np.full(b.shape, np.nan)


class SparseLU:
    """Solves with one matrix, taking the cheapest factors that prove accurate: borrowed, diagonal or pivoted."""

    def __init__(self, layout: Layout, matrix: Any) -> None:
        self._layout, self._matrix = layout, matrix
        self._factors: Factors | None = None
        self._factorised_entries: Vector = matrix.data
        self._pivot_thresholds = [0.01, 1.0]

    def borrow_factors(self, other: SparseLU) -> None:
        if self._factors or other._factors in (None, _singular) or other._layout is not self._layout:
            return
        entries = other._factorised_entries
        if (np.abs(self._matrix.data - entries) <= BORROWING_DISTANCE * np.abs(entries)).all():
            self._factors, self._factorised_entries = other._factors, entries

    def solve(self, b: Vector, transposed: bool, typical: Callable[[], Vector]) -> Vector:
        """NaN if the matrix is singular. `typical` gives the unknowns' sizes, should they be needed to factorise."""
        if not np.isfinite(b).all():
            return _singular(b, transposed)
        while True:
            if self._factors:
                solution, accurate = self._refined(self._factors, b, transposed)
                if accurate or self._factors is _singular or not self._pivot_thresholds:
                    return solution
            self._factors = self._factorise(typical(), self._pivot_thresholds.pop(0))
            self._factorised_entries = self._matrix.data

    @cached_property
    def _absolute(self) -> Any:
        return abs(self._matrix)

    def _refined(self, factors: Factors, b: Vector, transposed: bool) -> tuple[Vector, bool]:
        matrix, absolute = (self._matrix.T, self._absolute.T) if transposed else (self._matrix, self._absolute)
        solution, previous = factors(b, transposed), np.inf
        for _ in range(REFINEMENTS):
            residual = b - matrix @ solution
            terms = absolute @ np.abs(solution) + np.abs(b)
            # Rows whose terms all but vanish cannot be held to their own size.
            error = np.max(np.abs(residual) / (terms + 1e-6 * terms.max() + 1e-300))
            if error <= BACKWARD_ERROR or not error < previous / 2:
                break
            solution, previous = solution + factors(residual, transposed), error
        return solution, bool(error <= 1000 * BACKWARD_ERROR)

    def _factorise(self, columns: Vector, pivot_threshold: float) -> Factors:
        layout = self._layout
        # Scaling by sums makes the entries of long rows small, so they are not taken as pivots and spread no fill.
        rows = reciprocal(self._absolute @ columns)
        entries = self._matrix.data * rows[layout.rows] * columns[layout.cols]
        if layout.ordering is None or not np.isfinite(entries).all():
            return _singular
        row_places, column_places, ordered = layout.ordering
        try:
            lu = splu(
                ordered.matrix(entries),
                permc_spec="NATURAL" if pivot_threshold < 1 else "COLAMD",
                diag_pivot_thresh=pivot_threshold,
                **NO_SUPERNODES,
            )
        except RuntimeError:
            return _singular

        def solve(b: Vector, transposed: bool) -> Vector:
            permuted = np.empty(len(b))
            if transposed:
                permuted[column_places] = columns * b
                return rows * lu.solve(permuted, "T")[row_places]
            permuted[row_places] = rows * b
            return columns * lu.solve(permuted)[column_places]

        return solve
