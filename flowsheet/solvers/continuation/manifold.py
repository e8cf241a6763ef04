"""Continuation in several parameters at once, towards the point at which some errors are zero.

With k parameters p, the roots of f(x, p) = 0 form a manifold of k dimensions. Each step has two parts. The shortest
Newton step back to the manifold corrects the last prediction. A Levenberg-Marquardt step in the tangent plane then
lowers the errors, within a radius. Lengths count all the unknowns and not only the parameters, so nothing special
happens where a tiny change of a parameter moves a whole profile, as at a column's exact cut.

Amounts that cannot be negative are predicted in their logarithms, in which a trace is nearly linear.

With one parameter the steps may instead go `onward` along the curve, through turning points. That is pseudo-arclength
continuation.

Weak spot: the errors have local minima, and regions where they are flat. The results are rough, and only serve as starts.

Reference: E. L. Allgower and K. Georg, "Numerical Continuation Methods" (1990), chapters 3 and 15.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.solvers.bounds import GAP_LEFT
from flowsheet.solvers.methods.corrector import START_STEP
from flowsheet.solvers.problem import Point, Problem
from flowsheet.solvers.scaling import equilibrate

# Lengths are the largest change of any unknown, as a multiple of its scale.
FIRST_RADIUS, MIN_RADIUS, MAX_RADIUS = 2.0, 2e-3, 20.0
# A point is on the manifold if its correction is no longer than this, or than this share of a shorter step.
NEAR = 0.1
# After a step that needed no correction, one, two and so on, the next may be this many times as long.
GROWTH = (3, 2, 1.3, 0.8, 0.6)
# If even a step this short fails, the roots may have jumped.
SHORT = 0.3
# A curve may double back at a kink, such as a phase boundary. After so many failures, the last direction is not trusted.
MAX_FAILURES_AT_KINK = 3
# An unknown's scale is its own size, but at least this share of the mean size of those of its kind.
SCALE_FLOOR = 0.3
# The descent has stalled after so many steps in a row that have not lowered the least error by this share.
MAX_IDLE_STEPS, LEAST_GAIN = 5, 0.01
# A step that lowers it by less counts as this much of one. An error is all but flat while a front moves along a column.
SLOW_STEP = 0.25
# It also ends when a parameter has grown by this factor.
RUNAWAY = 1e4
_DIFFERENCE = 1e-6

Errors = Callable[[Floats], Floats]


class Family(Protocol):
    """Equations in y, which is the unknowns of `problem` followed by the parameters. The bounds are those of y."""

    lower: Floats
    upper: Floats
    nominal: Floats

    @property
    def problem(self) -> Problem: ...

    def residual(self, y: Floats) -> Floats:
        """Also leaves `problem` at these parameters."""

    def parameter_derivatives(self, y: Floats, which: Ints) -> list[Floats]:
        """The residual's derivative by each of some parameters, at the point of the last call of `residual`."""

    def repaired(self, y: Floats) -> Floats | None:
        """Another start for a prediction that may lie beyond a jump in the roots, if the family knows of one."""


