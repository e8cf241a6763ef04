"""Rules that accept a step and set the next trust radius.

With S = ‖f‖² and the step p, b = fᵀJp is half the derivative of S along p, and r is the actual change of S over the
predicted change 2b + ‖Jp‖².

Reference: Reid's rule, as steps 9 and 16 to 21 of Westerberg and Director (1979).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowsheet.solvers.linearisation import EPS, norm
from flowsheet.solvers.methods.loop import Trial


class _Changes(NamedTuple):
    """The changes of S over a step, as fractions of S so that no square overflows."""

    actual: float
    predicted: float
    half_derivative: float


def _changes(trial: Trial) -> _Changes:
    length = max(norm(trial.model.f), 1e-300)
    linear = trial.model.jacobian @ trial.move / length
    half_derivative = np.dot(trial.model.f / length, linear)
    remaining = norm(trial.f) / length
    return _Changes(remaining * remaining - 1, 2 * half_derivative + np.dot(linear, linear), half_derivative)


def _resized(radius: float, ratio: float, changes: _Changes) -> float:
    if ratio > 0.75:
        return radius * math.sqrt(0.25 / max(1 - ratio, 1 / 16))
    if ratio >= 0.25:
        return radius
    return radius / max(2, min(10, 2 - changes.actual / changes.half_derivative))


def down_to_rounding(trial: Trial) -> bool:
    """Whether a full step has left only rounding in the large equations, so that S says nothing of the small ones."""
    return trial.full and norm(trial.f) <= 4 * EPS * math.sqrt(len(trial.f))


def shortened(length: float, unknowns: int) -> float:
    """The radius after a refusal. A step that is wrong by orders of magnitude loses half of them."""
    return min(length / 2, math.sqrt(min(length, 1e300) * math.sqrt(unknowns)))


@dataclass(frozen=True)
class ReidRule:
    """The published rule, for a radius in the problem's own units."""

    first_radius: float

    def review(self, trial: Trial, radius: float) -> tuple[bool, float]:
        if trial.full:
            radius = norm(trial.move)
        changes = _changes(trial)
        if not changes.actual <= 0:
            return False, radius / 2
        ratio = changes.actual / changes.predicted
        return True, _resized(radius, min(ratio, 2 - ratio), changes)


@dataclass(frozen=True)
class RelativeRule:
    """Reid's rule for scaled problems, where a radius of 1 changes the unknowns by about their own size.

    It starts with the full Newton step, however long, since the problem may be linear.
    """

    first_radius: float = math.inf

    def review(self, trial: Trial, radius: float) -> tuple[bool, float]:
        length, changes = norm(trial.move), _changes(trial)
        if down_to_rounding(trial):
            return True, max(radius, 2 * length)
        if not changes.actual <= 0:
            return False, shortened(min(radius, length), len(trial.move))
        if trial.full:
            radius = min(radius, 2 * length)
        # Beside a huge residual a sound step may change nothing that rounding lets us see.
        if abs(changes.predicted) < 100 * EPS:
            return True, 2 * radius
        return True, _resized(radius, changes.actual / changes.predicted, changes)
