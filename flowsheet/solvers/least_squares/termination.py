"""Whether a point is a minimum within the bounds, and not a plateau or a stage on the way to infinity."""

import math
from enum import Enum

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.least_squares.objective import FitPoint, SumOfSquares, norm, unit_columns
from flowsheet.solvers.least_squares.quadratic import Quadratic, ReducedJacobian

# A direction whose singular value is below this, with columns of length one, is not determined by the data.
DEFICIENT = 1e-9
# Residuals below this share of the measurements are a perfect fit.
PERFECT = 1e-10


class Termination(Enum):
    """How a fit ended, in words for the user."""

    PERFECT = "the model fits the measurements exactly"
    MINIMUM = "the sum of squares is at a minimum"
    UNDEFINED = "the model cannot be evaluated at the starting values"
    PLATEAU = "the model has stopped responding to a parameter, which is far from a useful value"
    RUNAWAY = "the parameters run off without limit, so the measurements may not determine them"
    SADDLE = "the sum of squares is level here, but not at a minimum"
    SLOPING = "the sum of squares still slopes where the method stopped"

    @property
    def converged(self) -> bool:
        return self in (Termination.PERFECT, Termination.MINIMUM)


def termination_at(objective: SumOfSquares, point: FitPoint, start: Floats) -> Termination:
    """Whether a fit from `start` has converged at this point and, if not, what went wrong."""
    if not point.defined:
        return Termination.UNDEFINED
    linear = ReducedJacobian(objective, point)
    length = math.sqrt(point.rss)
    perfect = length <= PERFECT * objective.scale
    if (not perfect and not linear.lengths.any()) or _is_on_plateau(objective, point, linear):
        return Termination.PLATEAU
    if not _is_stationary(objective, point, linear):
        return Termination.MINIMUM if _is_singular_minimum(objective, point, linear) else Termination.SLOPING
    rank = linear.rank(DEFICIENT)
    if rank < np.count_nonzero(linear.free):
        # Parameters confounded by the model's form are so everywhere; at a coincidence, such as two equal
        # rates, only here; in a limit, such as a/(b + x) for huge a and b, all around but not far away.
        shifts = np.where(linear.free, np.sin(1.0 + np.arange(len(start))), 0.0)
        if _rank(objective, linear, point.x + 0.1 * shifts * np.where(point.x == 0, 1.0, point.x)) > rank:
            if not perfect and _newton(objective, point, linear).spectrum(linear.free)[0].min(initial=0.0) < -1e-6:
                return Termination.SADDLE
        elif any(_rank(objective, linear, np.where(linear.free, x, point.x)) > rank for x in (start, 1e-6 * point.x)):
            return Termination.RUNAWAY
    return Termination.PERFECT if perfect else Termination.MINIMUM


def _is_stationary(objective: SumOfSquares, point: FitPoint, linear: ReducedJacobian) -> bool:
    offset = linear.offset(DEFICIENT)
    if offset <= 1e-5 * math.sqrt(point.rss) + PERFECT * objective.scale:
        return True
    # A model with noise of its own, such as an integrator's, stops short of that, but with little left to move.
    return offset <= 1e-6 * objective.scale and bool((np.abs(linear.step(DEFICIENT)) <= 1e-6 * np.abs(point.x)).all())


def _is_on_plateau(objective: SumOfSquares, point: FitPoint, linear: ReducedJacobian) -> bool:
    """Whether a parameter has no effect here but has one at another size, as the rate of a spent exponential."""
    size = objective.scale or math.sqrt(point.rss)
    faint = (linear.lengths * np.abs(point.x) <= 1e-10 * size) & (point.x != 0)
    for j in np.flatnonzero(faint & (objective.lower < point.x) & (point.x < objective.upper)):
        for factor in (0.1, 10.0, 1e-3, 1e-8, 0.0):
            other = objective.moved(point, int(j), factor * point.x[j])
            if other.defined and norm(other.residual - point.residual) > 1e-6 * size:
                return True
    return False


def _rank(objective: SumOfSquares, linear: ReducedJacobian, x: Floats) -> int:
    """The rank at x, counting only what is clearly above the threshold of deficiency."""
    jacobian = objective.derivatives(objective.clip(x))[:, linear.free]
    if not np.isfinite(jacobian).all():
        return 0
    return int(np.count_nonzero(np.linalg.svd(unit_columns(jacobian)[0], compute_uv=False) > 100 * DEFICIENT))


def _newton(objective: SumOfSquares, point: FitPoint, linear: ReducedJacobian) -> Quadratic:
    curvature = objective.curvature(point)
    return Quadratic(linear, _diagonal(linear, np.diag(curvature)), curvature)


def _diagonal(linear: ReducedJacobian, curvature: Floats) -> Floats:
    weights = np.hypot(linear.lengths, np.sqrt(np.abs(curvature)))
    return np.where(weights > 0, weights, 1.0)


def _is_singular_minimum(objective: SumOfSquares, point: FitPoint, linear: ReducedJacobian) -> bool:
    """Whether the exact Hessian shows a minimum where the Jacobian loses rank, as for b^2 fitted to -1."""
    values, _, gradient = _newton(objective, point, linear).spectrum(linear.free)
    if not len(values) or values.min() < -1e-6:
        return False
    firm = values > 1e-6
    # A flat direction of the Hessian could be a valley that falls for ever, so it must have no gradient along it.
    flat = norm(gradient[~firm]) <= 1e-13 * math.sqrt(point.rss)
    return flat and float(gradient[firm] @ (gradient[firm] / values[firm])) <= 1e-12 * point.rss
