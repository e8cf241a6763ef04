"""Levenberg-Marquardt steps, for where the Jacobian is singular or nearly so.

The step minimises ‖f + Jp‖² + μ²‖p‖², with the damping μ chosen so that ‖p‖ is about the radius δ. Unlike the dogleg
it is not confined to a plane that holds the Newton step, which means nothing at a singular J.

Weak spots: each μ costs a factorisation, and it ends at any local minimum of ‖f‖.

Reference: J. J. Moré, "The Levenberg-Marquardt algorithm: implementation and theory" (1978).
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.linearisation import DAMPING, Linearisation, norm
from flowsheet.solvers.methods.loop import ExactJacobians, Method
from flowsheet.solvers.methods.trust_region import RelativeRule
from flowsheet.solvers.problem import Problem
from flowsheet.solvers.scaling import equilibrate

FIRST_DAMPED_RADIUS = 0.3
MAX_DAMPINGS = 4


def levenberg_marquardt(problem: Problem) -> Method:
    return Method(LevenbergMarquardtStep, RelativeRule(FIRST_DAMPED_RADIUS), ExactJacobians(problem), equilibrate)


class LevenbergMarquardtStep:
    """The Newton step if it is within the radius, and otherwise the damped step of about that length."""

    def __init__(self, problem: Problem, model: Linearisation) -> None:
        self._problem, self._model = problem, model
        self._derivative = norm(model.jacobian.T @ model.f)

    def at_minimum(self, radius: float) -> bool:
        return self._derivative == 0 or radius < 1e-10

    def within(self, radius: float) -> tuple[Floats, bool]:
        model = self._model
        full = norm(model.newton) <= radius
        step = model.newton if full else self._damped(radius)
        return model.point.x + kept_inside(self._problem, model.point.x, model.columns * step), full

    def _damped(self, radius: float) -> Floats:
        """Bisects log μ, below the value at which ‖p‖ ≤ ‖Jᵀf‖/μ² is sure to be short enough."""
        low, high = DAMPING, max(np.sqrt(self._derivative / radius), DAMPING)
        damping = high / 2
        for _ in range(MAX_DAMPINGS):
            step = self._model.jacobian.regularised(damping)(-self._model.f)
            length = norm(step)
            if 0.5 * radius <= length <= 1.5 * radius:
                break
            low, high = (damping, high) if length > radius else (low, damping)
            damping = max(np.sqrt(low * high), high / 30)
        return step * min(1.0, radius / max(length, 1e-300))