class Descent:
    """Moves the `free` parameters, which are positions in y. Afterwards, `best` is the point with the least `error`."""

    def __init__(self, family: Family, errors: Errors, free: Ints, *, onward: bool = False) -> None:
        self.family, self.errors, self.free, self._onward = family, errors, free, onward
        self._kinds = np.unique(np.c_[family.nominal, family.lower >= 0], axis=0, return_inverse=True)[1].ravel()
        self._is_amount = (family.lower >= 0) & (family.upper == np.inf)
        self.best: Floats | None = None
        self._error_at_most = np.inf
        self.error, self._near, self._iterations_left = np.inf, NEAR, 0

    def run(self, y: Floats, max_iterations: int) -> bool:
        """Whether the errors are brought to zero, from y, which must be near the manifold."""
        self._iterations_left, limits = max_iterations, RUNAWAY * self.scale(y)[self.free]
        with np.errstate(all="ignore"):
            if (first := self._corrected(y, 1.0)) is None:
                return False
            before: _Tangent | None = None
            here: _Tangent = first
            radius, idle, failures, has_passed = FIRST_RADIUS, self._noted(first, 0.0), 0, False
            while idle < MAX_IDLE_STEPS and radius > MIN_RADIUS and (np.abs(here.y[self.free]) <= limits).all():
                direction = here.y - before.y if before and self._onward and not has_passed else None
                if direction is not None and failures == MAX_FAILURES_AT_KINK:
                    direction, radius = None, SHORT
                y, length, is_whole = here.step(radius, direction)
                if is_whole and max(length, here.distance) <= START_STEP:
                    if (error := float(np.linalg.norm(self.errors(y)))) <= START_STEP:
                        self.best, self.error = y, error
                        return True
                    if length <= START_STEP**2:
                        break
                if self._iterations_left <= 0:
                    break
                found = self._corrected(y, length)
                if not found and length < SHORT and (repaired := self.family.repaired(y)) is not None:
                    found = self._corrected(repaired, length)
                if found and (self._onward or found.error <= (1 + LEAST_GAIN) * here.error + START_STEP):
                    growth = GROWTH[found.corrections] if self._onward or found.error < here.error else 0.5
                    radius = min(max(growth * length, radius / 2 * (growth > 0.5)), MAX_RADIUS)
                    has_passed |= bool(found.errors @ here.errors < 0)
                    before, here, idle, failures = here, found, self._noted(found, idle), 0
                elif (failures := failures + 1) > 1 and before and here.distance > self._near / 4:
                    # The last point was not as near to the manifold as it seemed.
                    here, radius, self._near = before, here.length / 2, self._near / 4
                    before = None
                else:
                    radius = length / 4
        return False

    def _corrected(self, y: Floats, length: float) -> _Tangent | None:
        """The tangent plane near a prediction that is a step of this length away. None if corrections do not lead to one."""
        distances = [np.inf]
        while len(distances) <= len(GROWTH) and (here := _Tangent.at(self, y)):
            self._iterations_left -= 1
            if here.is_settled and here.distance <= max(self._near * min(length, 1), START_STEP):
                here.length, here.corrections = length, len(distances) - 1
                return here
            # A correction may grow once, as it does across a kink. On a curve, a long one might lead back along it.
            longest = NEAR + length / 2 - sum(distances[1:]) if self._onward else 3 * max(length, 1)
            if not here.distance < min(max(distances[-2:]), longest):
                break
            y, distances = here.y, [*distances, here.distance]
        self._iterations_left -= len(distances) == 1
        return None

    def _noted(self, here: _Tangent, idle: float) -> float:
        """Keeps the best point, and returns the count of idle steps. An error is in doubt by its point's distance."""
        gain = 1 - here.error / self.error if self.error else 0.0
        if gain > 0 or here.error + here.distance < self._error_at_most:
            self.best, self.error = here.y, min(here.error, self.error)
            self._error_at_most = here.error + here.distance
        return 0.0 if self._onward or gain > LEAST_GAIN else idle + (SLOW_STEP if gain > 0 else 1)

    def scale(self, y: Floats) -> Floats:
        """Unknowns are of one kind if they have one nominal size, as all flows have."""
        size = np.abs(y)
        mean = (np.bincount(self._kinds, size) / np.bincount(self._kinds))[self._kinds]
        floor = np.where(self._is_amount & (mean > 0), SCALE_FLOOR * mean, np.maximum(mean, self.family.nominal))
        return np.maximum(size, floor)


