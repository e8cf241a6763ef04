"""Moves along a curve: a step, a turn round a corner, and the search for a turning point between two stations."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.trace.curve import Curve, Station

# The most that a correction may move a point, as a fraction of the step; and the cosine of the sharpest turn in one.
FURTHEST, STRAIGHT_ENOUGH = 0.3, 0.95
# Two turning points, or two branches, that lie closer together than this may not be told apart.
FINEST = 2e-5
# Where no longer step succeeds, there is a corner or an end. A corner is passed by this much, in one of so many parts.
SHORTEST, CORNER, CORNER_TRIES = 1e-7, 1e-3, 6


def direction(curve: Curve, station: Station) -> Floats:
    return station.tangent / curve.length(station.tangent)


def heading(curve: Curve, station: Station) -> int:
    """Whether the input rises or falls; 0 where rounding would decide that."""
    derivative = direction(curve, station)[-1]
    return int(np.sign(derivative)) if abs(derivative) > 1e-13 * abs(station.y[-1]) else 0


def step(curve: Curve, here: Station, length: float) -> Station | None:
    onwards = direction(curve, here)
    predicted, held = here.y + length * onwards, int(np.argmax(np.abs(onwards / curve.scale)))
    found = curve.corrected(predicted, held, onwards)
    return _smooth(curve, here, predicted, found, held)


def step_to(curve: Curve, here: Station, held: int, value: float) -> Station | None:
    """To where one part has that value, if that lies smoothly ahead."""
    predicted = here.y + (value - here.y[held]) / here.tangent[held] * here.tangent
    predicted[held] = value
    return _smooth(curve, here, predicted, curve.corrected(predicted, held), held)


def _smooth(
    curve: Curve, here: Station, predicted: Floats, found: tuple[Floats, Floats] | None, held: int
) -> Station | None:
    if found is None:
        return None
    (y, tangent), length = found, curve.length(predicted - here.y)
    before, after = (vector / curve.scale / np.linalg.norm(vector / curve.scale) for vector in (here.tangent, tangent))
    if not (curve.length(y - predicted) <= FURTHEST * length + 1e-12 and abs(before @ after) >= STRAIGHT_ENOUGH):
        return None
    chord = (y - here.y) / curve.scale
    derivatives = before[-1], after[-1] * np.sign(before @ after), chord[-1] / np.linalg.norm(chord)
    if length > FINEST and abs(y[-1] - here.y[-1]) > 1e-11 * abs(y[-1]) and _may_turn_twice(*derivatives):
        return None
    return curve.station(y, held, here.tangent) if length <= FINEST or curve.is_continued(here.y, y, held) else None


def _may_turn_twice(first: float, last: float, mean: float) -> bool:
    """Whether the parabola with these derivatives of the input, at the ends and on average, dips towards zero between."""
    s = np.linspace(0, 1, 11)
    derivatives = np.sign(first) * (first + (last - first) * s + (6 * mean - 3 * (first + last)) * s * (1 - s))
    return bool(first * last > 0 and derivatives.min() < 0.5 * min(abs(first), abs(last)))


def round_corner(curve: Curve, here: Station, ends: tuple[float, float]) -> Station | None:
    """Past a kink, however sharp: some part goes on the way it was going, and the others are solved for."""
    onwards = direction(curve, here)
    fastest = np.argsort(-np.abs(onwards / curve.scale), kind="stable")[:CORNER_TRIES].tolist()
    for held in dict.fromkeys([curve.input, *fastest]):
        ahead, further = np.where(np.arange(len(onwards)) == held, np.sign(onwards) * curve.scale, 0.0), 0.0
        for reach in (CORNER, CORNER / 100) if ahead.any() else ():
            y = here.y + 10 * SHORTEST * onwards + reach * ahead
            y[-1] = np.clip(y[-1], *ends)
            if found := curve.corrected(y, held):
                distance = curve.broad_length(found[0] - here.y, here.y)
                # Across a jump, a shorter reach leads no nearer.
                if distance <= max(30 * reach, further / 5) and (there := curve.station(found[0], held, ahead)):
                    return there
                further = distance
    return None


def blocked_part(curve: Curve, here: Station) -> tuple[int, float] | None:
    """The unknown that is about to meet a bound, and that bound."""
    ahead = here.y + CORNER * direction(curve, here)
    lower, upper = curve.bounds(ahead)
    beyond = np.maximum(lower - ahead, ahead - upper) / curve.scale
    k = int(np.argmax(beyond))
    return (k, float(curve.bounds(here.y)[int(ahead[k] > upper[k])][k])) if beyond[k] > 1e-9 else None


class _Lost(Exception):
    pass


def turning_point(curve: Curve, here: Station, there: Station) -> Station | None:
    """Where the input's derivative is zero, as a function of an unknown that moves steadily from here to there."""
    from scipy.optimize import brentq

    first, last, chord = direction(curve, here), direction(curve, there), there.y - here.y
    steadiness = np.where((first * last > 0) & (first * chord > 0), np.minimum(np.abs(first), np.abs(last)), 0)
    held = int(np.argmax(steadiness / curve.scale))

    def at(share: float) -> tuple[Floats, Floats]:
        found = curve.corrected(here.y + share * chord, held)
        if found is None or curve.length(found[0] - here.y) > 3 * curve.length(chord):
            raise _Lost
        return found

    def derivative(share: float) -> float:
        tangent = {0.0: first, 1.0: last}[share] if share in (0, 1) else at(share)[1]
        return float(tangent[-1] / tangent[held])

    try:
        y = at(brentq(derivative, 0, 1, xtol=1e-13, disp=False))[0] if steadiness[held] else None
    except (_Lost, ValueError):
        return None
    return None if y is None else curve.station(y, held, chord, even_singular=True)
