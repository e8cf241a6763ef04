"""The problem that the search sees: minimise f(x) in a box, with c(x) >= 0, where some points have no value."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats

ROUNDING = 1e-15
# A limit counts as kept if it is missed by at most this many times its noise.
SLACK = 100
# A variable below this part of its typical size is either zero, or on a scale of its own.
SMALL = 0.01
# How many times its error a change must be, to show that.
MATTERS = 1e8


@dataclass(eq=False)
class Point:
    """`values` holds f and then c; `errors` is how far each may be off. `source` is the landscape's own."""

    landscape: Landscape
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
        """A row for each value, and a column for each variable."""
        return self.landscape.derivatives(self)

    @cached_property
    def noise(self) -> Floats:
        """The errors, with those that come from rounding x."""
        return self.errors + ROUNDING * (np.abs(self.derivatives) @ np.abs(self.x))

    @property
    def missed(self) -> Flags:
        missed = self.c < -SLACK * self.errors[1:]
        return self.c < -SLACK * self.noise[1:] if missed.any() else missed

    @property
    def is_feasible(self) -> bool:
        return not self.missed.any()


class Multipliers(NamedTuple):
    """The derivative of f is the sum of `limits` times the derivatives of c, and `bounds`: positive at a lower bound."""

    limits: Floats
    bounds: Floats

    def margin(self, point: Point, other: Point) -> float:
        """How much f can differ between two points without one being the better."""
        leeway = point.noise[1:] + np.maximum(-point.c, 0) + np.maximum(-other.c, 0)
        return float(point.noise[0] + other.errors[0] + 2 * self.limits @ leeway)


Kind = Literal["smooth", "kink", "edge", "jump", "infeasible", "unbounded", "unproven"]


class Outcome(NamedTuple):
    """Where a search ended. The first four kinds are optima. `away` is the direction in which f has no least value."""

    kind: Kind
    point: Point
    multipliers: Multipliers | None = None
    away: Floats | None = None

    @property
    def is_optimal(self) -> bool:
        return self.kind in ("smooth", "kink", "edge", "jump")


class Landscape(ABC):
    # How many times larger the noise of a scaled derivative is than that of its value.
    blur = 1.0

    def __init__(self, lower: Floats, upper: Floats, typical: Floats) -> None:
        self.lower, self.upper, self.typical = lower, upper, typical

    def at(self, x: Floats, near: Point) -> Point | None:
        """At the nearest x in the box, on the branch of `near`. None where there is no value."""
        x = np.clip(x, self.lower, self.upper)
        return near if np.array_equal(x, near.x) else self._evaluate(x, near)

    @abstractmethod
    def _evaluate(self, x: Floats, near: Point) -> Point | None: ...

    @abstractmethod
    def derivatives(self, point: Point) -> Floats:
        """Always finite."""

    @abstractmethod
    def confirm_edge(self, x: Floats, near: Point) -> None:
        """Called before the search relies on there being no value at x."""

    @abstractmethod
    def passed(self, point: Point) -> None:
        """Called with each iterate."""

    def scale(self, point: Point) -> Floats:
        """For each variable, a change that is large at this point."""
        size, has_zero = np.abs(point.x), (self.lower <= 0) & (self.upper >= 0)
        scale = np.where(has_zero, np.maximum(size, self.typical), size)
        for k in np.flatnonzero(has_zero & (size > 0) & (size < SMALL * self.typical)).tolist():
            if self._tells_from_zero(point, k):
                scale[k] = max(size[k], ROUNDING * self.typical[k])
        width = self.upper - self.lower
        return np.where(width > 0, np.minimum(scale, width), 1.0)

    def _tells_from_zero(self, point: Point, k: int) -> bool:
        """Whether a small variable's size matters. Both ways must show it, since one may only cross an edge."""
        own, noticed = along(len(point.x), k, point.x[k]), MATTERS * point.errors
        zero = self.at(point.x - own, point)
        if zero and not (np.r_[zero.f - point.f, np.minimum(point.c, 0) - zero.c] > noticed).any():
            return False
        double = self.at(point.x + own, point)
        return double in (None, point) or bool(double and (np.abs(double.values - point.values) > noticed).any())


def along(size: int, k: int, length: float = 1.0) -> Floats:
    step = np.zeros(size)
    step[k] = length
    return step


def lengths(rows: Floats) -> Floats:
    """Each row's largest entry, to divide it by."""
    largest = np.abs(rows).max(axis=-1, initial=0)
    return np.where(largest > 0, largest, 1.0)
