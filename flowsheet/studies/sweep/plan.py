"""Cuts a sweep into neighbourhoods. The cuts depend on the cases alone, so the results cannot depend on who solves them."""

import math
from collections.abc import Iterator

import numpy as np

from flowsheet.arrays import Floats, Ints


def places_of(inputs: Floats) -> Floats:
    """Each input by its rank, from 0 to 1, so that "near" means the same in any unit and at any spacing."""
    ranks = [np.unique(column, return_inverse=True)[1] for column in inputs.T]
    return np.column_stack([rank / max(rank.max(), 1) for rank in ranks] or [np.zeros(len(inputs))])


def neighbourhoods(places: Floats) -> list[Ints]:
    """About √n sets of √n cases, each in the order given, and in the order of their first cases."""
    count = len(places)
    return sorted(map(np.sort, _cut(places, np.arange(count), math.isqrt(count))), key=lambda cases: cases[0])


def _cut(places: Floats, cases: Ints, parts: int) -> Iterator[Ints]:
    if parts == 1:
        yield cases
        return
    widest = np.argmax(np.ptp(places[cases], axis=0))
    cases, middle = cases[np.argsort(places[cases, widest], kind="stable")], len(cases) * (parts // 2) // parts
    yield from _cut(places, cases[:middle], parts // 2)
    yield from _cut(places, cases[middle:], parts - parts // 2)


def nearest(place: Floats, among: Floats) -> int:
    """Of those equally near, the last."""
    distances = np.round(((among - place) ** 2).sum(axis=1), 14)
    return len(among) - 1 - int(np.argmin(distances[::-1]))
