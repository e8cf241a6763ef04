"""Following a curve F(x, t) = 0 by pseudo-arclength steps.

With J = ∂F/∂x, the tangent is (−J⁻¹ ∂F/∂t, 1), of unit length and turned to agree with the last one, so t is free to
turn back. A step goes along the tangent, and chord steps at right angles to it return to the curve. Both solve with J
alone, by block elimination, so a sparse J stays sparse. Lengths are relative: each unknown by its size, as a root mean
square, and t by its own size or 1.

Weak spots: it ends at a bound or a sharp kink, passes a bifurcation without notice, and may hop between branches that
lie closer together than a step.

Reference: E. L. Allgower and K. Georg, "Introduction to numerical continuation methods" (1990), chapters 3 and 6.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.linearisation import Linearisation, Point, broad_scale, evaluate, norm
from flowsheet.solvers.problem import Problem
from flowsheet.solvers.scaling import automatic

FIRST_STEP, SHORTEST_STEP, LONGEST_STEP = 0.05, 1e-9, 1.0
MOST_CORRECTIONS = 8
# As fractions of the step: the most that corrections may move a point, and the size of the last of them.
FURTHEST, CLOSE_ENOUGH = 0.3, 1e-4
# The cosine of the sharpest turn in one step.
STRAIGHT_ENOUGH = 0.85


class Curve(Protocol):
    def at(self, t: float) -> Problem:
        """The equations F(·, t) = 0. Their bounds and nominal sizes are the same for every t."""

    def derivative(self, x: Floats, t: float) -> Floats:
        """∂F/∂t."""


class Station(NamedTuple):
    """A point on the curve. `tangent` holds the changes of x and, last, of t over a step of unit length."""

    x: Floats
    t: float
    tangent: Floats
    step: float
    """The length of the step that led here."""


def follow(curve: Curve, x: Floats, t: float, direction: int) -> Iterator[Station]:
    """Points along the curve from (x, t), with t at first rising if `direction` is 1 and falling if it is −1.

    It ends where no step succeeds or the curve has closed. Otherwise it is the caller who must stop.
    """
    problem = curve.at(t)
    point = evaluate(problem, x)
    tangent = _tangent(curve, automatic(problem, point, problem.jacobian(point.x)), t, _scale(problem, point.x, t))
    if not np.isfinite(tangent).all():
        return
    first = here = Station(point.x, t, direction * tangent, 0.0)
    length = FIRST_STEP
    while length >= SHORTEST_STEP:
        found = _step(curve, here, length)
        if found is None:
            length /= 3
            continue
        there, strain = found
        yield there
        if here is not first and _passes(first, here, there, _scale(problem, first.x, first.t)):
            return
        here, length = there, min(length / max(strain, 0.5), LONGEST_STEP)


def _scale(problem: Problem, x: Floats, t: float) -> Floats:
    return np.append(broad_scale(problem, x) * np.sqrt(len(x)), max(abs(t), 1.0))


def _tangent(curve: Curve, model: Linearisation, t: float, scale: Floats) -> Floats:
    tangent = np.append(model.correction(curve.derivative(model.point.x, t)), 1.0)
    return tangent / norm(tangent / scale)


def _step(curve: Curve, here: Station, length: float) -> tuple[Station, float] | None:
    """The next point, and how hard it was to reach, where 1 is just right. None if the step is too long."""
    predicted = np.append(here.x, here.t) + length * here.tangent
    problem = curve.at(float(predicted[-1]))
    point = evaluate(problem, predicted[:-1])
    if not point.defined:
        return None
    scale = _scale(problem, here.x, here.t)
    model = automatic(problem, point, problem.jacobian(point.x))
    tangent = _tangent(curve, model, float(predicted[-1]), scale)
    cosine = (tangent / scale) @ (here.tangent / scale)
    # A kink turns the tangent however short the step is, so a very short step may turn further.
    if not abs(cosine) >= (STRAIGHT_ENOUGH if length > 1e-4 else 0.05):
        return None
    tangent *= np.sign(cosine)
    corrected = _corrected(curve, model, float(predicted[-1]), tangent, scale, length)
    if corrected is None:
        return None
    x, t = corrected
    distance = norm((np.append(x, t) - predicted) / scale) / length
    if distance > (FURTHEST if length > 1e-4 else 10):
        return None
    tangent /= norm(tangent / _scale(problem, x, t))
    return Station(x, t, tangent, length), min(3 * distance / FURTHEST, 2.0)


def _corrected(
    curve: Curve, model: Linearisation, t: float, tangent: Floats, scale: Floats, length: float
) -> tuple[Floats, float] | None:
    point: Point = model.point
    last = np.inf
    for _ in range(MOST_CORRECTIONS):
        move = np.append(model.correction(point.f), 0.0)
        move -= ((move / scale) @ (tangent / scale)) * tangent
        size = norm(move / scale)
        if not size <= 0.6 * last:
            return None
        t, last = t + float(move[-1]), size
        point = evaluate(curve.at(t), point.x + move[:-1])
        if size <= CLOSE_ENOUGH * length and point.defined:
            return point.x, t
    return None


def _passes(first: Station, here: Station, there: Station, scale: Floats) -> bool:
    """Whether the step from here to there runs over the first point again, the same way."""
    chord = np.append(there.x - here.x, there.t - here.t) / scale
    offset = np.append(first.x - here.x, first.t - here.t) / scale
    along = (offset @ chord) / (chord @ chord)
    same_way = chord @ (first.tangent / scale) > 0.8 * norm(chord)
    return bool(same_way and 0 < along <= 1 and norm(offset - along * chord) < 0.07 * norm(chord))
