"""The nonlinear program (NLP) that the search sees: minimise f(x) subject to c(x) ≥ 0 and bounds on x.

It differs from the textbook's in two ways. The functions have no value where the model has no solution, and each
value comes with an estimate of its rounding error, against which every comparison is made.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats

RELATIVE_ROUNDING = 1e-15
# A limit counts as kept if it is missed by at most this many times its noise.
FEASIBILITY_MARGIN = 100
# A variable below this fraction of its typical size is either zero, or needs a smaller scale.
NEAR_ZERO = 0.01
# It needs the smaller scale if changing it moves a value by this many times that value's error.
MATTERS = 1e8


@dataclass(eq=False)
class NlpPoint:
    """`values` holds f and then c, and `errors` how far each may be off. `source` is whatever the NLP computed them
    from, such as a steady state.
    """

    nlp: Nlp
    x: Floats
    values: Floats
    errors: Floats
    source: Any

    @property
    def f(self) -> float:
        return float(self.values[0])

    @property
    def c(self) -> Floats:
        return self.values[1:]

    @cached_property
    def derivatives(self) -> Floats:
        """The gradients of f and of each constraint, as rows."""
        return self.nlp.derivatives(self)

    @cached_property
    def noise(self) -> Floats:
        """The errors, with those that come from rounding x."""
        return self.errors + RELATIVE_ROUNDING * (np.abs(self.derivatives) @ np.abs(self.x))

    @property
    def missed(self) -> Flags:
        """For each constraint, whether it is violated by more than noise explains."""
        missed = self.c < -FEASIBILITY_MARGIN * self.errors[1:]
        return self.c < -FEASIBILITY_MARGIN * self.noise[1:] if missed.any() else missed

    @property
    def is_feasible(self) -> bool:
        return not self.missed.any()


class Multipliers(NamedTuple):
    """Lagrange multipliers: ∇f = `limits` @ ∇c + `bounds`. An entry of `bounds` is positive at a lower bound."""

    limits: Floats
    bounds: Floats

    def margin(self, point: NlpPoint, other: NlpPoint) -> float:
        """How much f can differ between two points without one being the better."""
        leeway = point.noise[1:] + np.maximum(-point.c, 0) + np.maximum(-other.c, 0)
        return float(point.noise[0] + other.errors[0] + 2 * self.limits @ leeway)


Ending = Literal["smooth", "kink", "edge", "jump", "infeasible", "unbounded", "unproven"]


class SearchResult(NamedTuple):
    """Where a search ended. The first four kinds are optima. `away` is the direction in which f has no least value."""

    kind: Ending
    point: NlpPoint
    multipliers: Multipliers | None = None
    away: Floats | None = None

    @property
    def is_optimal(self) -> bool:
        return self.kind in ("smooth", "kink", "edge", "jump")


class Nlp(ABC):
    """A problem whose variables have these bounds and typical sizes."""

    # The noise of a scaled derivative is this many times that of its value.
    derivative_noise_factor = 1.0

    def __init__(self, lower: Floats, upper: Floats, typical: Floats) -> None:
        self.lower, self.upper, self.typical = lower, upper, typical

    def at(self, x: Floats, near: NlpPoint) -> NlpPoint | None:
        """At the nearest x in the box, on the branch of `near`. None where there is no value."""
        x = np.clip(x, self.lower, self.upper)
        return near if np.array_equal(x, near.x) else self._evaluate(x, near)

    @abstractmethod
    def _evaluate(self, x: Floats, near: NlpPoint) -> NlpPoint | None: ...

    @abstractmethod
    def derivatives(self, point: NlpPoint) -> Floats:
        """A row for f and for each constraint, with finite entries."""

    @abstractmethod
    def confirm_edge(self, x: Floats, near: NlpPoint) -> None:
        """Makes sure that there is no value at x, before the search relies on that."""

    @abstractmethod
    def report_iterate(self, point: NlpPoint) -> None:
        """Called with each point that the search accepts."""

    def scale(self, point: NlpPoint) -> Floats:
        """For each variable, a change that is large at this point."""
        size, has_zero = np.abs(point.x), (self.lower <= 0) & (self.upper >= 0)
        scale = np.where(has_zero, np.maximum(size, self.typical), size)
        for k in np.flatnonzero(has_zero & (size > 0) & (size < NEAR_ZERO * self.typical)).tolist():
            if self._tells_from_zero(point, k):
                scale[k] = max(size[k], RELATIVE_ROUNDING * self.typical[k])
        width = self.upper - self.lower
        return np.where(width > 0, np.minimum(scale, width), 1.0)

    def _tells_from_zero(self, point: NlpPoint, k: int) -> bool:
        """Whether a small variable differs noticeably from zero. Both zeroing and doubling it must have an effect,
        since either alone may only have crossed an edge.
        """
        own, noticed = along(len(point.x), k, point.x[k]), MATTERS * point.errors
        zero = self.at(point.x - own, point)
        if zero and not (np.r_[zero.f - point.f, np.minimum(point.c, 0) - zero.c] > noticed).any():
            return False
        double = self.at(point.x + own, point)
        return double in (None, point) or bool(double and (np.abs(double.values - point.values) > noticed).any())


def along(size: int, k: int, length: float = 1.0) -> Floats:
    """A step of this length in variable k alone."""
    step = np.zeros(size)
    step[k] = length
    return step


def lengths(rows: Floats) -> Floats:
    """Each row's largest entry, to divide it by."""
    largest = np.abs(rows).max(axis=-1, initial=0)
    return np.where(largest > 0, largest, 1.0)
