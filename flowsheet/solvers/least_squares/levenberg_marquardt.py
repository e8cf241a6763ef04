"""The Levenberg-Marquardt method: a local minimum of ‖r(b)‖² within bounds.

Each step minimises a quadratic model in a trust region. The model's Hessian is Gauss-Newton's JᵀJ, or the exact one.
The parameters are scaled by the lengths of the columns of J, so the steps do not depend on their units.

Weak spots: it ends at the nearest minimum, or on a plateau where a parameter has lost its effect.

Reference: J. J. Moré, "The Levenberg-Marquardt algorithm: implementation and theory" (1978).
"""

import math

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.least_squares.objective import EPSILON, FitPoint, SumOfSquares, norm
from flowsheet.solvers.least_squares.quadratic import Quadratic, ReducedJacobian

FINAL_TOLERANCE = 1e-12
# Directions with a smaller singular value do not keep the iteration going.
WEAK_DIRECTION = 1e-11
# A cautious fit's longest relative step. It keeps a parameter with little effect from jumping onto a plateau.
CAUTIOUS_STEP = 1.0


def minimise(
    objective: SumOfSquares,
    point: FitPoint,
    *,
    newton: bool = False,
    tolerance: float = FINAL_TOLERANCE,
    iterations: int = 1000,
    rival: float = math.inf,
) -> FitPoint:
    """Go downhill until only the share `tolerance` of the residual could still be removed, or no step helps.

    A descent that is too slow to get below the sum of squares `rival` is given up.
    """
    if not point.defined:
        return point
    longest, radius, memory = np.zeros(len(point.x)), 0.0, 1.0
    history: list[float] = []
    for _ in range(iterations):
        linear = ReducedJacobian(objective, point)
        if linear.offset(WEAK_DIRECTION) <= tolerance * math.sqrt(point.rss) + EPSILON * objective.scale:
            break
        history.append(point.rss)
        if objective.work.exhausted or (len(history) > 6 and 20 * (history[-6] - point.rss) < point.rss - rival):
            break
        # Scaling by the longest that each column has been stops a parameter from running away as its effect fades.
        longest = np.maximum(memory * longest, linear.lengths)
        weights = np.where(longest > 0, longest, 1.0)
        radius = radius or max(norm(longest * point.x), 1e-4 * math.sqrt(point.rss))
        if (sizes := objective.work.sizes) is not None:
            weights, radius = (
                1 / np.maximum(sizes, np.abs(point.x)),
                min(radius, CAUTIOUS_STEP) if len(history) > 1 else CAUTIOUS_STEP / 4,
            )
        curvature = objective.curvature(point) if newton else None
        before = radius
        better, radius = _advance(objective, point, Quadratic(linear, weights, curvature), weights, radius)
        # Old lengths decay only while the radius grows. Otherwise a vanishing column would take over the step.
        memory = 0.7 if radius > before else 1.0
        if (
            better is None
            and tolerance <= FINAL_TOLERANCE
            and linear.offset(WEAK_DIRECTION) > 1e-5 * math.sqrt(point.rss)
        ):
            # The gradient is not zero, yet no step helps. A short column may be blocking the others,
            # so relative changes are limited too.
            longest = np.maximum(longest, np.nan_to_num(math.sqrt(point.rss) / np.abs(point.x), posinf=0.0))
            weights = np.where(longest > 0, longest, 1.0)
            model = Quadratic(linear, weights, curvature)
            better, radius = _advance(objective, point, model, weights, math.sqrt(point.rss))
        if better is None:
            return _polish(objective, point, linear, tolerance) if tolerance <= FINAL_TOLERANCE else point
        is_drifting = better.rss > 0.97 * point.rss and norm((better.x - point.x) * weights) > CAUTIOUS_STEP / 2
        is_creeping = better.rss > 0.995 * point.rss and len(history) > 5
        if sizes is not None and tolerance > FINAL_TOLERANCE and (is_drifting or is_creeping):
            break
        point = better
        objective.work.iterated(point.rss)
    return point


def _advance(
    objective: SumOfSquares, point: FitPoint, model: Quadratic, weights: Floats, radius: float
) -> tuple[FitPoint | None, float]:
    """One trust-region step. Returns a lower point, or None if any gain would be lost in rounding, and the next radius."""
    below, above = (objective.lower - point.x) * weights, (objective.upper - point.x) * weights
    noise = EPSILON * (point.rss + math.sqrt(point.rss) * objective.scale)
    for _ in range(40):
        step, damping, free = model.step(radius, below, above)
        expected, length = model.decrease(step), norm(step)
        if not noise < expected < math.inf or objective.work.exhausted:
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


def _polish(objective: SumOfSquares, point: FitPoint, linear: ReducedJacobian, tolerance: float) -> FitPoint:
    """Gauss-Newton steps for the last digits. The sum of squares is flat there, so a step must reduce the gradient."""
    for _ in range(30):
        offset, length = linear.offset(WEAK_DIRECTION), math.sqrt(point.rss)
        step = linear.step(WEAK_DIRECTION)
        if offset <= tolerance * length or objective.work.exhausted or not np.isfinite(step).all():
            break
        trial = objective.at(point.x + step)
        if math.sqrt(trial.rss) > length * (1 + 1e-7) + 100 * EPSILON * objective.scale:
            break
        linear = ReducedJacobian(objective, trial)
        if linear.offset(WEAK_DIRECTION) > 0.95 * offset:
            break
        point = trial
        objective.work.iterated(point.rss)
    return point
