"""The Karush-Kuhn-Tucker conditions at a point, and Newton's method on them.

The multipliers come from non-negative least squares, and the curvature from differences of the exact derivatives. A point is
stationary if the Newton step along the active limits is short, which does not depend on how f is scaled.

Reference: J. Nocedal and S. J. Wright, "Numerical Optimization" (2006), chapters 12 and 18.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls

from flowsheet.arrays import Flags, Floats
from flowsheet.studies.optimization.landscape import SLACK, Multipliers, Point, lengths
from flowsheet.studies.optimization.restoration import restored

# All in parts of the variables' scale. A limit that is NEAR may be active; one that is REACHED is.
NEAR, REACHED = 1e-6, 1e-11
DIFFERENCES = (1e-5, 1e-7)
SHORT_STEP, NEGLIGIBLE_STEP, LONGEST_STEP = 1e-9, 1e-13, 0.5
# How far the terms of a derivative can be trusted to cancel.
CANCELLATION = 1e-10
MAX_NEWTON_STEPS = 30
# Of the greatest curvature.
FLAT = 1e-5


class Conditions:
    """`directions` has a column for each principal direction in which the active limits let the scaled point move."""

    directions: Floats
    _curvatures: Floats

    def __init__(self, point: Point, scale: Floats, within: float, earlier: Conditions | None = None) -> None:
        self.point, self._scale = point, scale
        self.multipliers = multipliers_at(point, scale, within)
        self.held = self.multipliers.limits > 0
        self.still = (self.multipliers.bounds != 0) | (point.landscape.lower == point.landscape.upper)
        self._weights = np.r_[1.0, -self.multipliers.limits]
        derivatives = point.derivatives * scale
        self._derivative = self._weights @ derivatives
        if earlier and np.array_equal(np.r_[self.held, self.still], np.r_[earlier.held, earlier.still]):
            self.directions, self._curvatures = earlier.directions, earlier._curvatures
        else:
            self.directions, self._curvatures = self._principal(_tangents(derivatives[1:][self.held], self.still))
        self._pull = self._derivative @ self.directions
        terms = np.abs(self._weights) @ np.abs(derivatives)
        noise = point.landscape.blur * np.abs(self._weights) @ point.errors
        self._noise = noise + CANCELLATION * terms @ np.abs(self.directions)

    @property
    def are_met(self) -> bool:
        is_balanced = np.abs(self._pull) <= SHORT_STEP * np.abs(self._curvatures) + self._noise
        return bool(is_balanced.all()) and np.array_equal(self._onto_bounds(self.point.x), self.point.x)

    @property
    def step(self) -> Floats:
        """Newton's, but always downhill. There is none in a direction where neither derivative nor curvature can be told."""
        pull = np.abs(self._pull)
        is_flat = (pull == 0) | ((pull <= self._noise) & (pull > 0.1 * self._curvatures))
        moves = -self._pull / np.maximum(np.abs(self._curvatures), pull / LONGEST_STEP)
        return self.directions @ np.where(is_flat, 0.0, moves)

    @property
    def flat_directions(self) -> Floats:
        """Those with next to no curvature, where others have some."""
        return self.directions[:, self._curvatures < FLAT * self._curvatures.max(initial=0)]

    def valley_floor(self, other: Point) -> Floats:
        """From another point, Newton's step in the directions that are curved here."""
        is_curved = self._curvatures >= FLAT * self._curvatures.max()
        curved = self.directions[:, is_curved]
        pull = (self._weights @ other.derivatives * self._scale) @ curved
        return other.x - self._scale * (curved @ (pull / self._curvatures[is_curved]))

    def advanced(self, share: float) -> Point | None:
        """After a part of the step, and on the active limits; None if that is worse."""
        point, x = self.point, self._onto_bounds(self.point.x + share * self._scale * self.step)
        moved = restored(point.landscape.at(x, point), self._scale, self.held, self.still)
        return moved if moved and moved.f <= point.f + self.multipliers.margin(point, moved) else None

    def _onto_bounds(self, x: Floats) -> Floats:
        landscape, bounds = self.point.landscape, self.multipliers.bounds
        return np.where(bounds > 0, landscape.lower, np.where(bounds < 0, landscape.upper, x))

    def _principal(self, tangents: Floats) -> tuple[Floats, Floats]:
        if not tangents.size:
            return tangents, np.zeros(0)
        reduced = np.array([self._change_of_derivative(tangent) for tangent in tangents.T]) @ tangents
        curvatures, axes = np.linalg.eigh((reduced + reduced.T) / 2)
        return tangents @ axes, curvatures

    def _change_of_derivative(self, direction: Floats) -> Floats:
        """By a central difference, over a length at which both sides agree."""
        sides: list[Floats] = []
        for length in DIFFERENCES:
            sides = [change for h in (length, -length) if (change := self._one_side(direction, h)) is not None] or sides
            if len(sides) == 2 and np.abs(sides[0] - sides[1]).max() <= 0.1 * np.abs(sides[0]).max():
                return (sides[0] + sides[1]) / 2
        # A kink on one side would pass for a curvature so great that any derivative seemed small.
        return min(sides, key=lambda change: np.abs(change).max(), default=np.zeros(len(direction)))

    def _one_side(self, direction: Floats, length: float) -> Floats | None:
        x = self.point.x + length * self._scale * direction
        other = self.point.landscape.at(x, self.point)
        if other is None or not np.array_equal(other.x, x):
            return None
        return (self._weights @ other.derivatives * self._scale - self._derivative) / length


