"""Array types, and index arithmetic on ragged arrays."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

PIECE = 100_000


def starts_of(counts: Ints) -> Ints:
    """Where each of several runs, laid end to end, starts."""
    return counts.cumsum() - counts


def runs(starts: Ints, counts: Ints) -> Ints:
    """The concatenation of range(start, start + count)."""
    found = (starts - starts_of(counts)).repeat(counts)
    return found + np.arange(len(found))


def pieces(count: int) -> list[slice]:
    """Parts of a range, at least one, short enough that work on each stays in the cache and needs little memory."""
    return [slice(start, start + PIECE) for start in range(0, max(count, 1), PIECE)]


def repeats(counts: Ints) -> tuple[Ints, Ints]:
    """For runs laid end to end: each item's run, and its position in that run."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - starts_of(counts)[run]


def firsts(keys: Ints) -> Ints:
    """Where each run of equal keys starts."""
    is_first = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
    return is_first.nonzero()[0]


def joined(arrays: list[Ints]) -> Ints:
    return np.concatenate(arrays) if arrays else np.zeros(0, np.intp)


def padded(array: NDArray[Any], size: int, filler: float) -> NDArray[Any]:
    return np.r_[array, np.full(size - len(array), filler, array.dtype)]


def by_value(keys: Ints) -> list[tuple[int, Ints]]:
    """Each distinct key, ascending, with the positions that hold it."""
    if len(keys) == 0:
        return []
    if len(keys) == 1 or keys.min() == keys.max():
        return [(int(keys[0]), np.arange(len(keys)))]
    order = keys.argsort(kind="stable")
    cuts = pairwise([*firsts(keys[order]).tolist(), len(keys)])
    return [(int(keys[order[start]]), order[start:stop]) for start, stop in cuts]


def positions_in(haystack: Ints, needles: Ints) -> Ints:
    """Where each needle stands in a haystack of distinct values, or -1."""
    if len(haystack) == 0:
        return np.full(len(needles), -1)
    low, high = haystack.min(), haystack.max()
    span, count = high - low, len(haystack) + len(needles)
    if span < 2 * count + 4000:
        table = np.full(span + 3, -1)
        table[haystack - low + 1] = np.arange(len(haystack))
        return table.take(needles - (low - 1), mode="clip")
    if span < min(500 * count, 2**26):
        # A table that is mostly gaps is left unfilled, and what it says is checked instead.
        places = np.empty(span + 1, np.int32)
        places[haystack - low] = np.arange(len(haystack))
        found = places.take(needles - low, mode="clip").astype(np.intp)
        return np.where(haystack.take(found, mode="clip") == needles, found, -1)
    order = haystack.argsort()
    ascending = haystack[order]
    found = ascending.searchsorted(needles)
    return np.where(ascending.take(found, mode="clip") == needles, order.take(found, mode="clip"), -1)
