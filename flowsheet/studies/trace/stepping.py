"""Moves along a model's curve: the test of a smooth step, the passing of a kink, and the search for a turning point."""

from __future__ import annotations

import numpy as np

from flowsheet.solvers.continuation.arclength import MAX_CORRECTION
from flowsheet.solvers.continuation.predictor_corrector import CurvePoint, CurveStep
from flowsheet.studies.trace.curve import ModelCurve, SteadyPoint

# The cosine of the sharpest turn in one smooth step.
MIN_TRACE_COSINE = 0.95
# Two turning points, or two branches, that lie closer together than this may not be told apart.
RESOLUTION = 2e-5
# Where even a step this short fails, the curve has a kink or an end.
MIN_TRACE_STEP = 1e-7
# To pass a kink, one entry of y is moved on by this distance. The input is tried, and then so many of the fastest.
KINK_REACH, KINK_TRIES = 1e-3, 6


def heading(curve: ModelCurve, point: SteadyPoint) -> int:
    """1 if the input rises along the curve, −1 if it falls, and 0 if rounding would decide which."""
    derivative = curve.direction(point)[-1]
    return int(np.sign(derivative)) if abs(derivative) > 1e-13 * abs(point.t) else 0


def step_to(curve: ModelCurve, here: SteadyPoint, held: int, value: float) -> SteadyPoint | None:
    """The point at which the entry `held` has that value, if one smooth step leads there."""
    predicted = here.y + (value - here.y[held]) / here.tangent[held] * here.tangent
    predicted[held] = value
    if (found := curve.corrected(predicted, held)) is None:
        return None
    return smooth_end(curve, CurveStep(here, curve.distance(predicted - here.y), predicted, found), held)


def smooth_end(curve: ModelCurve, step: CurveStep[SteadyPoint], held: int) -> SteadyPoint | None:
    """The end of a step, unless the step strays, turns sharply, may hide two turning points or leaves its branch."""
    here, y, cosine = step.start, step.end.y, curve.cosine(step)
    if not (curve.distance(y - step.predicted) <= MAX_CORRECTION * step.length + 1e-12):
        return None
    if not abs(cosine) >= MIN_TRACE_COSINE:
        return None
    if step.length > RESOLUTION:
        directions = np.array([here.tangent, np.sign(cosine) * step.end.tangent, y - here.y]) / curve.scale
        derivatives = directions[:, -1] / np.linalg.norm(directions, axis=1)
        if abs(y[-1] - here.t) > 1e-11 * abs(y[-1]) and _may_turn_twice(*derivatives):
            return None
        if not curve.on_same_branch(here.y, y, held):
            return None
    return curve.steady_point(y, held, here.tangent)


def _may_turn_twice(first: float, last: float, mean: float) -> bool:
    """Whether the input's derivative dips towards zero within a step, going by a parabola with these ends and this mean."""
    s = np.linspace(0, 1, 11)
    derivatives = np.sign(first) * (first + (last - first) * s + (6 * mean - 3 * (first + last)) * s * (1 - s))
    return bool(first * last > 0 and derivatives.min() < 0.5 * min(abs(first), abs(last)))


def past_kink(curve: ModelCurve, here: SteadyPoint, ends: tuple[float, float]) -> SteadyPoint | None:
    """A point beyond a kink, however sharp. One entry of y goes on the way it was going, and the others are solved for."""
    onwards = curve.direction(here)
    fastest = np.argsort(-np.abs(onwards / curve.scale), kind="stable")[:KINK_TRIES].tolist()
    for held in dict.fromkeys([curve.input, *fastest]):
        ahead, further = np.where(np.arange(len(onwards)) == held, np.sign(onwards) * curve.scale, 0.0), 0.0
        for reach in (KINK_REACH, KINK_REACH / 100) if ahead.any() else ():
            y = here.y + 10 * MIN_TRACE_STEP * onwards + reach * ahead
            y[-1] = np.clip(y[-1], *ends)
            if found := curve.corrected(y, held):
                distance = curve.nominal_distance(found.y - here.y, here.y)
                # The distance shrinks with the reach at a kink, but not across a jump.
                if distance <= max(30 * reach, further / 5) and (there := curve.steady_point(found.y, held, ahead)):
                    return there
                further = distance
    return None


def bound_ahead(curve: ModelCurve, here: SteadyPoint) -> tuple[int, float] | None:
    """The place in y of an unknown that is about to meet a bound, and that bound; or None."""
    ahead = here.y + KINK_REACH * curve.direction(here)
    lower, upper = curve.bounds(ahead)
    beyond = np.maximum(lower - ahead, ahead - upper) / curve.scale
    k = int(np.argmax(beyond))
    return (k, float(curve.bounds(here.y)[int(ahead[k] > upper[k])][k])) if beyond[k] > 1e-9 else None


class _OffCurve(Exception):
    """The corrector has lost the curve between two of its points."""


def turning_point(curve: ModelCurve, here: SteadyPoint, there: SteadyPoint) -> SteadyPoint | None:
    """The turning point between two points: the zero of the input's derivative by an unknown that does not turn."""
    from scipy.optimize import brentq

    first, last, chord = curve.direction(here), curve.direction(there), there.y - here.y
    steadiness = np.where((first * last > 0) & (first * chord > 0), np.minimum(np.abs(first), np.abs(last)), 0)
    held = int(np.argmax(steadiness / curve.scale))

    def at(share: float) -> CurvePoint:
        found = curve.corrected(here.y + share * chord, held)
        if found is None or curve.distance(found.y - here.y) > 3 * curve.distance(chord):
            raise _OffCurve
        return found

    def derivative(share: float) -> float:
        tangent = {0.0: first, 1.0: last}[share] if share in (0, 1) else at(share).tangent
        return float(tangent[-1] / tangent[held])

    try:
        y = at(brentq(derivative, 0, 1, xtol=1e-13, disp=False)).y if steadiness[held] else None
    except (_OffCurve, ValueError):
        return None
    return None if y is None else curve.steady_point(y, held, chord, even_singular=True)
