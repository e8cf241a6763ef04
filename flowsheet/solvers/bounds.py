"""Keeps steps inside the bounds."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.linearisation import broad_scale, evaluate, probe_vector
from flowsheet.solvers.problem import Point, Problem

# A move that would cross a bound leaves this fraction of the gap, because an equation, such as a logarithm, is
# often undefined on the bound.
GAP_LEFT = 0.01
# A whole move is shortened for a bound only down to this fraction. Below it, that unknown alone is cut short.
MIN_SHORTENING = 0.1


def distance_to_bound(problem: Problem, x: Floats, direction: Floats) -> Floats:
    """Each unknown's distance from the bound that it is heading for."""
    return np.where(direction < 0, x - problem.lower, problem.upper - x)


def kept_inside(problem: Problem, x: Floats, move: Floats) -> Floats:
    """The move, with each part that would cross a bound cut short. A part that ends on its bound may do so."""
    gap = distance_to_bound(problem, x, move)
    crosses = np.abs(move) > gap * (1 + 1e-12)
    return np.where(crosses, np.copysign((1 - GAP_LEFT) * gap, move), move)


def perturbed(problem: Problem, x: Floats, fraction: float) -> Point | None:
    """A point nearby where f is defined, off the bounds and off any symmetry that x has. Upwards is tried first."""
    width = np.minimum(broad_scale(problem, x), problem.upper - problem.lower)
    upwards = fraction * width * probe_vector(len(x))
    for move in (upwards, -upwards):
        point = evaluate(problem, x + np.where(distance_to_bound(problem, x, move) > upwards, move, -move))
        if point.defined:
            return point
    return None


def shortened_or_projected(problem: Problem, x: Floats, move: Floats) -> Floats:
    """The move, shortened to stay inside. That keeps its direction, and so any linear equation that holds.

    An unknown that is all but on its bound would leave no step, so that part alone is cut short instead.
    """
    fractions = np.divide(kept_inside(problem, x, move), move, out=np.ones(len(x)), where=move != 0)
    return kept_inside(problem, x, move * fractions[fractions >= MIN_SHORTENING].min(initial=1))
