"""Tells a root from an asymptotic residual, which tends to zero and has merely fallen below its rounding error.

Both have f ≈ 0 and a Jacobian that is singular to working precision, so they differ only further away. So f is
sampled both ways along the right null vector of J. The left null vector gives the combination of equations to watch:

    it rises on both sides              an isolated multiple root    x² = 0
    it stays exactly flat               a continuum of roots         0·y = 0
    it is flat up to a sharp corner     a continuum with an edge     max(x, 0) = 0
    it is flat, and rises smoothly      no root                      tanh(x) = 1

Weak spots: one direction stands for the whole null space, and the samples lie on a straight line.
"""

from __future__ import annotations

from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.bounds import distance_to_bound
from flowsheet.solvers.linearisation import EPS, Linearisation, broad_scale, evaluate, probe_vector, visible_stretch
from flowsheet.solvers.problem import Magnitudes, Point, Problem

# Rounding errors are taken to be at most this many times their first-order estimate.
ROUNDING_MARGIN = 8
DENORMAL = float(np.finfo(float).tiny)
# Terms this small have lost digits to underflow. A trace amount's equation still has a derivative; an asymptotic one has none.
UNDERFLOWING, NO_DERIVATIVE = DENORMAL / EPS, 1e-100
# A root that rounding leaves less certain than this fraction of its scale counts as singular.
MAX_UNCERTAINTY = 1e-3
# One that it leaves more certain than this fraction is sharply defined.
SHARP = 1e-9
# The distances to sample at, in units of scale. The one just short of 1 brings an unknown that has run away back to near zero.
PROBE_DISTANCES = (1e-9, 1e-6, 1e-4, 1e-2, 0.1, 0.5, 1 - 1e-9, 3.0, 30.0, 1e3, 1e6)
# A quantity that is flat over this distance is not at an isolated root.
WIDE = 0.1
# An unknown this many times its nominal size may have run away; at the second figure rounding could hide anything.
FAR_FROM_NOMINAL, BEYOND_PRECISION = 1e6, 1e10


class RootKind(Enum):
    REGULAR = auto()
    SINGULAR = auto()
    ASYMPTOTIC = auto()


def rounding_noise(magnitudes: Magnitudes) -> Floats:
    """How far from zero each residual may be through rounding alone. An infinite estimate allows nothing."""
    rounding = np.where(np.isfinite(magnitudes.rounding), magnitudes.rounding, magnitudes.size)
    return ROUNDING_MARGIN * EPS * rounding + DENORMAL


def classify(problem: Problem, model: Linearisation, noise: Floats, drift: Floats) -> RootKind:
    """The kind of a point with negligible residuals. `drift` is how far residuals the size of `noise` could move it."""
    scale = broad_scale(problem, model.point.x)
    if _has_underflowed(problem, model, noise):
        return RootKind.ASYMPTOTIC
    uncertainty = np.max(np.abs(drift) / scale)
    singular = model.singular or not uncertainty <= MAX_UNCERTAINTY
    if not singular:
        misfits = _misfits(problem, model, drift, scale)
        if max(misfits) < 0.5:
            return RootKind.REGULAR
        # Kinks spoil the linear model too, but mildly, and they leave the root sharply defined.
        singular = min(misfits) > (0.5 if uncertainty > SHARP else 2)
    # Where terms have underflowed, a flat stretch with a rise on each side looks just like a multiple root.
    if singular and problem.saturates(model.point.x):
        return RootKind.ASYMPTOTIC
    right, left = _null_vectors(model, drift)
    directions = [right, *_direction_to_nominal(problem, model)] if singular else [right]
    if any(_NullLineSearch(problem, model, noise, direction, left).is_asymptotic() for direction in directions):
        return RootKind.ASYMPTOTIC
    return RootKind.SINGULAR if singular else RootKind.REGULAR


