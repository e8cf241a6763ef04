"""The predictor-corrector loop that follows a curve F(y) = 0, where y holds the unknowns x and, last, the parameter t.

The loop is given two parts. The parameterisation predicts a point at some distance ahead and corrects it back to the
curve. The acceptance test decides whether to keep that point, and how much longer the next step may be. A step that
fails in either part is tried again at a third of its length.

Reference: E. L. Allgower and K. Georg, "Introduction to numerical continuation methods" (1990), chapters 2 and 6.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Generic, TypeVar

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import distance_to_bound
from flowsheet.solvers.problem import Problem

# The change of t over which ∂F/∂t is taken as a difference.
PARAMETER_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class CurvePoint:
    """A point of the curve. `tangent` points onwards, at any length, and may be the secant from the point before."""

    y: Floats
    tangent: Floats

    @property
    def x(self) -> Floats:
        return self.y[:-1]

    @property
    def t(self) -> float:
        return float(self.y[-1])


P = TypeVar("P", bound=CurvePoint)


@dataclass(frozen=True)
class CurveStep(Generic[P]):
    """A step of some `length` from `start`, which the corrector has brought from `predicted` to `end`."""

    start: P
    length: float
    predicted: Floats
    end: CurvePoint
    corrections: int = 0
    """The number of iterations that the corrector took."""


def follow_curve(
    start: P,
    parameterisation: Callable[[P, float], CurveStep[P] | None],
    accept: Callable[[CurveStep[P]], tuple[P, float] | None],
    *,
    first: float,
    shortest: float,
    longest: Callable[[P], float],
    max_attempts: int | None = None,
) -> Iterator[tuple[P, float]]:
    """Each accepted point, with the length of the step to it. The caller stops when it has come far enough.

    `accept` returns the point to keep and the factor on the next step's length, or None to refuse the step.
    `first` and `shortest` are step lengths, and `longest` gives the longest step from a point.
    """
    here, length = start, first
    for _ in count() if max_attempts is None else range(max_attempts):
        if length < shortest:
            return
        length = min(length, longest(here))
        step = parameterisation(here, length)
        if step is None or (accepted := accept(step)) is None:
            length /= 3
            continue
        here, growth = accepted
        yield here, length
        length *= growth


def extrapolated(problem: Problem, x: Floats, move: Floats) -> Floats:
    """The prediction x + move, except that an unknown which heads for a bound slows down and never reaches it."""
    gap = distance_to_bound(problem, x, move)
    with np.errstate(all="ignore"):
        return x + np.where(np.isfinite(gap) & (gap > 0), move / (1 + np.abs(move) / gap), np.where(gap > 0, move, 0.0))
