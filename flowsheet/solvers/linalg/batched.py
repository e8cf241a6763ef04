"""The Jacobian of many copies of one small system, held as a stack of dense matrices.

The copies are interleaved: entry i of copy k stands at i · copies + k, among the intermediates as among the unknowns.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy import sparse

from flowsheet.arrays import Floats, Ints
from flowsheet.solvers.linalg.matrix import Matrix, reciprocal


class BatchedPattern:
    """Forms each copy's Schur complement by forward substitution, for all the copies and all the unknowns at once."""

    def __init__(self, rows: Ints, cols: Ints, size: int, hidden: int, copies: int) -> None:
        self._size, self._hidden, self._copies = size, hidden, copies
        on_diagonal = (rows == cols) & (rows < hidden)
        self._diagonal, self._diagonal_rows = np.flatnonzero(on_diagonal), rows[on_diagonal]
        others = np.flatnonzero(~on_diagonal)
        self._others = others = others[np.argsort(rows[others], kind="stable")]
        self._cols, self._starts = cols[others], np.searchsorted(rows[others], np.arange(hidden + size + 1))
        # Rows that read none of one another are substituted together.
        last_read, edges = np.full(hidden // copies, -1), [0]
        first = (rows[others] % copies == 0) & (rows[others] < hidden) & (self._cols < hidden)
        np.maximum.at(last_read, rows[others][first] // copies, self._cols[first] // copies)
        for row, read in enumerate(last_read.tolist()):
            if read * copies >= edges[-1]:
                edges.append(row * copies)
        self._levels = list(pairwise(sorted({*edges, hidden, hidden + size})))

    def matrix(self, entries: Floats) -> BatchedMatrix:
        hidden, order, width = self._hidden, self._hidden + self._size, self._size // self._copies
        diagonal, data = np.bincount(self._diagonal_rows, entries[self._diagonal], hidden), entries[self._others]
        response = np.zeros((order, width))
        response[hidden:] = np.repeat(np.eye(width), self._copies, axis=0)
        for first, last in self._levels:
            starts = self._starts[first : last + 1]
            part = slice(starts[0], starts[-1])
            rows = sparse.csr_array((data[part], self._cols[part], starts - starts[0]), (last - first, order))
            response[first:last] = rows @ response / (-diagonal[first:last, None] if first < hidden else 1.0)
        stacks = response.reshape(-1, self._copies, width).transpose(1, 0, 2)
        return BatchedMatrix(np.ascontiguousarray(stacks[:, -width:]), stacks[:, :-width])


class BatchedMatrix(Matrix):
    """`stack` and `response` are indexed by copy, row and column. It is singular if any copy is."""

    def __init__(self, stack: Floats, response: Floats) -> None:
        self._stack, self._response, self.size = stack, response, len(stack) * stack.shape[1]
        self._inverse: Floats | None = None

    def times(self, p: Floats, transposed: bool) -> Floats:
        return _product(self._stack, p, transposed)

    def absolute_times(self, d: Floats) -> Floats:
        return _product(np.abs(self._stack), d)

    def hidden_response(self, p: Floats) -> Floats:
        return _product(self._response, p)

    def solve(self, b: Floats, transposed: bool, typical: Floats) -> Floats:
        if self._inverse is None:
            rows, self._inverse = reciprocal(self.absolute_times(typical)), np.full(self._stack.shape, np.nan)
            with suppress(np.linalg.LinAlgError):
                inverse = np.linalg.inv(_scaled(self._stack, rows, typical)).astype(float, copy=False)
                self._inverse = _scaled(inverse, typical, rows)
        # One step of refinement makes an inverse as accurate as factors.
        solution = _product(self._inverse, b, transposed)
        return solution + _product(self._inverse, b - self.times(solution, transposed), transposed)

    def regularised(
        self, rows: Floats, columns: Floats, damping: float, transposed: bool
    ) -> Callable[[Floats], Floats]:
        scaled = _scaled(self._stack, rows, columns)
        if not np.isfinite(scaled).all():
            return lambda b: np.full(self.size, np.nan)
        left, values, right = np.linalg.svd(scaled)
        gains = (values / (values**2 + damping**2))[:, None, :]
        return lambda b: _product((left * gains) @ right, b, not transposed)


def _product(stack: Floats, p: Floats, transposed: bool = False) -> Floats:
    """Each copy's matrix times its part of p, which is a vector or has several columns."""
    parts = p.reshape(stack.shape[2], len(stack), -1).transpose(1, 0, 2)
    return ((stack.transpose(0, 2, 1) if transposed else stack) @ parts).transpose(1, 0, 2).reshape(-1, *p.shape[1:])


def _scaled(stack: Floats, rows: Floats, columns: Floats) -> Floats:
    return rows.reshape(-1, len(stack)).T[:, :, None] * stack * columns.reshape(-1, len(stack)).T[:, None, :]
