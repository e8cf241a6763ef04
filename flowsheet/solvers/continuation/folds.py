"""Carries a root past a point where its path turns back, as a reactor's does where it ignites.

Each stride goes along the last one, and Newton's method returns to the path across it, with t as one more unknown.
Unlike `solvers.path` it does not ask the path to be smooth, so it crosses a phase boundary.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.continuation.natural import CORRECTOR_STEPS, extrapolated
from flowsheet.solvers.linearisation import broad_scale, evaluate, norm
from flowsheet.solvers.scaling import automatic
from flowsheet.steady.block_problem import BlockProblem

MAX_STRIDES = 50
# Lengths are relative to the unknowns' scale.
FIRST_STRIDE, SHORTEST_STRIDE, LONGEST_STRIDE = 0.1, 0.005, 0.5
LONGEST_CORRECTION, CLOSE_ENOUGH = 3.0, 1e-4
NUDGE = 1e-6


def past_fold(problem: BlockProblem, x: Floats, t: float, move_to: Callable[[float], None]) -> Floats:
    """From a root at some t above zero to the last one reached, which is close to that at t = 1 if all goes well."""
    with np.errstate(all="ignore"):
        stride, trend, rise = FIRST_STRIDE, _moves(problem, x, t, move_to)[1], 0.0
        for _ in range(MAX_STRIDES):
            scale = broad_scale(problem, x)
            factor = stride / np.float64(norm(trend / scale))
            predicted = extrapolated(problem, x, factor * trend)
            found = _corrected(problem, predicted, _moved(t, factor * rise), trend / scale**2, move_to)
            if found is None:
                stride /= 3
            else:
                trend, rise, (x, t) = found[0] - x, found[1] - t, found
                stride = min(2 * stride, LONGEST_STRIDE)
            if t >= 1 or stride < SHORTEST_STRIDE:
                break
    return x


def _corrected(
    problem: BlockProblem, x: Floats, t: float, normal: Floats, move_to: Callable[[float], None]
) -> tuple[Floats, float] | None:
    """Where the path meets the plane through x that has this normal."""
    for _ in range(CORRECTOR_STEPS):
        newton, tangent = _moves(problem, x, t, move_to)
        rise = float(-(normal @ newton) / (normal @ tangent))
        move = newton + rise * tangent
        length = np.abs(move / broad_scale(problem, x)).max()
        problem.work.iterations += 1
        if not length < LONGEST_CORRECTION:
            break
        x, t = x + kept_inside(problem, x, move), _moved(t, rise)
        if max(length, abs(rise)) < CLOSE_ENOUGH:
            return x, t
    return None


def _moves(problem: BlockProblem, x: Floats, t: float, move_to: Callable[[float], None]) -> tuple[Floats, Floats]:
    """The Newton step, and how it changes with t. They are not finite where the equations are undefined."""
    move_to(t + NUDGE)
    ahead = evaluate(problem, x)
    move_to(t)
    point = evaluate(problem, x)
    if not (point.defined and ahead.defined):
        return np.full(len(x), np.nan), np.full(len(x), np.nan)
    model = automatic(problem, point, problem.jacobian(point.x))
    return model.correction(point.f), model.correction(ahead.f - point.f) / NUDGE


def _moved(t: float, rise: float) -> float:
    return float(np.clip(t + rise, t / 2, 1.5 * t))
