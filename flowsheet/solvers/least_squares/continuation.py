"""De Villiers and Glasser's continuation: minimise |F(b) + (k^q - 1) F(b0)| as k goes from 0 to 1."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.least_squares.descent import descend
from flowsheet.solvers.least_squares.objective import Matrix, Objective, Point, norm
from flowsheet.solvers.least_squares.quadratic import Linearisation, Quadratic

CORRECTORS = ("gauss-newton", "newton")
# The paper's equations 14, 15 and 16.
PREDICTORS = ("newton", "gauss-newton", "haselgrove")

FIRST, SHORTEST, LONGEST = 0.025, 0.004, 0.1
LOOSE, CORRECTIONS = 1e-3, 10


@dataclass(frozen=True)
class Path:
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


class _Shifted(Objective):
    """One member of the family of problems: the residuals plus a constant."""

    def __init__(self, whole: Objective, shift: Floats) -> None:
        super().__init__(whole.problem, whole.lower, whole.upper, whole.scale + norm(shift), whole.progress)
        self.shift = shift

    def at(self, x: Floats) -> Point:
        point = super().at(x)
        return Point(point.x, point.residual + self.shift)


def follow(objective: Objective, start: Point, path: Path) -> Point:
    """The minimum that the path from `start` leads to."""
    return descend(objective, approach(objective, start, path), newton=path.corrector == "newton")


def approach(objective: Objective, start: Point, path: Path) -> Point:
    """The end of the path, loosely corrected."""
    if not start.defined:
        return start
    newton = path.corrector == "newton"
    point = Point(start.x, np.zeros_like(start.residual), objective.jacobian(start))
    k, stride = 0.0, 1 / path.steps if path.steps else FIRST
    derivative = _derivative(objective, point, start.residual, path)
    turn = np.zeros_like(derivative)
    while k < 1 and not objective.progress.exhausted:
        ahead = 1.0 if k + stride > 1 - 1e-9 else k + stride
        # Predicting in k^q, not in k, avoids the zero derivative at k = 0.
        rise = ahead**path.q - k**path.q
        member = _Shifted(objective, (ahead**path.q - 1) * start.residual)
        stay = Point(point.x, point.residual + rise * start.residual, point.jacobian)
        predicted = member.at(point.x + rise * (derivative + 0.5 * rise * turn))
        guess = min(predicted, stay, key=lambda p: p.rss)
        corrected = descend(member, guess, newton=newton, tolerance=LOOSE, iterations=CORRECTIONS)
        if path.steps is None:
            miss = _miss(objective.jacobian(point), point.x, predicted.x, corrected.x)
            if miss > 0.5 and stride > SHORTEST:
                stride = max(stride / 2, SHORTEST)
                continue
            if miss < 0.2:
                stride = min(1.5 * stride, LONGEST)
        k, point = ahead, corrected
        previous, derivative = derivative, _derivative(member, point, start.residual, path)
        if path.predictor == "haselgrove" and rise > 0:
            turn = np.nan_to_num((derivative - previous) / rise, posinf=0.0, neginf=0.0)
    return objective.at(point.x)


def _derivative(objective: Objective, point: Point, initial: Floats, path: Path) -> Floats:
    """How the minimum moves with k^q."""
    linear = Linearisation(objective, point)
    exact = path.predictor == "newton" or (path.predictor == "haselgrove" and path.corrector == "newton")
    weights = np.where(linear.lengths > 0, linear.lengths, 1.0)
    model = Quadratic(linear, weights, objective.curvature(point) if exact else None)
    # The path starts with no gradient, which would hold a parameter on its bound; the prediction is clipped anyway.
    free = linear.free if point.rss else objective.lower < objective.upper
    derivative = model.solve(initial @ linear.jacobian / weights, 0.0, free) / weights
    return derivative if np.isfinite(derivative).all() else np.zeros_like(derivative)


def _miss(jacobian: Matrix, before: Floats, predicted: Floats, corrected: Floats) -> float:
    """The correction as a share of the whole move."""
    weights = np.linalg.norm(jacobian, axis=0)
    move = norm(weights * (corrected - before))
    return norm(weights * (corrected - predicted)) / move if move else 0.0
