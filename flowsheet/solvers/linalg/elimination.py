"""Eliminates the intermediates from an augmented matrix, by the chain rule in reverse.

A property method has tens of intermediates for each unknown, and an LU that carries them all is slow. So each
intermediate is given its adjoint, the sparse row of the equations' derivatives by it. That is a sum over the rows that
read it, so one sparse product finds a whole level. The adjoints of the unknowns are the columns of the Jacobian.

Entries that are exactly zero drop out, and with them all that lies behind a branch that is not taken. An intermediate
whose elimination would fill the matrix, such as a sum that every equation reads, keeps its row and its column.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from flowsheet.arrays import Floats, Ints, runs

try:
    # SciPy's product without its checks and copies, which take four times as long as the product of a column's level.
    from scipy.sparse._sparsetools import csr_matmat
except ImportError:
    csr_matmat = None

# An intermediate is kept if more equations than this depend on it, or if it would spread more entries than this.
MAX_DEPENDANTS, MAX_FILL = 200, 10_000
# Elimination pays up to this many levels, and one more for every so many intermediates.
MAX_LEVELS, INTERMEDIATES_PER_LEVEL = 60, 100


def level_starts(rows: Ints, cols: Ints, hidden: int) -> list[int] | None:
    """Cuts the intermediates into runs that read none of their own, or gives None if those would be too many."""
    last_read = np.full(hidden + 1, -1)
    np.maximum.at(last_read, np.minimum(rows, hidden), np.where(cols < rows, cols, -1))
    last_read, starts = np.maximum.accumulate(last_read[:hidden]), [0]
    while starts[-1] < hidden:
        if len(starts) > MAX_LEVELS + hidden // INTERMEDIATES_PER_LEVEL:
            return None
        starts.append(int(last_read.searchsorted(starts[-1])))
    return starts


class Elimination:
    """The transpose of an augmented matrix, laid out for elimination. `starts` are from `level_starts`.

    Adjoints are numbered in the order in which they are found: the equations' own, which are unit rows, then the
    intermediates' from the last to the first, and then the unknowns'.
    """

    def __init__(self, rows: Ints, cols: Ints, size: int, hidden: int, starts: list[int]) -> None:
        self._size, self._hidden, order = size, hidden, size + hidden
        is_pivot = (rows == cols) & (rows < hidden)
        self._pivots, self._pivot_rows = np.flatnonzero(is_pivot), rows[is_pivot]
        backwards = np.arange(order - 1, size - 1, -1, dtype=np.int32)
        readers = np.concatenate([backwards, np.arange(size, dtype=np.int32)])[rows]
        read = np.concatenate([backwards, np.arange(order, order + size, dtype=np.int32)])[cols]
        # Transposing a matrix with one entry in each row sorts the entries in linear time. The pivots go first, unused.
        read[is_pivot] = 0
        places = np.arange(len(rows) + 1, dtype=np.int32)
        by_column = csr_array((readers, read, places), shape=(len(rows), order + size)).tocsc()
        self._order, self._readers, self._starts = by_column.indices.astype(np.intp), by_column.data, by_column.indptr
        self._levels = list(pairwise([order - start for start in reversed(starts)]))
        self._input_counts = np.bincount(readers, minlength=order)
        self._most_inputs = int(self._input_counts[size:].max(initial=1))

    def reduced(self, entries: Floats, *, may_keep: bool) -> csc_array:
        """The augmented matrix of the intermediates that are kept, and the unknowns. Its columns are not sorted."""
        size, order = self._size, self._size + self._hidden
        weights, pivots = entries[self._order], np.bincount(self._pivot_rows, entries[self._pivots], self._hidden)
        if (pivots != -1).any():
            weights /= np.concatenate([np.ones(size), -pivots[::-1]])[self._readers]
        adjoints, kept = _Adjoints(size, order + size, len(entries)), []
        for first, last in self._levels:
            longest = adjoints.add(self._starts[first : last + 1], self._readers, weights)
            if may_keep and longest > min(MAX_DEPENDANTS, MAX_FILL // self._most_inputs):
                lengths = np.diff(adjoints.starts[first : last + 1])
                fills = (lengths > MAX_DEPENDANTS) | ((lengths - 1) * (self._input_counts[first:last] - 2) > MAX_FILL)
                kept += adjoints.replace_by_units(first, fills)
        adjoints.add(self._starts[order:], self._readers, weights)
        starts = adjoints.starts[order:]
        own = slice(starts[0], starts[-1])
        data, rows, starts = adjoints.data[own].copy(), adjoints.indices[own].copy(), starts - starts[0]
        if kept:
            # Those kept were found from the last to the first, and numbered after the equations.
            counts, kept_rows, kept_data = zip(*reversed(kept), strict=True)
            places = np.r_[len(kept) + np.arange(size), np.arange(len(kept))[::-1]].astype(np.int32)
            data, rows = np.concatenate([*kept_data, data]), places[np.concatenate([*kept_rows, rows])]
            starts = np.cumsum(np.r_[0, counts, np.diff(starts)], dtype=np.int32)
        return csc_array((data, rows, starts), shape=(adjoints.width, adjoints.width))


class _Adjoints:
    """A matrix in compressed rows that grows by combinations of its own rows. It starts as the identity."""

    def __init__(self, width: int, height: int, room: int) -> None:
        self.width, self._count, self._longest = width, width, 1
        self.starts, self._lengths = np.arange(height + 1, dtype=np.int32), np.ones(height, np.int32)
        self.indices, self.data = np.empty(width + 2 * room, np.int32), np.empty(width + 2 * room)
        self.indices[:width], self.data[:width] = np.arange(width), 1.0

    def add(self, starts: Any, rows: Any, weights: Floats) -> int:
        """Appends a weighted sum of `rows` for each of the runs between `starts`. Returns the length of the longest."""
        first, count, end = self._count, len(starts) - 1, int(self.starts[self._count])
        terms = slice(int(starts[0]), int(starts[-1]))
        if end + min((terms.stop - terms.start) * self._longest, count * self.width) > len(self.data):
            self._make_room(end, min(int(self._lengths.take(rows[terms]).sum()), count * self.width))
        found, indices, data = self.starts[first : first + count + 1], self.indices[end:], self.data[end:]
        if csr_matmat:
            ends = np.empty(count + 1, np.int32)
            csr_matmat(
                count, self.width, starts, rows, weights, self.starts, self.indices, self.data, ends, indices, data
            )
        else:
            sums = csr_array((weights[terms], rows[terms], starts - starts[0]), (count, first))
            sums @= csr_array((self.data[:end], self.indices[:end], self.starts[: first + 1]), (first, self.width))
            ends, indices[: sums.nnz], data[: sums.nnz] = sums.indptr, sums.indices, sums.data
        np.add(ends, end, out=found)
        longest = int(np.subtract(ends[1:], ends[:-1], out=self._lengths[first : first + count]).max(initial=0))
        self._count, self._longest = first + count, max(self._longest, longest)
        return longest

    def _make_room(self, end: int, needed: int) -> None:
        if end + needed > len(self.data):
            indices, data = np.empty(2 * end + needed, np.int32), np.empty(2 * end + needed)
            indices[:end], data[:end] = self.indices[:end], self.data[:end]
            self.indices, self.data = indices, data

    def replace_by_units(self, first: int, chosen: Any) -> list[tuple[int, Ints, Floats]]:
        """Gives each chosen row, from `first` on, a new column with its only entry. Returns each as a column of the
        reduced matrix: its length, its rows and its entries, which are those that it had and −1 on the diagonal.
        """
        starts, lengths = self.starts[first : self._count + 1], self._lengths[first : self._count]
        columns = []
        for row in np.flatnonzero(chosen).tolist():
            own = slice(starts[row], starts[row + 1])
            columns.append((lengths[row] + 1, np.append(self.indices[own], self.width), np.append(self.data[own], -1)))
            self.indices[own.start], self.data[own.start], lengths[row] = self.width, 1.0, 1
            self.width += 1
        if columns:
            left = runs(starts[:-1].astype(np.intp), lengths.astype(np.intp))
            starts[1:] = starts[0] + np.cumsum(lengths)
            self.indices[starts[0] : starts[-1]], self.data[starts[0] : starts[-1]] = (
                self.indices[left],
                self.data[left],
            )
        return columns
