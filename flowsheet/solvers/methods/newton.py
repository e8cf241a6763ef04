"""Newton's method, damped by the natural monotonicity test.

The step p is a fraction of the Newton step η = −J⁻¹f(x). It is accepted if the simplified correction
η̄ = −J⁻¹f(x + p) is shorter than η, which no scaling of the equations can change. The part of η̄ that the linear model
did not foresee estimates the curvature ω = 2‖η̄ − (η − p)‖/‖p‖². The next radius is 2/ω, the longest step
that this curvature would let pass.

Weak spots: it follows the Newton path, so it ends where that meets a singular Jacobian. ‖f‖ may rise on the way.

Reference: P. Deuflhard, "Newton Methods for Nonlinear Problems" (2004), section 3.3.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import shortened_or_projected
from flowsheet.solvers.linearisation import EPS, Linearisation, norm
from flowsheet.solvers.methods.loop import ExactJacobians, Method, Trial
from flowsheet.solvers.methods.trust_region import down_to_rounding, shortened
from flowsheet.solvers.problem import Problem
from flowsheet.solvers.scaling import equilibrate

# One estimate of the curvature may widen the radius by this factor at most.
MAX_RADIUS_GROWTH = 10


def newton(problem: Problem) -> Method:
    return Method(NewtonStep, NaturalRule(), ExactJacobians(problem), equilibrate)


class NewtonStep:
    """A step along the Newton direction, as far as the radius and the bounds allow."""

    def __init__(self, problem: Problem, model: Linearisation) -> None:
        self._problem, self._model = problem, model

    def at_minimum(self, radius: float) -> bool:
        return not 0 < norm(self._model.newton) < math.inf

    def within(self, radius: float) -> tuple[Floats, bool]:
        model = self._model
        fraction = min(1.0, radius / norm(model.newton))
        move = shortened_or_projected(self._problem, model.point.x, model.columns * (fraction * model.newton))
        return model.point.x + move, fraction == 1


@dataclass(frozen=True)
class NaturalRule:
    """The natural monotonicity test. It starts with the full Newton step, however long, since the problem may be linear."""

    first_radius: float = math.inf

    def review(self, trial: Trial, radius: float) -> tuple[bool, float]:
        model, length = trial.model, norm(trial.move)
        if down_to_rounding(trial):
            return True, max(radius, 2 * length)
        simplified = trial.simplified_correction()
        if not norm(simplified) <= norm(model.newton):
            return False, shortened(min(radius, length), len(trial.move))
        longest = MAX_RADIUS_GROWTH * max(length, min(radius, 1))
        surprise = norm(simplified - model.newton + trial.move)
        # Beside a huge Newton step, rounding hides the curvature.
        if surprise <= 100 * EPS * norm(model.newton):
            return True, longest
        return True, min(max(length * (length / surprise), length / 2), longest)
