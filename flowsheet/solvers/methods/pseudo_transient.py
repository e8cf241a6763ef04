"""Pseudo-transient steps: implicit Euler on a made-up dynamic system whose steady states are the roots.

Each equation is paired with an unknown so that the product of the paired derivatives at the start is greatest, and is
signed so that it pulls that unknown back. With M the matrix of those signs, M dx/dt = −f, and a step of length h
solves (J + M/h) p = −f. The loop's radius is h, which grows while the linear model holds, until the steps are Newton's.
The residual may rise on the way, as when a reactor ignites, so a local minimum of ‖f‖ does not stop it.

Weak spots: the made-up dynamics may be unstable or oscillate. J is formed as an array, so it is for small problems.

Reference: C. T. Kelley and D. E. Keyes, "Convergence analysis of pseudo-transient continuation" (1998).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import Linearisation, evaluate, norm
from flowsheet.solvers.methods.loop import ExactJacobians, Method, Trial
from flowsheet.solvers.problem import Point, Problem
from flowsheet.solvers.scaling import equilibrate

MIN_TIME_STEP, MAX_TIME_STEP = 1e-8, 1e14
# The most that the linear model may be out, as a fraction of the residual.
MAX_MISFIT = 0.5


def pseudo_transient(problem: Problem, start: Floats) -> Method:
    """The method for one start. It keeps the scales of that start, or the dynamics would change with every step."""
    from scipy.optimize import linear_sum_assignment

    first = equilibrate(problem, evaluate(problem, start), problem.jacobian(start))
    derivatives = np.nan_to_num(_array(first.jacobian))
    pairs = linear_sum_assignment(np.log(np.abs(derivatives) + 1e-30), maximize=True)
    mass = np.zeros_like(derivatives)
    mass[pairs] = np.where(derivatives[pairs] < 0, -1.0, 1.0)

    def scaling(problem: Problem, point: Point, jacobian: Jacobian) -> Linearisation:
        return Linearisation(point, jacobian, first.rows, first.columns)

    return Method(partial(EulerStep, mass), TimeStepRule(), ExactJacobians(problem), scaling)


def _array(jacobian: Jacobian) -> Floats:
    return np.column_stack([jacobian @ column for column in np.eye(jacobian.size)])


class EulerStep:
    """One implicit Euler step, whose length in pseudo-time is the radius."""

    def __init__(self, mass: Floats, problem: Problem, model: Linearisation) -> None:
        self._mass, self._problem, self._model, self._derivatives = mass, problem, model, _array(model.jacobian)

    def at_minimum(self, radius: float) -> bool:
        return radius < MIN_TIME_STEP

    def within(self, radius: float) -> tuple[Floats, bool]:
        model = self._model
        step = Jacobian.of(self._derivatives + self._mass / radius).solve(-model.f)
        is_newtons = norm(step) / radius <= 0.01 * norm(model.f)
        return model.point.x + kept_inside(self._problem, model.point.x, model.columns * step), is_newtons


@dataclass(frozen=True)
class TimeStepRule:
    """Lengthens the time step while the linear model predicts the residual well."""

    first_radius: float = 0.1

    def review(self, trial: Trial, radius: float) -> tuple[bool, float]:
        model = trial.model
        misfit = norm(trial.f - model.f - model.jacobian @ trial.move) / max(norm(model.f), 1e-300)
        if not misfit <= MAX_MISFIT:
            return False, radius / 4
        return True, min(radius * (4.0 if misfit < 0.05 else 1.5), MAX_TIME_STEP)