def is_plainly_regular(
    problem: Problem, model: Linearisation, noise: Floats, drift: Floats, uncertainty: Floats
) -> bool:
    """Whether the linear model holds on both sides of the root, and for each unknown that is not sharply defined."""
    scale = broad_scale(problem, model.point.x)
    if model.singular or not (uncertainty <= MAX_UNCERTAINTY * scale).all() or _has_underflowed(problem, model, noise):
        return False
    is_vague = uncertainty > SHARP * scale
    if (np.abs(drift) < 0.01 * uncertainty)[is_vague].any():
        return False
    # On this scale, every such unknown moves as far as the one that moves most.
    scale[is_vague] = np.abs(drift[is_vague]) / np.max(np.abs(drift) / scale)
    return max(_misfits(problem, model, drift, scale)) < 0.5


def _has_underflowed(problem: Problem, model: Linearisation, noise: Floats) -> bool:
    """Whether an equation holds only because its terms and its derivatives have all underflowed."""
    x = model.point.x
    derivatives = model.jacobian.absolute_times(broad_scale(problem, x) / model.columns) / model.rows
    is_suspect = (derivatives > 0) & (derivatives < NO_DERIVATIVE) & (noise < UNDERFLOWING)
    return bool(is_suspect.any()) and problem.saturates(x)


def _misfits(problem: Problem, model: Linearisation, drift: Floats, scale: Floats) -> list[float]:
    move = visible_stretch(model.point.x, drift, scale) * drift
    return [_misfit(problem, model, sign * move, scale) for sign in (1, -1)]


def _misfit(problem: Problem, model: Linearisation, move: Floats, scale: Floats) -> float:
    """How far the linear model is out after the move, as a fraction of the move."""
    probe = evaluate(problem, model.point.x + move)
    if not probe.defined:
        return 1.0
    error = model.correction(probe.f - model.point.f) + (probe.x - model.point.x)
    return float(np.nan_to_num(np.max(np.abs(error) / scale) / np.max(np.abs(move) / scale + DENORMAL), nan=np.inf))


def _dominant(v: Floats) -> Floats:
    """The vector scaled to a largest entry of 1, with its negligible entries set to zero."""
    v = np.nan_to_num(v)
    v = v / max(np.abs(v).max(), DENORMAL)
    return np.where(np.abs(v) > 1e-9, v, 0.0)


def _null_vectors(model: Linearisation, drift: Floats) -> tuple[Floats, Floats]:
    """The scaled direction that J maps nearest to zero, and the same for Jᵀ."""
    jacobian = model.jacobian
    if not model.singular:
        right = _dominant(drift / model.columns)
        left = jacobian.T.solve(right)
        if right.any() and np.isfinite(left).all():
            return right, _dominant(left)
    right, left = probe_vector(jacobian.size), probe_vector(jacobian.size, 1)
    for _ in range(3):
        right = _dominant(right - model.regularised_solve(jacobian @ right))
        left = _dominant(left - jacobian @ model.regularised_solve(left))
    return right, left


def _direction_to_nominal(problem: Problem, model: Linearisation) -> list[Floats]:
    """The null direction, if any, that leads back from huge values, at which rounding can hide a contradiction."""
    x = model.point.x
    outwards = np.where(np.abs(x) > FAR_FROM_NOMINAL * problem.nominal, x / model.columns, 0.0)
    if outwards.any():
        outwards = outwards - model.regularised_solve(model.jacobian @ outwards)
    return [_dominant(outwards)] if np.abs(outwards).max() > 0.5 else []


class _Side(NamedTuple):
    """For each watched quantity: the last distance at which it was flat, and the first at which it was not."""

    sign: int
    flat_to: Floats
    risen_at: Floats


