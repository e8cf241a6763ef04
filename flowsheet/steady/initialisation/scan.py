"""Looks for better starts for the design specifications, by setting each held value in turn along its whole range.

That leads out of a region where a specification is insensitive, as a liquid's flow is above the dew point, and from a
column that splits its feed at the wrong component to one that splits it at the right one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.continuation.manifold import Errors, Family

# A positive value is multiplied and divided by these factors, and so are the odds of a fraction.
FACTORS = np.array([1.25, 1.6, 2.2, 3.5, 7, 20, 100])
# A temperature goes only from a quarter to four times its value, since no correlation means anything further off.
TEMPERATURE_FACTORS = FACTORS**0.3
# Bisections towards a setting that has no solution, and towards one at which an error changes its sign.
EDGE_BISECTIONS, ROOT_BISECTIONS = 3, 6
STARTS_ON_A_LINE = 3

# From a point, solves with the parameter at one position set to a value. None if that fails.
Solver = Callable[[Floats, int, float], Floats | None]


class _Sample(NamedTuple):
    y: Floats
    errors: Floats

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.errors))


def scan(
    family: Family,
    errors: Errors,
    solved_at: Solver,
    y: Floats,
    positions: dict[int, Floats],
    least: Callable[[], float],
) -> Iterator[Floats]:
    """Starts, the most promising of each line first. Each line goes through the best point of the line before. In case
    that has led astray, the later lines are then drawn through y as well.

    `positions` gives each held value's factors, by its position in y.
    A start is where an error changes its sign, or where the errors are clearly less than the `least` so far.
    """
    best = first = _Sample(y, errors(y))
    for number, k in enumerate([*positions, *list(positions)[1:]]):
        if number >= len(positions) and best is first:
            return
        centre = best if number < len(positions) else first

        def sample(near: _Sample, setting: float, k: int = k) -> _Sample | None:
            found = solved_at(near.y, k, setting)
            return None if found is None or not np.isfinite(own := errors(found)).all() else _Sample(found, own)

        down, up = (
            _outwards(sample, centre, k, _settings(family, k, centre.y[k], positions[k], sign)) for sign in (-1, 1)
        )
        line = [*down[::-1], centre, *up]
        crossings = [
            (min(a.error, b.error), a, b, int(which))
            for a, b in pairwise(line)
            for which in np.flatnonzero((a.errors * b.errors < 0) & (np.abs(a.errors - b.errors) > 1e-3))
        ]
        crossings.sort(key=lambda crossing: crossing[0])
        starts = [_bisected(sample, k, *crossing[1:]) for crossing in crossings[:STARTS_ON_A_LINE]]
        nearest = min(line, key=lambda one: one.error)
        starts = sorted(starts + [nearest] * (nearest.error < 0.9 * least()), key=lambda one: one.error)
        yield from (one.y for one in starts[:STARTS_ON_A_LINE])
        best = min([nearest, *starts], key=lambda one: one.error)


def _settings(family: Family, k: int, value: float, steps: Floats, sign: int) -> Floats:
    lower, upper, factors = family.lower[k], family.upper[k], steps**sign
    if lower < value < upper < np.inf and lower > -np.inf:
        odds = factors**2 * (value - lower) / (upper - value)
        return lower + (upper - lower) * odds / (1 + odds)
    if lower >= 0 and value > 0:
        return np.clip(value * factors, lower, upper)
    return np.unique(np.clip(value + sign * max(abs(value), family.nominal[k]) * (steps**2 - 1), lower, upper))[::sign]


def _outwards(
    sample: Callable[[_Sample, float], _Sample | None], near: _Sample, k: int, settings: Floats
) -> list[_Sample]:
    """It goes on past one setting that has no solution. After two, it looks for the last that has."""
    found, failed = [near], list[float]()
    for setting in settings.tolist():
        found, failed = ([*found, one], []) if (one := sample(found[-1], setting)) else (found, [*failed, setting])
        if len(failed) == 2:
            break
    for _ in range(EDGE_BISECTIONS if failed else 0):
        middle = (found[-1].y[k] + failed[0]) / 2
        found, failed = ([*found, one], failed) if (one := sample(found[-1], middle)) else (found, [middle])
    return found[1:]


def _bisected(
    sample: Callable[[_Sample, float], _Sample | None], k: int, a: _Sample, b: _Sample, which: int
) -> _Sample:
    for _ in range(ROOT_BISECTIONS):
        if (middle := sample(a, (a.y[k] + b.y[k]) / 2)) is None:
            break
        a, b = (middle, b) if middle.errors[which] * a.errors[which] > 0 else (a, middle)
    return min(a, b, key=lambda one: abs(one.errors[which]))
