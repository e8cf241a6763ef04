"""The temperatures, or the pressures, at which mixtures have a given vapour fraction, such as their dew points.

Near its critical point a mixture can have two dew points at one pressure, and one with a dissolved gas can have two
bubble points. So the mixture is flashed along a whole line, from the side of the vapour to that of the liquid. Each
interval in which the phases change is narrowed by finer lines, and the roots are given in that order.

Weak spot: a two-phase region that lies wholly between two points of the finest line is missed.
"""

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.equilibrium.flash import Equilibrium, flash
from flowsheet.equilibrium.mixtures import Mixtures

# If a line finds no root, the next is tried.
LINE_POINTS = (40, 400)
NARROWING_POINTS, RELATIVE_WIDTH = 16, 3e-5
# The line has a point this far to each side of the present state, so that a root there needs no narrowing.
_BESIDE = 1e-5
# At a root the vapour fraction on one side is this close to the one wanted, unless it jumps across it.
_NEAR = 0.05
MOST_ROOTS = 2


class SaturationPoint(NamedTuple):
    """`value` is the temperature or the pressure, and `state` has one case."""

    value: float
    state: Equilibrium


def saturation_points(
    mixture: Mixtures, fraction: float, most_liquids: float, ends: tuple[float, float], *, by_pressure: bool
) -> list[SaturationPoint]:
    """The first roots for one mixture between the two `ends`, which begin on the vapour's side."""

    def states(values: Floats) -> tuple[Equilibrium, Floats]:
        line = mixture.take(np.zeros(len(values), np.intp))
        line = line.at(line.T, values) if by_pressure else line.at(values, line.P)
        found = flash(line, np.ones(len(values), bool), np.full(len(values), most_liquids))
        # A lone liquid, a lone vapour, or several phases with no more vapour than is wanted, or with more.
        kind = np.where((found.amounts > 0).sum(axis=0) == 1, found.amounts[0] > 0, 2.0 + (found.amounts[0] > fraction))
        return found, kind

    present = float((mixture.P if by_pressure else mixture.T)[0])
    for count in LINE_POINTS:
        values = np.unique(np.r_[np.geomspace(*ends, count), present * (1 - _BESIDE), present * (1 + _BESIDE)])
        values = values if ends[0] < ends[1] else values[::-1]
        roots: list[SaturationPoint] = []
        waiting = _changes(values, *states(values), fraction)
        while waiting and len(roots) < MOST_ROOTS:
            pair, state = waiting.pop()
            if abs(np.log(pair[0] / pair[1])) > RELATIVE_WIDTH:
                values = np.geomspace(pair[0], pair[1], NARROWING_POINTS)
                waiting += _changes(values, *states(values), fraction)
            elif (root := _root(pair, state, fraction)) is not None:
                roots.append(root)
        if roots:
            return roots
    return []


def _changes(values: Floats, found: Equilibrium, kind: Floats, fraction: float) -> list[tuple[Floats, Equilibrium]]:
    """The intervals that may hold a root, each with the states at its ends. The first along the line comes last."""
    vapor, is_lone = found.amounts[0], kind < 2
    # Between two states with no vapour there is no bubble point, unless a lone phase was only called a liquid.
    may_hold = (np.diff(kind) != 0) & ((vapor[1:] + vapor[:-1] > 0) | (is_lone[1:] != is_lone[:-1]) & (fraction == 1))
    intervals = (slice(k, k + 2) for k in np.flatnonzero(may_hold)[::-1])
    return [(values[own], Equilibrium(*(array[..., own] for array in found))) for own in intervals]


def _root(values: Floats, ends: Equilibrium, fraction: float) -> SaturationPoint | None:
    """The root in a narrow interval, if the vapour fraction passes the one wanted there."""
    vapor, count = ends.amounts[0].copy(), (ends.amounts > 0).sum(axis=0)
    side = int(np.argmin(np.where((count > 1) & (vapor > 0), np.abs(vapor - fraction), 2.0 - vapor)))
    # A lone phase may be renamed from vapour to liquid with no change in it.
    if abs(np.log(ends.density[0] / ends.density[1])) < _NEAR and count.min() == 1:
        vapor[count == 1] = np.round(vapor[side]) if count.max() > 1 else np.nan
    is_passed = vapor.min() <= fraction <= vapor.max() and vapor.max() > 0
    return (
        SaturationPoint(float(values[side]), Equilibrium(*(array[..., side] for array in ends))) if is_passed else None
    )
