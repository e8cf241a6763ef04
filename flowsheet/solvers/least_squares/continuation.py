"""The continuation method of de Villiers and Glasser, for a poor start b⁰.

It minimises ‖F(b) + (k^q − 1) F(b⁰)‖ as k goes from 0, where b⁰ is an exact fit, to 1, which is the real problem.
Each step predicts the next minimum along a tangent, and corrects it with a few Levenberg-Marquardt steps.

Weak spot: the minimum that it follows may vanish on the way, or end at one that is only local.

Reference: de Villiers and Glasser, SIAM J. Numer. Anal. 18 (1981), 1139.
"""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.least_squares.levenberg_marquardt import minimise
from flowsheet.solvers.least_squares.objective import FitPoint, SumOfSquares, norm
from flowsheet.solvers.least_squares.quadratic import Quadratic, ReducedJacobian

CORRECTORS = ("gauss-newton", "newton")
# The paper's equations 14, 15 and 16.
PREDICTORS = ("newton", "gauss-newton", "haselgrove")

FIRST_K_STEP, MIN_K_STEP, MAX_K_STEP = 0.025, 0.004, 0.1
PATH_TOLERANCE, PATH_ITERATIONS = 1e-3, 10


@dataclass(frozen=True)
class ContinuationOptions:
    """How to follow the minimum. `steps` is a number of even steps in k, or None to adapt them."""

    corrector: str = "gauss-newton"
    q: float = 2
    predictor: str = "haselgrove"
    steps: int | None = None

    def __post_init__(self) -> None:
        if self.corrector not in CORRECTORS:
            raise ValueError(f"unknown corrector {self.corrector!r}: choose from {', '.join(CORRECTORS)}")
        if self.predictor not in PREDICTORS:
            raise ValueError(f"unknown predictor {self.predictor!r}: choose from {', '.join(PREDICTORS)}")
        if not isinstance(self.q, Real) or not 1 <= float(self.q) < math.inf:
            raise ValueError(f"the exponent q must be a number of at least 1, not {self.q!r}")
        if self.steps is not None and (not isinstance(self.steps, Integral) or self.steps < 1):
            raise ValueError(f"the number of steps must be a whole number of at least 1, not {self.steps!r}")


class _ShiftedResiduals(SumOfSquares):
    """One member of the family of problems: the residuals plus a constant."""

    def __init__(self, whole: SumOfSquares, shift: Floats) -> None:
        super().__init__(whole.problem, whole.lower, whole.upper, whole.scale + norm(shift), whole.work)
        self.shift = shift

    def at(self, x: Floats) -> FitPoint:
        point = super().at(x)
        return FitPoint(point.x, point.residual + self.shift)


def minimise_by_continuation(objective: SumOfSquares, start: FitPoint, options: ContinuationOptions) -> FitPoint:
    """The minimum that the path from `start` leads to."""
    return minimise(objective, follow_minimum(objective, start, options), newton=options.corrector == "newton")


def follow_minimum(objective: SumOfSquares, start: FitPoint, options: ContinuationOptions) -> FitPoint:
    """The end of the path, loosely corrected."""
    if not start.defined:
        return start
    newton = options.corrector == "newton"
    point = FitPoint(start.x, np.zeros_like(start.residual), objective.jacobian(start))
    k, k_step = 0.0, 1 / options.steps if options.steps else FIRST_K_STEP
    tangent = _tangent(objective, point, start.residual, options)
    tangent_change = np.zeros_like(tangent)
    while k < 1 and not objective.work.exhausted:
        ahead = 1.0 if k + k_step > 1 - 1e-9 else k + k_step
        # Predicting in k^q, not in k, avoids the zero tangent at k = 0.
        rise = ahead**options.q - k**options.q
        member = _ShiftedResiduals(objective, (ahead**options.q - 1) * start.residual)
        stay = FitPoint(point.x, point.residual + rise * start.residual, point.jacobian)
        predicted = member.at(point.x + rise * (tangent + 0.5 * rise * tangent_change))
        guess = min(predicted, stay, key=lambda p: p.rss)
        corrected = minimise(member, guess, newton=newton, tolerance=PATH_TOLERANCE, iterations=PATH_ITERATIONS)
        if options.steps is None:
            error = _prediction_error(objective.jacobian(point), point.x, predicted.x, corrected.x)
            if error > 0.5 and k_step > MIN_K_STEP:
                k_step = max(k_step / 2, MIN_K_STEP)
                continue
            if error < 0.2:
                k_step = min(1.5 * k_step, MAX_K_STEP)
        k, point = ahead, corrected
        previous, tangent = tangent, _tangent(member, point, start.residual, options)
        if options.predictor == "haselgrove" and rise > 0:
            tangent_change = np.nan_to_num((tangent - previous) / rise, posinf=0.0, neginf=0.0)
    return objective.at(point.x)


def _tangent(objective: SumOfSquares, point: FitPoint, initial: Floats, options: ContinuationOptions) -> Floats:
    """The derivative of the minimum's position by k^q."""
    linear = ReducedJacobian(objective, point)
    exact = options.predictor == "newton" or (options.predictor == "haselgrove" and options.corrector == "newton")
    weights = np.where(linear.lengths > 0, linear.lengths, 1.0)
    model = Quadratic(linear, weights, objective.curvature(point) if exact else None)
    # The path starts with no gradient, which would hold a parameter on its bound; the prediction is clipped anyway.
    free = linear.free if point.rss else objective.lower < objective.upper
    tangent = model.solve(initial @ linear.jacobian / weights, 0.0, free) / weights
    return tangent if np.isfinite(tangent).all() else np.zeros_like(tangent)


def _prediction_error(jacobian: Floats, before: Floats, predicted: Floats, corrected: Floats) -> float:
    """The length of the correction, as a fraction of the whole step."""
    weights = np.linalg.norm(jacobian, axis=0)
    move = norm(weights * (corrected - before))
    return norm(weights * (corrected - predicted)) / move if move else 0.0
