"""Damped Gauss-Newton and Newton: a trust region that does not depend on the units of the parameters."""

import math

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.least_squares.objective import EPSILON, Objective, Point, norm
from flowsheet.solvers.least_squares.quadratic import Linearisation, Quadratic

TIGHT = 1e-12
# Directions with a smaller singular value do not keep the iteration going.
WEAK = 1e-11
# Relative to the parameters, so that one with little effect cannot leap onto a plateau.
CAUTIOUS_STEP = 1.0


def descend(
    objective: Objective,
    point: Point,
    *,
    newton: bool = False,
    tolerance: float = TIGHT,
    iterations: int = 1000,
    rival: float = math.inf,
) -> Point:
    """Go downhill until only the share `tolerance` of the residual could still be removed, or no step helps.

    A descent that is too slow to get below the sum of squares `rival` is given up.
    """
    if not point.defined:
        return point
    longest, radius, memory = np.zeros(len(point.x)), 0.0, 1.0
    history: list[float] = []
    for _ in range(iterations):
        linear = Linearisation(objective, point)
        if linear.offset(WEAK) <= tolerance * math.sqrt(point.rss) + EPSILON * objective.scale:
            break
        history.append(point.rss)
        if objective.progress.exhausted or (len(history) > 6 and 20 * (history[-6] - point.rss) < point.rss - rival):
            break
        # Remembering long columns keeps a parameter from running away as its effect fades.
        longest = np.maximum(memory * longest, linear.lengths)
        weights = np.where(longest > 0, longest, 1.0)
        radius = radius or max(norm(longest * point.x), 1e-4 * math.sqrt(point.rss))
        if (sizes := objective.progress.sizes) is not None:
            weights, radius = (
                1 / np.maximum(sizes, np.abs(point.x)),
                min(radius, CAUTIOUS_STEP) if len(history) > 1 else CAUTIOUS_STEP / 4,
            )
        curvature = objective.curvature(point) if newton else None
        before = radius
        better, radius = _advance(objective, point, Quadratic(linear, weights, curvature), weights, radius)
        # They are forgotten only while the model is trusted, or a vanishing column would take over the step.
        memory = 0.7 if radius > before else 1.0
        if better is None and tolerance <= TIGHT and linear.offset(WEAK) > 1e-5 * math.sqrt(point.rss):
            # Stuck on a derivative: a short column may be blocking the others, so limit relative changes too.
            longest = np.maximum(longest, np.nan_to_num(math.sqrt(point.rss) / np.abs(point.x), posinf=0.0))
            weights = np.where(longest > 0, longest, 1.0)
            model = Quadratic(linear, weights, curvature)
            better, radius = _advance(objective, point, model, weights, math.sqrt(point.rss))
        if better is None:
            return _polish(objective, point, linear, tolerance) if tolerance <= TIGHT else point
        is_drifting = better.rss > 0.97 * point.rss and norm((better.x - point.x) * weights) > CAUTIOUS_STEP / 2
        is_creeping = better.rss > 0.995 * point.rss and len(history) > 5
        if sizes is not None and tolerance > TIGHT and (is_drifting or is_creeping):
            break
        point = better
        objective.progress.iterated(point.rss)
    return point


def _advance(
    objective: Objective, point: Point, model: Quadratic, weights: Floats, radius: float
) -> tuple[Point | None, float]:
    """A lower point, if one can be told from rounding, and the next radius."""
    below, above = (objective.lower - point.x) * weights, (objective.upper - point.x) * weights
    noise = EPSILON * (point.rss + math.sqrt(point.rss) * objective.scale)
    for _ in range(40):
        step, damping, free = model.step(radius, below, above)
        expected, length = model.decrease(step), norm(step)
        if not noise < expected < math.inf or objective.progress.exhausted:
            break
        x = np.where(step <= below, objective.lower, np.where(step >= above, objective.upper, point.x + step / weights))
        trial = objective.at(x)
        if trial.defined and point.rss - trial.rss < 0.75 * expected:
            # Geodesic acceleration: the trial shows how the valley bends, so the step can bend with it.
            bend = trial.residual - point.residual - model.linear.jacobian @ (trial.x - point.x)
            correction = model.solve(bend @ model.linear.jacobian / weights, damping, free)
            if 1e-3 * length < norm(correction) < 0.5 * length:
                trial = min(trial, objective.at(trial.x + correction / weights), key=lambda p: p.rss)
        ratio = (point.rss - trial.rss) / expected
        if ratio < 0.25:
            radius = min(radius, length) * (0.5 if ratio > -1 else 0.25)
        elif ratio > 0.75:
            radius = max(radius, 2 * length)
        if ratio > 1e-4:
            return trial, radius
    return None, radius


def _polish(objective: Objective, point: Point, linear: Linearisation, tolerance: float) -> Point:
    """The sum of squares is flat over the last half of the digits, so these steps are judged by the gradient."""
    for _ in range(30):
        offset, length = linear.offset(WEAK), math.sqrt(point.rss)
        step = linear.step(WEAK)
        if offset <= tolerance * length or objective.progress.exhausted or not np.isfinite(step).all():
            break
        trial = objective.at(point.x + step)
        if math.sqrt(trial.rss) > length * (1 + 1e-7) + 100 * EPSILON * objective.scale:
            break
        linear = Linearisation(objective, trial)
        if linear.offset(WEAK) > 0.95 * offset:
            break
        point = trial
        objective.progress.iterated(point.rss)
    return point