class _Tangent:
    """The tangent plane at a point. `y` is the point after its correction, whose length is `distance`."""

    # The length of the step that led here, and how many corrections it needed.
    length, corrections = 0.0, 0

    @classmethod
    def at(cls, descent: Descent, y: Floats) -> _Tangent | None:
        family, problem = descent.family, descent.family.problem
        x, f = y[: len(problem.nominal)], family.residual(y)
        if not np.isfinite(f).all():
            return None
        derivatives = family.parameter_derivatives(y, descent.free)
        model = equilibrate(problem, Point(x, f), problem.jacobian(x))
        problem.work.iterations += 1
        moves = np.zeros((len(y), 1 + len(derivatives)))
        moves[: len(x)] = np.transpose([model.correction(column) for column in (f, *derivatives)])
        moves[descent.free, np.arange(1, moves.shape[1])] = 1
        if not np.isfinite(moves).all():
            return None
        # Where the Jacobian is singular, there may be a residual that no step removes.
        if model.singular and np.abs(model.f + model.jacobian @ model.newton).max() > START_STEP:
            return None
        tangent = cls(descent, y, moves)
        return tangent if np.isfinite(tangent.error) else None

    def __init__(self, descent: Descent, y: Floats, moves: Floats) -> None:
        self._descent, self._scale, self._base = descent, descent.scale(y), y
        moves = moves / self._scale[:, None]
        self._axes = np.linalg.qr(moves[:, 1:])[0]
        normal = moves[:, 0] - self._axes @ (self._axes.T @ moves[:, 0])
        normal = self._along_bound(normal)
        self.y, self.distance = self._inside(y, y + self._scale * normal), float(np.abs(normal).max())
        self.errors = descent.errors(self.y)
        self.error = float(np.linalg.norm(self.errors))
        # A short correction can still change an error much, if that is the logarithm of a small difference.
        self.is_settled = np.linalg.norm(self.errors - descent.errors(y)) <= max(1.0, self.error / 4)

    def _along_bound(self, normal: Floats) -> Floats:
        """A correction that would push an unknown through the bound that it is on is made with that unknown held."""
        y, family = self._base, self._descent.family
        gap = np.where(normal < 0, y - family.lower, family.upper - y) / self._scale
        k = np.argmax(blocked := np.abs(normal) * (gap < GAP_LEFT * np.abs(normal)))
        slide = self._axes @ self._axes[k] * (-normal[k] / (self._axes[k] @ self._axes[k]))
        return normal + slide if blocked[k] and np.abs(slide).max() < 2 * np.abs(normal).max() else normal

    def _inside(self, y: Floats, wanted: Floats) -> Floats:
        kept = np.clip(wanted, self._descent.family.lower, self._descent.family.upper)
        return np.where(np.abs(wanted - kept) > 1e-9 * np.abs(y - kept), kept + GAP_LEFT * (y - kept), kept)

    def _predicted(self, along: Floats) -> Floats:
        y, family, move = self.y, self._descent.family, self._scale * (self._axes @ along)
        is_amount = (family.lower == 0) & (family.upper == np.inf) & (y > 0) & (self._base > 0)
        # A trace grows exponentially only until it counts.
        most = y + np.maximum(move, self._scale * np.abs(along).max() / 10)
        in_logs = np.minimum(y * np.exp(np.clip(move / np.maximum(y, self._base), -30, 30)), most)
        return self._inside(y, np.where(is_amount, in_logs, y + move))

    def step(self, radius: float, direction: Floats | None) -> tuple[Floats, float, bool]:
        """The prediction, the length of the step, and whether that is the whole Gauss-Newton step."""
        errors, nudges = self._descent.errors, _DIFFERENCE * np.eye(self._axes.shape[1])
        changes = [errors(self._predicted(nudge)) - errors(self._predicted(-nudge)) for nudge in nudges]
        gradients = np.nan_to_num(np.transpose(changes) / (2 * _DIFFERENCE))
        left, gains, right = np.linalg.svd(gradients, full_matrices=False)
        targets, damping = -left.T @ self.errors, 0.0
        while True:
            along = np.where(gains > 0, gains * targets / (gains**2 + damping), 0.0) @ right
            length = float(np.abs(self._axes @ along).max())
            if not length > radius * (1 + 1e-9):
                break
            if length < 1.5 * radius or damping > 100 * gains[0] ** 2:
                along, length, damping = along * (radius / length), radius, np.inf
                break
            damping = max(3 * damping, 0.1 * gains[gains > 0][-1] ** 2, 1e-300)
        # Past a turning point the error grows, and the step that would lower it leads back.
        forward = None if direction is None else (direction / self._scale) @ self._axes
        if forward is not None and forward @ along <= 0 and self.error > NEAR * radius * gains[0]:
            along, length, damping = np.sign(forward) * radius / np.abs(self._axes).max(), radius, np.inf
        return self._predicted(along), length, damping == 0