class _NullLineSearch:
    """Samples along a null vector. It watches the combination of equations that J cannot change, and each zero row of J."""

    def __init__(self, problem: Problem, model: Linearisation, noise: Floats, right: Floats, left: Floats) -> None:
        self._problem, self._x = problem, model.point.x
        scale = broad_scale(problem, self._x)
        self._direction = scale * _dominant(right * model.columns / scale)
        self._weights = left * model.rows
        derivatives = model.jacobian.absolute_times(scale / model.columns) / model.rows
        self._zero_rows = np.flatnonzero(derivatives <= 1e4 * noise)
        along = self._watched_sizes(model.jacobian.absolute_times(np.abs(self._direction) / model.columns) / model.rows)
        self._negligible_derivative = (along > 0) & (along <= 1e4 * self._watched_sizes(noise))
        heights = self._heights(model.point)
        self._tolerated = np.where(heights > self._watched_sizes(noise), 2 * heights, 0.0)

    def is_asymptotic(self) -> bool:
        if not self._direction.any():
            return True
        up, down = self._sample_side(1), self._sample_side(-1)
        rises_up, rises_down = np.isfinite(up.risen_at), np.isfinite(down.risen_at)
        wide = np.maximum(up.flat_to, down.flat_to) >= WIDE
        if wide[0] and (np.abs(self._direction) > BEYOND_PRECISION * self._problem.nominal).any():
            return True
        if (wide & self._negligible_derivative).any():
            return True
        return any(
            one_sided.any() and not self._has_corner(side, int(np.argmax(one_sided)))
            for side, one_sided in ((up, wide & rises_up & ~rises_down), (down, wide & rises_down & ~rises_up))
        )

    def _watched_sizes(self, sizes: Floats) -> Floats:
        used = self._weights != 0
        return np.append(np.abs(self._weights[used]) @ sizes[used], sizes[self._zero_rows])

    def _at(self, distance: float) -> Point:
        return evaluate(self._problem, self._x + distance * self._direction)

    def _heights(self, point: Point) -> Floats:
        """The watched quantities' magnitudes, NaN where they are undefined."""
        used = self._weights != 0
        return np.abs(np.append(self._weights[used] @ point.f[used], point.f[self._zero_rows]))

    def _risen(self, point: Point) -> Flags:
        heights = self._heights(point) - self._tolerated
        if not (heights > 0).any():
            return heights > 0
        # The weights are not exact, so large residuals do not cancel exactly.
        level = 4 * rounding_noise(self._problem.magnitudes(point.x)) + 1e-6 * np.abs(point.f)
        return heights > self._watched_sizes(np.where(np.isfinite(level), level, 0.0))

    def _sample_side(self, sign: int) -> _Side:
        moving = self._direction != 0
        limit = np.min(
            distance_to_bound(self._problem, self._x, sign * self._direction)[moving] / np.abs(self._direction[moving])
        )
        flat_to, risen_at = np.zeros(1 + len(self._zero_rows)), np.full(1 + len(self._zero_rows), np.inf)
        # An unknown far below its nominal size would otherwise be carried over all that happens near zero.
        leading = np.argmax(np.abs(self._direction) / broad_scale(self._problem, self._x))
        to_zero = max(-sign * (1 - 1e-9) * self._x[leading] / self._direction[leading], PROBE_DISTANCES[0])
        for distance in np.unique(np.minimum((*PROBE_DISTANCES, to_zero), limit)):
            point = self._at(sign * distance)
            risen_at[np.isinf(risen_at) & self._risen(point)] = distance
            flat_to[np.isinf(risen_at) & np.isfinite(self._heights(point))] = distance
            if np.isfinite(risen_at).all():
                break
        return _Side(sign, flat_to, risen_at)

    def _has_corner(self, side: _Side, watched: int) -> bool:
        """Whether the quantity leaves the flat at once, and in a straight line."""
        flat, risen = side.flat_to[watched], side.risen_at[watched]
        spacing = 1e-5 * max(risen, 1.0)
        while risen - flat > spacing / 100:
            middle = (flat + risen) / 2
            if self._risen(self._at(side.sign * middle))[watched]:
                risen = middle
            else:
                flat = middle
        # Two heights are not enough: an exponential doubles over some spacing too.
        heights = [self._heights(self._at(side.sign * (risen + k * spacing)))[watched] for k in (1, 2, 4)]
        return all(1.8 * near < far < 2.2 * near for near, far in pairwise(heights))
