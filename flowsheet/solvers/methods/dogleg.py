"""The dogleg of Westerberg and Director.

With the Newton step η = −J⁻¹f and the steepest descent γ = −Jᵀf, the step is the p in the plane of η and γ that
minimises ‖f + Jp‖ subject to ‖p‖ ≤ δ. It bends from η towards γ as a Levenberg-Marquardt step does, but takes one
LU and never forms JᵀJ. The plane has an orthonormal basis here, which the paper's η and γ are far from being.

Weak spots: it ends at any local minimum of ‖f‖, and creeps along curved valleys in which J is nearly singular.

Reference: A. W. Westerberg and S. W. Director, "A modified least squares algorithm for solving sparse n × n sets of
nonlinear equations", Carnegie-Mellon report DRC-06-5-79 (1979).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import distance_to_bound, kept_inside
from flowsheet.solvers.linearisation import Linearisation, norm
from flowsheet.solvers.methods.loop import ExactJacobians, Method
from flowsheet.solvers.methods.trust_region import ReidRule, RelativeRule
from flowsheet.solvers.problem import Problem
from flowsheet.solvers.scaling import equilibrate, unscaled

# Powell's test stops where even the steepest descent would need this many times the unknowns' scale to reach a root.
TOO_FAR = 1e6
# An unknown within this fraction of its scale from a bound is left out of a descent towards it.
NEAR_BOUND = 1e-4


def dogleg(problem: Problem, scaled: bool = True, delta0: float | None = None) -> Method:
    """Unscaled, this is the method as published. `delta0` is the first radius, by default unlimited."""
    radius = np.inf if delta0 is None else delta0
    if scaled:
        return Method(DoglegStep, RelativeRule(radius), ExactJacobians(problem), equilibrate)
    return Method(DoglegStep, ReidRule(radius), ExactJacobians(problem), unscaled)


class Subspace:
    """Least squares within a radius, over the span of a few directions."""

    def __init__(self, model: Linearisation, directions: list[Floats]) -> None:
        self._length = norm(model.f)
        basis = np.array(_orthonormal(directions)).reshape(-1, len(model.f))
        images = np.array([model.jacobian @ direction for direction in basis]).reshape(basis.shape)
        left, gains, right = np.linalg.svd(np.nan_to_num(images), full_matrices=False)
        useful = gains > 1e-150
        self._axes, self._gains = (left.T @ basis)[useful], gains[useful]
        self._targets = -(right @ model.f)[useful] / self._length

    def minimiser(self, radius: float) -> Floats:
        """Newton's method on 1/‖p(λ)‖ = 1/δ, which rises to its root from λ = 0 (Moré and Sorensen, 1983)."""
        radius, multiplier = radius / self._length, 0.0
        for _ in range(30):
            curvatures = self._gains**2 + multiplier
            p = self._gains * self._targets / curvatures
            length = np.sqrt(p @ p)
            if not length > radius * (1 + 1e-9):
                break
            multiplier += (length / radius - 1) / ((p / length) ** 2 / curvatures).sum()
        return self._length * p @ self._axes


def _orthonormal(directions: list[Floats]) -> list[Floats]:
    basis: list[Floats] = []
    for direction in directions:
        rest = direction / np.float64(norm(direction))
        for earlier in 2 * basis:  # Once is not enough for nearly parallel directions.
            rest = rest - (earlier @ rest) * earlier
        if norm(rest) > 1e-12:
            basis.append(rest / norm(rest))
    return basis


class DoglegStep:
    """The Newton step if it is within the radius, and otherwise the best step of that length in the plane."""

    def __init__(self, problem: Problem, model: Linearisation) -> None:
        self._problem, self._model = problem, model

    def at_minimum(self, radius: float) -> bool:
        """Powell's test. It waits until the radius has shrunk, since a far root looks the same from a distance."""
        length = norm(self._model.f)
        return length == 0 or (radius < 1e-3 and length > TOO_FAR * norm(self._descent(margin=0)))

    def within(self, radius: float) -> tuple[Floats, bool]:
        model = self._model
        full = norm(model.newton) <= radius
        wanted = model.newton if full else self._plane.minimiser(radius)
        step = self._inside(wanted)
        if (step != wanted).any() and not self._remaining(step) < 0.9 * norm(model.f):
            # Cutting some parts short may have spoilt the step, so compare it with one that keeps off those bounds.
            other = self._inside(self._free_plane.minimiser(min(radius, norm(wanted))))
            if self._remaining(other) < self._remaining(step):
                step = other
        return model.point.x + model.columns * step, full

    def _inside(self, step: Floats) -> Floats:
        move = self._model.columns * step
        kept = kept_inside(self._problem, self._model.point.x, move)
        return np.where(kept == move, step, kept / self._model.columns)

    def _remaining(self, step: Floats) -> float:
        return norm(self._model.f + self._model.jacobian @ step)

    def _descent(self, margin: float = NEAR_BOUND) -> Floats:
        """γ/‖f‖, less the parts that press on a bound."""
        model = self._model
        descent = model.jacobian.T @ (model.f / -norm(model.f))
        return np.where(distance_to_bound(self._problem, model.point.x, descent) > margin * model.columns, descent, 0.0)

    @cached_property
    def _plane(self) -> Subspace:
        return Subspace(self._model, [self._model.newton, self._descent()])

    @cached_property
    def _free_plane(self) -> Subspace:
        newton = self._model.newton
        return Subspace(self._model, [np.where(self._inside(newton) == newton, newton, 0.0), self._descent()])