def multipliers_at(point: Point, scale: Floats, within: float) -> Multipliers:
    """Of the limits and bounds `within` a scaled distance, with the signs that an optimum needs."""
    landscape, derivatives, size = point.landscape, point.derivatives * scale, len(scale)
    sizes = lengths(derivatives)
    is_near = (point.c <= within * sizes[1:] + SLACK * point.noise[1:]) & derivatives[1:].any(axis=1)
    on_lower, on_upper = point.x - landscape.lower <= within * scale, landscape.upper - point.x <= within * scale
    normals = np.vstack([(derivatives / sizes[:, None])[1:][is_near], np.eye(size)[on_lower], -np.eye(size)[on_upper]])
    limits, bounds = np.zeros(len(point.c)), np.zeros(size)
    if normals.size:
        found = nnls(normals.T, derivatives[0] / sizes[0], maxiter=100 * len(normals))[0]
        limits[is_near] = sizes[0] * found[: is_near.sum()] / sizes[1:][is_near]
    # What is left gives the bounds' own, each to its own precision.
    left = point.derivatives[0] - limits @ point.derivatives[1:]
    is_told = np.abs(left) > CANCELLATION * (limits @ np.abs(point.derivatives[1:]))
    is_pressed = np.where(left > 0, on_lower, on_upper) & is_told
    bounds[is_pressed] = left[is_pressed]
    return Multipliers(limits, bounds)


def _tangents(normals: Floats, still: Flags) -> Floats:
    """A variable that no active limit reads keeps its own axis, so that others' rounding does not reach it."""
    axes, is_tied = np.eye(len(still)), normals.any(axis=0) & ~still
    tied = normals[:, is_tied]
    shared = axes[:, is_tied] @ null_space(tied / lengths(tied)[:, None], rcond=1e-13) if tied.size else axes[:, :0]
    return np.hstack([axes[:, ~is_tied & ~still], shared])


def polished(point: Point, scale: Floats) -> Conditions:
    """The conditions after Newton steps, taken for as long as they do good."""
    conditions, before = Conditions(point, scale, NEAR), np.inf
    for _ in range(MAX_NEWTON_STEPS):
        length = np.abs(conditions.step).max(initial=0)
        shares = (1.0, 0.25, 0.05) if length > NEAR else (1.0,)
        moved = next(filter(None, map(conditions.advanced, shares)), None)
        if moved is None or moved is point:
            break
        gained = point.f - moved.f > conditions.multipliers.margin(point, moved)
        if length >= before and not gained:
            break
        point.landscape.passed(moved)
        # The curvature is the costly part, and serves for as long as the steps are short and shrink fast.
        keeps = length < DIFFERENCES[0] and (length < before / 10 or length < SHORT_STEP)
        point, before = moved, length
        conditions = Conditions(point, scale, NEAR, conditions if keeps else None)
        if length < NEGLIGIBLE_STEP:
            break
    return Conditions(point, scale, REACHED, conditions)
