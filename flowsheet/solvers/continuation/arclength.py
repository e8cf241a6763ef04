"""Pseudo-arclength continuation: each step goes along the tangent, and the corrector returns at right angles to it.

With J = ∂F/∂x, the tangent is (−J⁻¹ ∂F/∂t, 1). The parameter t is one more unknown for the corrector, so it is free
to turn back, as it does where a reactor ignites.

Weak spots: it ends at a bound, passes a bifurcation without notice, and may jump between branches that lie closer
together than a step.

Reference: E. L. Allgower and K. Georg, "Introduction to numerical continuation methods" (1990), chapters 3 and 6.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.continuation.predictor_corrector import (
    PARAMETER_DIFFERENCE,
    CurvePoint,
    CurveStep,
    P,
)
from flowsheet.solvers.linearisation import evaluate, norm
from flowsheet.solvers.methods.corrector import Corrector
from flowsheet.solvers.problem import Problem

# On a smooth curve the corrector moves a point by at most this fraction of the step.
MAX_CORRECTION = 0.3


class Curve(ABC):
    """The solutions y of a system with one more unknown than equations, and how distances along them are measured."""

    @abstractmethod
    def scale_at(self, y: Floats) -> Floats:
        """The unit of length for each entry of y."""

    @abstractmethod
    def corrector(self, direction: Floats, length: float) -> Corrector:
        """A corrector in y, for a step of this direction and length."""

    def distance(self, move: Floats, y: Floats) -> float:
        return norm(move / self.scale_at(y))

    def direction(self, point: CurvePoint) -> Floats:
        """The point's tangent, at unit length."""
        return point.tangent / np.float64(self.distance(point.tangent, point.y))

    def arclength_step(self, here: P, length: float) -> CurveStep[P] | None:
        """The parameterisation for `follow_curve`."""
        direction = self.direction(here)
        predicted, corrector = here.y + length * direction, self.corrector(direction, length)
        y = corrector.correct(predicted, normal=direction / self.scale_at(here.y) ** 2)
        if y is None:
            return None
        return CurveStep(here, length, predicted, CurvePoint(y, corrector.tangent), len(corrector.lengths))

    def cosine(self, step: CurveStep[P]) -> float:
        """The cosine of the angle between the tangents at the two ends of a step."""
        before, after = (point.tangent / self.scale_at(step.start.y) for point in (step.start, step.end))
        return float(before / np.float64(norm(before)) @ (after / np.float64(norm(after))))


class Homotopy(Curve):
    """The curve of a problem that `move_to(t)` changes into F(·, t) = 0."""

    def __init__(self, problem: Problem, move_to: Callable[[float], None]) -> None:
        self.problem, self.move_to = problem, move_to

    def derivative(self, x: Floats, t: float) -> Floats:
        """∂F/∂t."""
        self.move_to(t + PARAMETER_DIFFERENCE)
        ahead = evaluate(self.problem, x).f
        self.move_to(t)
        return (ahead - evaluate(self.problem, x).f) / PARAMETER_DIFFERENCE

    def start_at(self, x: Floats, t: float) -> CurvePoint | None:
        """The point with its tangent towards greater t, or None if it has none."""
        y = np.append(x, t)
        corrector = HomotopyCorrector(self, chord=True)
        has_tangent = corrector.newton_step(y) is not None and np.isfinite(corrector.tangent).all()
        return CurvePoint(y, corrector.tangent) if has_tangent else None


class HomotopyCorrector(Corrector):
    """The corrector in y = (x, t). Its options are those of `Corrector`."""

    def __init__(self, curve: Homotopy, **options: Any) -> None:
        super().__init__(curve.problem, **options)
        self._curve = curve

    def newton_step(self, y: Floats) -> tuple[Floats, Floats] | None:
        self._curve.move_to(y[-1])
        earlier, found = self._model, super().newton_step(y[:-1])
        if found is None or self._model is None:
            return None
        x, step = found
        if self._model is not earlier:
            self.tangent = np.append(self._model.correction(self._curve.derivative(x, y[-1])), 1.0)
        return np.append(x, y[-1]), np.append(step, 0.0)

    def length(self, y: Floats, step: Floats) -> float:
        return float(np.maximum(super().length(y[:-1], step[:-1]), abs(step[-1]) / max(abs(y[-1]), 1.0)))

    def advance(self, y: Floats, step: Floats) -> Floats:
        return np.append(super().advance(y[:-1], step[:-1]), y[-1] + step[-1])

    def has_converged(self, y: Floats) -> bool:
        if self.lengths[-1] > self.tol:
            return False
        self._curve.move_to(y[-1])
        return evaluate(self.problem, y[:-1]).defined
