"""The quasi-Newton methods of Paloschi and Perkins: `broyden` and `scale-invariant`.

The step is a fraction of η = −B⁻¹f, where B comes from `secant_updates`. No unknown moves by more than t times its size.
A step that keeps the direction of η also keeps every linear equation that holds.

Two things differ from the paper, and both avoid many failures from far starts. A step that would keep less than a
tenth of η bends towards the steepest descent, as the dogleg's does, and so may leave the linear equations for a while.
And ‖f‖ may rise, to w times its first value, only on a full step after which B⁻¹f is shorter. So a run never strays
far from its best point, and takes its fresh Jacobians where it stands.

Weak spots: they take more steps than Newton's method, and end at any local minimum of ‖f‖. Invariance is lost where
the Jacobian is singular at a start that has zeros, since nothing then tells the size of those unknowns.

Reference: J. R. Paloschi and J. D. Perkins, "An implementation of quasi-Newton methods for solving sets of nonlinear
equations", INMABB report 17 (1988).
"""

from __future__ import annotations

import math

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.linearisation import Linearisation, norm
from flowsheet.solvers.methods.dogleg import DoglegStep
from flowsheet.solvers.methods.loop import Method, Trial
from flowsheet.solvers.methods.newton import NewtonStep
from flowsheet.solvers.methods.secant_updates import Updates
from flowsheet.solvers.methods.trust_region import down_to_rounding, shortened
from flowsheet.solvers.problem import Problem
from flowsheet.solvers.scaling import Bauer, unscaled

# The paper's t and w.
MAX_MOVE, MAX_RISE = 5, 100
# A step shorter than this fraction of η leaves its direction.
BEND_BELOW = 0.1


def broyden(problem: Problem, scaled: bool = True) -> Method:
    """Broyden's update. It depends on the units of the unknowns, unless Bauer's scaling chooses them."""
    return _method(problem, scaled, invariant=False)


def scale_invariant(problem: Problem, scaled: bool = True) -> Method:
    """The update that no change of units alters. Without scaling, the units still decide which steps are limited."""
    return _method(problem, scaled, invariant=True)


def _method(problem: Problem, scaled: bool, invariant: bool) -> Method:
    scaling = Bauer() if scaled else unscaled
    return Method(LimitedStep, RiseRule(), Updates(problem, scale_invariant=invariant, scaling=scaling), scaling)


class LimitedStep:
    """A fraction of η within the limit t, which bends towards the steepest descent if that fraction is small."""

    def __init__(self, problem: Problem, model: Linearisation) -> None:
        self._straight, self._bent = NewtonStep(problem, model), DoglegStep(problem, model)
        self._length = norm(model.newton)
        sizes = np.maximum(np.abs(model.point.x) / model.columns, 1)
        self._longest = self._length * (MAX_MOVE / np.max(np.abs(model.newton) / sizes))

    def at_minimum(self, radius: float) -> bool:
        return self._straight.at_minimum(radius)

    def within(self, radius: float) -> tuple[Floats, bool]:
        radius = min(radius, self._longest)
        return (self._bent if radius < BEND_BELOW * self._length else self._straight).within(radius)


class RiseRule:
    """Accepts a fall of ‖f‖, or a limited rise. It keeps no radius from step to step, since t limits each first trial."""

    first_radius = math.inf

    def __init__(self) -> None:
        self._first_f: Floats | None = None

    def review(self, trial: Trial, radius: float) -> tuple[bool, float]:
        model, residual = trial.model, norm(trial.f)
        if self._first_f is None:
            self._first_f = model.point.f
        if residual <= norm(model.f) or down_to_rounding(trial):
            return True, math.inf
        if (
            trial.full
            and residual <= MAX_RISE * norm(model.rows * self._first_f)
            and norm(trial.simplified_correction()) < norm(model.newton)
        ):
            return True, math.inf
        return False, shortened(min(radius, norm(trial.move)), len(trial.move))
