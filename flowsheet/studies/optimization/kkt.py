"""The Karush-Kuhn-Tucker conditions at a point, and Newton's method on them.

The multipliers come from non-negative least squares, and the curvature from differences of the exact gradients. A point is
stationary if the Newton step along the active limits is short, which does not depend on how f is scaled.

Reference: J. Nocedal and S. J. Wright, "Numerical Optimization" (2006), chapters 12 and 18.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls

from flowsheet.arrays import Flags, Floats
from flowsheet.studies.optimization.nlp import FEASIBILITY_MARGIN, Multipliers, NlpPoint, lengths
from flowsheet.studies.optimization.restoration import restored

# All as fractions of the variables' scale. A limit that is NEAR may be active; one that is REACHED is.
NEAR, REACHED = 1e-6, 1e-11
HESSIAN_DIFFERENCES = (1e-5, 1e-7)
STATIONARY_STEP, NEGLIGIBLE_STEP, MAX_KKT_STEP = 1e-9, 1e-13, 0.5
# How far the terms of a gradient can be trusted to cancel.
CANCELLATION = 1e-10
MAX_KKT_STEPS = 30
# A direction is flat below this fraction of the greatest curvature.
FLAT = 1e-5


class KktConditions:
    """The conditions at a point, taking the constraints and bounds `within` a scaled distance as possibly active.

    `active` marks the constraints with a positive multiplier, and `fixed` the variables that a bound holds.
    `directions` has a column for each eigenvector of the reduced Hessian, which is taken from `earlier` conditions
    if those have the same active set.
    """

    directions: Floats
    _curvatures: Floats

    def __init__(self, point: NlpPoint, scale: Floats, within: float, earlier: KktConditions | None = None) -> None:
        self.point, self._scale = point, scale
        self.multipliers = multipliers_at(point, scale, within)
        self.active = self.multipliers.limits > 0
        self.fixed = (self.multipliers.bounds != 0) | (point.nlp.lower == point.nlp.upper)
        self._weights = np.r_[1.0, -self.multipliers.limits]
        derivatives = point.derivatives * scale
        self._gradient = self._weights @ derivatives
        if earlier and np.array_equal(np.r_[self.active, self.fixed], np.r_[earlier.active, earlier.fixed]):
            self.directions, self._curvatures = earlier.directions, earlier._curvatures
        else:
            self.directions, self._curvatures = self._principal(_tangents(derivatives[1:][self.active], self.fixed))
        self._reduced_gradient = self._gradient @ self.directions
        terms = np.abs(self._weights) @ np.abs(derivatives)
        noise = point.nlp.derivative_noise_factor * np.abs(self._weights) @ point.errors
        self._noise = noise + CANCELLATION * terms @ np.abs(self.directions)

    @property
    def are_met(self) -> bool:
        is_balanced = np.abs(self._reduced_gradient) <= STATIONARY_STEP * np.abs(self._curvatures) + self._noise
        return bool(is_balanced.all()) and np.array_equal(self._onto_bounds(self.point.x), self.point.x)

    @property
    def step(self) -> Floats:
        """The Newton step, turned downhill. It is zero in a direction whose gradient and curvature are both noise."""
        gradient = np.abs(self._reduced_gradient)
        is_flat = (gradient == 0) | ((gradient <= self._noise) & (gradient > 0.1 * self._curvatures))
        moves = -self._reduced_gradient / np.maximum(np.abs(self._curvatures), gradient / MAX_KKT_STEP)
        return self.directions @ np.where(is_flat, 0.0, moves)

    @property
    def flat_directions(self) -> Floats:
        """The directions with next to no curvature, where others have some."""
        return self.directions[:, self._curvatures < FLAT * self._curvatures.max(initial=0)]

    def valley_floor(self, other: NlpPoint) -> Floats:
        """From another point, Newton's step in the directions that are curved here."""
        is_curved = self._curvatures >= FLAT * self._curvatures.max()
        curved = self.directions[:, is_curved]
        gradient = (self._weights @ other.derivatives * self._scale) @ curved
        return other.x - self._scale * (curved @ (gradient / self._curvatures[is_curved]))

    def advanced(self, share: float) -> NlpPoint | None:
        """The point after a fraction of the step, restored to the active constraints; or None if it is worse."""
        point, x = self.point, self._onto_bounds(self.point.x + share * self._scale * self.step)
        moved = restored(point.nlp.at(x, point), self._scale, self.active, self.fixed)
        return moved if moved and moved.f <= point.f + self.multipliers.margin(point, moved) else None

    def _onto_bounds(self, x: Floats) -> Floats:
        nlp, bounds = self.point.nlp, self.multipliers.bounds
        return np.where(bounds > 0, nlp.lower, np.where(bounds < 0, nlp.upper, x))

    def _principal(self, tangents: Floats) -> tuple[Floats, Floats]:
        if not tangents.size:
            return tangents, np.zeros(0)
        reduced = np.array([self._change_of_gradient(tangent) for tangent in tangents.T]) @ tangents
        curvatures, axes = np.linalg.eigh((reduced + reduced.T) / 2)
        return tangents @ axes, curvatures

    def _change_of_gradient(self, direction: Floats) -> Floats:
        """By a central difference, over a length at which both sides agree."""
        sides: list[Floats] = []
        for length in HESSIAN_DIFFERENCES:
            sides = [change for h in (length, -length) if (change := self._one_side(direction, h)) is not None] or sides
            if len(sides) == 2 and np.abs(sides[0] - sides[1]).max() <= 0.1 * np.abs(sides[0]).max():
                return (sides[0] + sides[1]) / 2
        # A kink on one side would pass for a curvature so great that any gradient seemed small.
        return min(sides, key=lambda change: np.abs(change).max(), default=np.zeros(len(direction)))

    def _one_side(self, direction: Floats, length: float) -> Floats | None:
        x = self.point.x + length * self._scale * direction
        other = self.point.nlp.at(x, self.point)
        if other is None or not np.array_equal(other.x, x):
            return None
        return (self._weights @ other.derivatives * self._scale - self._gradient) / length


