"""The sum of squares that the methods minimise, and the points they visit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from flowsheet.arrays import Flags, Floats

FitObserver = Callable[[str, int, float], None]
EPSILON = float(np.finfo(float).eps)


class Residuals(Protocol):
    """A fit of p parameters to n measurements."""

    def residual(self, b: Floats) -> Floats:
        """The n weighted residuals; not finite where the model is undefined."""

    def jacobian(self, b: Floats) -> Floats:
        """Their derivatives, n by p."""

    def curvature(self, b: Floats, weights: Floats) -> Floats:
        """The sum of weights[i] times the Hessian of residual i."""


@dataclass
class FitPoint:
    """The parameters x, the residuals there and, once it is asked for, their Jacobian. `rss` is the sum of squares,
    which is infinite where the model is undefined.
    """

    x: Floats
    residual: Floats
    jacobian: Floats | None = None
    rss: float = field(init=False)

    def __post_init__(self) -> None:
        rss = float(self.residual @ self.residual)
        self.rss = rss if math.isfinite(rss) else math.inf

    @property
    def defined(self) -> bool:
        return self.rss < math.inf


@dataclass
class FitWork:
    """The work done so far, shared by every stage of one estimation."""

    observe: FitObserver | None = None
    method: str = ""
    iterations: int = 0
    residuals: int = 0
    jacobians: int = 0
    limit: float = math.inf
    # In a cautious estimation, the sizes that steps are measured against.
    sizes: Floats | None = None

    @property
    def spent(self) -> int:
        return max(self.residuals, self.jacobians)

    @property
    def exhausted(self) -> bool:
        return self.spent >= self.limit

    def iterated(self, rss: float) -> None:
        self.iterations += 1
        if self.observe:
            self.observe(self.method, self.iterations, rss)


@dataclass
class SumOfSquares:
    """Residuals within bounds, with their evaluations counted. `scale` is the norm of the measurements."""

    problem: Residuals
    lower: Floats
    upper: Floats
    scale: float
    work: FitWork

    def clip(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def at(self, x: Floats) -> FitPoint:
        """The point within the bounds that is nearest to x."""
        x = self.clip(x)
        self.work.residuals += 1
        return FitPoint(x, np.array(self.problem.residual(x), dtype=float))

    def derivatives(self, x: Floats) -> Floats:
        """The Jacobian as the model gives it, finite or not."""
        self.work.jacobians += 1
        return np.array(self.problem.jacobian(x), dtype=float)

    def jacobian(self, point: FitPoint) -> Floats:
        """A finite Jacobian: differences stand in for entries such as the derivative of sqrt(b) at zero."""
        if point.jacobian is None:
            jacobian = self.derivatives(point.x)
            for j in np.flatnonzero(~np.isfinite(jacobian).all(axis=0)):
                bad = ~np.isfinite(jacobian[:, j])
                jacobian[bad, j] = self._difference(point, int(j))[bad]
            point.jacobian = jacobian
        return point.jacobian

    def curvature(self, point: FitPoint) -> Floats:
        """What Gauss-Newton leaves out of the Hessian, or zero where that is undefined."""
        curvature = np.asarray(self.problem.curvature(point.x, point.residual), dtype=float)
        return curvature if np.isfinite(curvature).all() else np.zeros_like(curvature)

    def free(self, point: FitPoint) -> Flags:
        """The parameters that no bound holds back."""
        gradient = point.residual @ self.jacobian(point)
        return ~(((point.x <= self.lower) & (gradient >= 0)) | ((point.x >= self.upper) & (gradient <= 0)))

    def moved(self, point: FitPoint, j: int, value: float) -> FitPoint:
        """The point with parameter j set to another value."""
        x = point.x.copy()
        x[j] = value
        return self.at(x)

    def _difference(self, point: FitPoint, j: int) -> Floats:
        for step in (1e-8, -1e-8):
            near = self.moved(point, j, point.x[j] + step * (abs(point.x[j]) or 1.0))
            derivative = (near.residual - point.residual) / (near.x[j] - point.x[j])
            if np.isfinite(derivative).all():
                return derivative
        return np.zeros_like(point.residual)


def norm(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


def unit_columns(matrix: Floats) -> tuple[Floats, Floats]:
    """The matrix with columns of length one (or zero), and their lengths, without overflow in the squares."""
    largest = np.abs(matrix).max(axis=0, initial=0.0)
    scaled = matrix / np.where(largest > 0, largest, 1.0)
    lengths = np.sqrt(np.einsum("ij,ij->j", scaled, scaled))
    return scaled / np.where(lengths > 0, lengths, 1.0), lengths * largest
