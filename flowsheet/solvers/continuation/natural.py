"""Cheap, rough solves for starting values. Nothing here decides convergence: the real solve follows."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.linearisation import broad_scale, evaluate
from flowsheet.solvers.methods.dogleg import dogleg
from flowsheet.solvers.methods.loop import Halt, iterate
from flowsheet.solvers.scaling import automatic
from flowsheet.steady.block_problem import BlockProblem

ROUGH_TOLERANCE = 1e-7
STEPS, CORRECTOR_STEPS = 40, 10
# A Newton step of more than this many times the unknowns' scale is given up.
MAX_LEAP = 100
# After a Newton step this short, the error is well within the rough tolerance.
LAST_LEAP = math.sqrt(ROUGH_TOLERANCE) / 10
LONGEST_CORRECTION = 0.1
MAX_STRIDES, SHORTEST_STRIDE, MAX_DESCENTS = 60, 1e-4, 3


def settle(problem: BlockProblem, start: Floats, steps: int = STEPS) -> Floats | None:
    """A point close to a root, left in the value vector; or None."""
    with np.errstate(all="ignore"):
        point = evaluate(problem, start)
        for event in islice(iterate(problem, point, dogleg(problem)), steps) if point.defined else ():
            model = event.model if isinstance(event, Halt) else event.trial.model
            move = model.correction(event.point.f)
            is_close = (np.abs(move) <= ROUGH_TOLERANCE * broad_scale(problem, event.point.x)).all()
            if is_close and np.abs(model.rows * event.point.f).max() <= ROUGH_TOLERANCE:
                return evaluate(problem, event.point.x + move).x
    return None


def leap(problem: BlockProblem, start: Floats, steps: int = CORRECTOR_STEPS, *, wary: bool = False) -> Floats | None:
    """Like `settle`, by full Newton steps. They cross the kinks, such as a phase boundary, at which a descent stops.

    If it is `wary`, it gives up on steps that could be leading to another branch.
    """
    with np.errstate(all="ignore"):
        point, lengths = evaluate(problem, start), [np.inf, np.inf]
        for _ in range(steps):
            if not point.defined:
                break
            model = automatic(problem, point, problem.jacobian(point.x))
            move = model.correction(point.f)
            lengths.append(np.abs(model.newton).max())
            problem.work.iterations += 1
            if not lengths[-1] < min(MAX_LEAP, 3 * max(lengths[-3:-1])):
                break
            if wary and len(lengths) > 3 and not closes_in(lengths[-1], lengths[-2]):
                break
            point = evaluate(problem, point.x + kept_inside(problem, point.x, move))
            if lengths[-1] <= LAST_LEAP and np.abs(model.rows * point.f).max() <= ROUGH_TOLERANCE:
                return point.x
    return None


def closes_in(length: Any, before: Any) -> Any:
    """Whether a Newton step after the first shows that the root ahead is the nearest one."""
    return length <= np.minimum(np.maximum(before / 2, ROUGH_TOLERANCE), LONGEST_CORRECTION)


def follow(
    problem: BlockProblem, start: Floats, move_to: Callable[[float], None], stride: float = 1.0
) -> tuple[Floats, float]:
    """Carries a root at t = 0 towards t = 1. Returns the last one reached and its t, to which it has moved."""
    t, x, trend, descents = 0.0, start, np.zeros(len(start)), 0
    for _ in range(MAX_STRIDES):
        stride, before = min(stride, 1 - t), problem.work.iterations
        move_to(t + stride)
        found = leap(problem, extrapolated(problem, x, trend * stride))
        if found is None and descents < MAX_DESCENTS and (stride < 0.01 or (t + stride == 1 and t > 0.9)):
            # Trace amounts fall steeply at the very end, and a root can jump: no shorter stride helps with those.
            found = settle(problem, x)
            descents += found is None
        if found is None:
            stride /= 3
        else:
            t, x, trend = t + stride, found, (found - x) / stride
            stride *= 2.5 if problem.work.iterations - before <= CORRECTOR_STEPS / 2 else 1.3
        if t >= 1 or stride < SHORTEST_STRIDE:
            break
    if t < 1:
        move_to(t)
    return x, t


def extrapolated(problem: BlockProblem, x: Floats, move: Floats) -> Floats:
    """What heads for a bound closes on it geometrically."""
    gap = np.where(move < 0, x - problem.lower, problem.upper - x)
    with np.errstate(all="ignore"):
        return x + np.where(np.isfinite(gap) & (gap > 0), move / (1 + np.abs(move) / gap), np.where(gap > 0, move, 0.0))


def between(start: Floats, end: Floats, t: float) -> Floats:
    """Fractions move evenly in their odds, and other positive values in their logarithms: purity costs by the decade."""
    if t >= 1:
        return end
    with np.errstate(all="ignore"):
        are_positive = (start > 0) & (end > 0)
        are_fractions = are_positive & (start < 1) & (end < 1)
        odds = (start / (1 - start)) ** (1 - t) * (end / (1 - end)) ** t
        return np.where(
            are_fractions,
            odds / (1 + odds),
            np.where(are_positive, start ** (1 - t) * end**t, start + t * (end - start)),
        )