def multipliers_at(point: NlpPoint, scale: Floats, within: float) -> Multipliers:
    """The least-squares multipliers of the constraints and bounds `within` a scaled distance, with the signs that an
    optimum needs.
    """
    nlp, derivatives, size = point.nlp, point.derivatives * scale, len(scale)
    sizes = lengths(derivatives)
    is_near = (point.c <= within * sizes[1:] + FEASIBILITY_MARGIN * point.noise[1:]) & derivatives[1:].any(axis=1)
    on_lower, on_upper = point.x - nlp.lower <= within * scale, nlp.upper - point.x <= within * scale
    normals = np.vstack([(derivatives / sizes[:, None])[1:][is_near], np.eye(size)[on_lower], -np.eye(size)[on_upper]])
    limits, bounds = np.zeros(len(point.c)), np.zeros(size)
    if normals.size:
        found = nnls(normals.T, derivatives[0] / sizes[0], maxiter=100 * len(normals))[0]
        limits[is_near] = sizes[0] * found[: is_near.sum()] / sizes[1:][is_near]
    # The rest of the gradient gives the multipliers of the bounds, each to its own precision.
    left = point.derivatives[0] - limits @ point.derivatives[1:]
    is_told = np.abs(left) > CANCELLATION * (limits @ np.abs(point.derivatives[1:]))
    is_pressed = np.where(left > 0, on_lower, on_upper) & is_told
    bounds[is_pressed] = left[is_pressed]
    return Multipliers(limits, bounds)


def _tangents(normals: Floats, fixed: Flags) -> Floats:
    """A basis of the null space of the active constraints. A variable that none of them reads keeps its own axis, so
    that the others' rounding does not reach it.
    """
    axes, is_tied = np.eye(len(fixed)), normals.any(axis=0) & ~fixed
    tied = normals[:, is_tied]
    shared = axes[:, is_tied] @ null_space(tied / lengths(tied)[:, None], rcond=1e-13) if tied.size else axes[:, :0]
    return np.hstack([axes[:, ~is_tied & ~fixed], shared])


def polished(point: NlpPoint, scale: Floats) -> KktConditions:
    """Takes Newton steps for as long as they help, and returns the conditions at the last point."""
    conditions, before = KktConditions(point, scale, NEAR), np.inf
    for _ in range(MAX_KKT_STEPS):
        length = np.abs(conditions.step).max(initial=0)
        shares = (1.0, 0.25, 0.05) if length > NEAR else (1.0,)
        moved = next(filter(None, map(conditions.advanced, shares)), None)
        if moved is None or moved is point:
            break
        gained = point.f - moved.f > conditions.multipliers.margin(point, moved)
        if length >= before and not gained:
            break
        point.nlp.report_iterate(moved)
        # The curvature is the costly part, and serves for as long as the steps are short and shrink fast.
        keeps = length < HESSIAN_DIFFERENCES[0] and (length < before / 10 or length < STATIONARY_STEP)
        point, before = moved, length
        conditions = KktConditions(point, scale, NEAR, conditions if keeps else None)
        if length < NEGLIGIBLE_STEP:
            break
    return KktConditions(point, scale, REACHED, conditions)
