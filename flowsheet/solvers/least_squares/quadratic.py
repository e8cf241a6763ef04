"""The quadratic model of the sum of squares at a point, and its minimum within a radius and the bounds."""

import math

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.least_squares.objective import FitPoint, SumOfSquares, norm, unit_columns

# Singular values below this share of the largest are rounding errors.
SINGULAR_VALUE_NOISE = 1e-14


class ReducedJacobian:
    """The n residuals at a point reduced to p by one QR factorisation; all later work is on p by p matrices."""

    def __init__(self, objective: SumOfSquares, point: FitPoint) -> None:
        self.jacobian = objective.jacobian(point)
        self.free = objective.free(point)
        unit, self.lengths = unit_columns(self.jacobian)
        factor = np.asarray(np.linalg.qr(np.column_stack([unit, point.residual]), mode="r"))
        self.unit, self.residual = factor[: len(point.x), :-1], factor[: len(point.x), -1]
        left, self.singular, self._right = np.linalg.svd(self.unit[:, self.free], full_matrices=False)
        self._components = self.residual @ left

    def rank(self, tolerance: float) -> int:
        """Of the columns of the free parameters, scaled to length one."""
        return int(np.count_nonzero(self.singular > tolerance))

    def offset(self, tolerance: float) -> float:
        """The length of the part of the residual that the free parameters could still remove."""
        return norm(self._components[: self.rank(tolerance)])

    def step(self, tolerance: float) -> Floats:
        """The undamped Gauss-Newton step."""
        rank = self.rank(tolerance)
        step = np.zeros(len(self.free))
        step[self.free] = -(self._components[:rank] / self.singular[:rank]) @ self._right[:rank]
        return step / np.where(self.lengths > 0, self.lengths, 1.0)


class Quadratic:
    """The model in steps multiplied by `weights`: Newton's with a curvature, Gauss-Newton's without."""

    def __init__(self, linear: ReducedJacobian, weights: Floats, curvature: Floats | None = None) -> None:
        self.linear = linear
        self.matrix = linear.unit * (linear.lengths / weights)
        self.curvature = None if curvature is None else curvature / weights / weights[:, None]
        if self.curvature is not None and not np.isfinite(self.curvature).all():
            self.curvature = None
        self._spectra: dict[bytes, tuple[Floats, Floats, Floats]] = {}

    def decrease(self, step: Floats) -> float:
        """The fall in the sum of squares that the model expects."""
        change = self.matrix @ step
        bend = 0.0 if self.curvature is None else step @ self.curvature @ step
        return float(-change @ (2 * self.linear.residual + change) - bend)

    def spectrum(self, free: Flags) -> tuple[Floats, Floats, Floats]:
        """The Hessian's eigenvalues, its eigenvectors as rows, and the gradient along them."""
        key = free.tobytes()
        if key not in self._spectra:
            matrix = self.matrix[:, free]
            if self.curvature is None:
                left, singular, right = np.linalg.svd(matrix, full_matrices=False)
                values, gradient = singular**2, singular * (self.linear.residual @ left)
                keep = singular > SINGULAR_VALUE_NOISE * singular.max(initial=0.0)
            else:
                values, vectors = np.linalg.eigh(matrix.T @ matrix + self.curvature[np.ix_(free, free)])
                right, gradient = vectors.T, self.linear.residual @ matrix @ vectors
                values = np.where(np.abs(values) > SINGULAR_VALUE_NOISE * np.abs(values).max(initial=0.0), values, 0.0)
                keep = (values != 0) | (np.abs(gradient) > SINGULAR_VALUE_NOISE * np.abs(gradient).max(initial=0.0))
            self._spectra[key] = values[keep], right[keep], gradient[keep]
        return self._spectra[key]

    def solve(self, gradient: Floats, damping: float, free: Flags) -> Floats:
        """The damped step for another gradient, with the same Hessian."""
        values, vectors, _ = self.spectrum(free)
        step = np.zeros(len(free))
        step[free] = -(vectors @ gradient[free] / (values + damping)) @ vectors
        return step

    def step(self, radius: float, below: Floats, above: Floats) -> tuple[Floats, float, Flags]:
        """A step between `below` and `above`, its damping, and the parameters that it leaves off their bounds."""
        free = self.linear.free.copy()
        values, vectors, gradient = self.spectrum(free)
        damping = _damping(values, gradient, radius)
        step, target = np.zeros(len(free)), np.zeros(len(free))
        target[free] = -(gradient / (values + damping)) @ vectors
        while (outside := free & ((target < below) | (target > above))).any():
            # Go as far as the first bound, hold that parameter there, and minimise over the others.
            edge = np.clip(target, below, above)
            shares = np.where(outside, (edge - step) / (target - step), np.inf)
            first = np.argmin(shares)
            step += shares[first] * (target - step)
            step[first], free[first] = edge[first], False
            gradient = (self.linear.residual + self.matrix @ step) @ self.matrix + damping * step
            if self.curvature is not None:
                gradient += self.curvature @ step
            target = step + self.solve(gradient, damping, free)
        return target, damping, free


def _damping(values: Floats, gradient: Floats, radius: float) -> float:
    """The least shift of the eigenvalues that makes them positive and the step about as short as the radius."""
    if not len(values):
        return 0.0
    # No single component may exceed the radius, which gives a start below the answer.
    damping = max(0.0, float((np.abs(gradient) / radius - values).max()), -float(values.min()) * (1 + 1e-10))
    for _ in range(20):
        step = gradient / (values + damping) / radius
        length = norm(step)
        if not 1.1 < length < math.inf:
            break
        # Newton's method on 1/length, which is nearly linear in the damping.
        damping += (length - 1) * length * length / float(step @ (step / (values + damping)))
    return damping
