"""A problem's linear model at one point, in scaled variables and equations."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg.blas import dnrm2

from flowsheet.arrays import Floats
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.problem import Point, Problem

EPS = float(np.finfo(float).eps)
# Singular values of a scaled Jacobian below this count as zero, once it has proved singular.
DAMPING = 1e-8
# Probe vectors up to this length are cached.
LONGEST_KEPT = 10_000


def evaluate(problem: Problem, x: Floats) -> Point:
    """The residual at the point nearest to x inside the bounds. Solvers evaluate in no other way."""
    x = np.minimum(np.maximum(x, problem.lower), problem.upper)
    return Point(x, problem.residual(x) if np.isfinite(x).all() else np.full(len(x), np.nan))


def norm(v: Floats) -> float:
    """The 2-norm, safe from overflow and underflow."""
    return dnrm2(v)


def probe_vector(size: int, variant: int = 0) -> Floats:
    """Numbers from 0.5 to 1 with no pattern that a model could share, and the same on every run."""
    return 0.5 + 0.5 * (np.arange(1.0, size + 1) * (np.arange(size) % 89 + variant + 1.0) * 0.6180339887498949 % 1)


def signed_probe_vector(size: int, variant: int) -> Floats:
    """A probe vector with mixed signs. It is read-only, because every convergence test uses these and they are cached."""
    return (_kept_signed if size <= LONGEST_KEPT else _signed)(size, variant)


def _signed(size: int, variant: int) -> Floats:
    numbers = probe_vector(size, variant)
    signed = np.where(numbers * 1024 % 1 < 0.5, numbers, -numbers)
    signed.flags.writeable = False
    return signed


_kept_signed = lru_cache(64)(_signed)


def broad_scale(problem: Problem, x: Floats) -> Floats:
    """Each unknown's scale for steps: its size, but at least its nominal size, so that it can pass through zero."""
    return np.maximum(np.abs(x), problem.nominal)


def own_scale(problem: Problem, x: Floats) -> Floats:
    """Each unknown's scale for accuracy: a trace amount is measured against itself."""
    return np.where(x == 0, problem.nominal, np.maximum(np.abs(x), 1e-290))


def visible_stretch(x: Floats, move: Floats, scale: Floats) -> float:
    """A factor, at least 100, after which adding the move to x does not lose its leading part in rounding."""
    leading = np.argmax(np.abs(move) / scale)
    return max(100.0, 100 * EPS * abs(x[leading]) / max(abs(move[leading]), 1e-300))


class Linearisation:
    """The linear model rows · f(x + columns · p) ≈ self.f + self.jacobian @ p, in the scaled step p."""

    def __init__(self, point: Point, jacobian: Jacobian, rows: Floats, columns: Floats) -> None:
        self.point, self.rows, self.columns = point, rows, columns
        self.jacobian = jacobian.scaled(rows, columns)
        self.f = rows * point.f

    @cached_property
    def exact_step(self) -> Floats:
        """The scaled Newton step, which is not finite at a singular Jacobian."""
        return self.jacobian.solve(-self.f)

    @cached_property
    def singular(self) -> bool:
        return not np.isfinite(self.exact_step).all()

    @cached_property
    def regularised_solve(self) -> Callable[[Floats], Floats]:
        return self.jacobian.regularised(DAMPING)

    @cached_property
    def newton(self) -> Floats:
        """The scaled Newton step; at a singular Jacobian, the shortest step that does as well as any."""
        return self.regularised_solve(-self.f) if self.singular else self.exact_step

    def correction(self, f: Floats) -> Floats:
        """The unscaled move that would remove the unscaled residual f."""
        solve = self.regularised_solve if self.singular else self.jacobian.solve
        return self.columns * solve(-self.rows * f)
