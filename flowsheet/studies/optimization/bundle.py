"""A bundle method for kinks, such as `abs`, `max` or a phase boundary: cutting planes in a shrinking box.

Every point that is tried adds its tangent planes to a model of f and c, which a linear program minimises. A point is
optimal if the model, made only of planes from close by, predicts no gain. Its duals are then the multipliers.

Weak spot: along a kink that leaves many variables free, it converges slowly.

Reference: H. Schramm and J. Zowe, "A version of the bundle idea for minimizing a nonsmooth function" (1992).
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.nlp import FEASIBILITY_MARGIN, RELATIVE_ROUNDING, Multipliers, NlpPoint, lengths
from flowsheet.studies.optimization.restoration import restored

# As fractions of the variables' scale.
FIRST_BOX, LARGEST_BOX, PROVING_BOX, SMALLEST_BOX = 1e-3, 0.5, 1e-7, 1e-11
# Planes from farther off than this many radii are dropped.
MEMORY = 10
BUNDLE_STEPS, STEPS_PER_VARIABLE = 150, 40
_LP_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class BundleResult(NamedTuple):
    """`multipliers` is given if the point is optimal. `blocked` is a step that met a jump, or a point with no value."""

    point: NlpPoint
    multipliers: Multipliers | None = None
    blocked: Floats | None = None


class _BundleStep(NamedTuple):
    step: Floats
    gain: float
    multipliers: Multipliers


def bundle_descent(point: NlpPoint, scale: Floats) -> BundleResult:
    """Descends from a feasible point. `scale` holds a large change of each variable."""
    radius, tried, blocked, misses = FIRST_BOX, list[NlpPoint](), None, 0
    for _ in range(BUNDLE_STEPS + STEPS_PER_VARIABLE * len(scale)):
        tried = [other for other in tried if np.abs((other.x - point.x) / scale).max() <= MEMORY * radius]
        plan = _bundle_step(point, tried[-10 * (len(scale) + 2) :], scale * radius)
        if plan is None:
            break
        noise = point.noise[0] + RELATIVE_ROUNDING * max(
            np.abs(other.derivatives[0]) @ scale for other in [point, *tried]
        )
        # The predicted gain shrinks with the box, so the gain that counts as none must shrink too.
        if radius <= PROVING_BOX and plan.gain <= 10 * noise * radius / PROVING_BOX:
            return BundleResult(point, plan.multipliers)
        if radius < SMALLEST_BOX:
            return BundleResult(point, blocked=blocked)
        if plan.gain <= noise / 10:
            radius = _shrunk(radius, 10)
            continue
        trial = point.nlp.at(point.x + plan.step, point)
        better = restored(trial, scale)
        if trial is None or not _gains(point, better, plan):
            blocked = plan.step if trial is None or jumps(point, trial).any() else None
        if better and _gains(point, better, plan):
            is_full = np.abs(plan.step / scale).max() > 0.9 * radius and point.f - better.f > 0.5 * plan.gain
            radius = min(2 * radius, LARGEST_BOX) if is_full and blocked is None else radius
            blocked = blocked if radius < 1e-6 or not is_full else None
            point, tried, misses = better, [*tried, point], 0
            point.nlp.report_iterate(point)
        elif trial is None or blocked is not None:
            radius /= 4
        else:
            tried, misses = [*tried, trial], misses + 1
            if misses > (len(scale) + 2) * (4 if radius == PROVING_BOX else 1):
                radius, misses = _shrunk(radius, 4), 0
    return BundleResult(point)


def _shrunk(radius: float, factor: float) -> float:
    return max(radius / factor, PROVING_BOX if radius > PROVING_BOX else 0)


def _gains(point: NlpPoint, other: NlpPoint | None, plan: _BundleStep) -> bool:
    return other is not None and point.f - other.f > 0.1 * plan.gain


def jumps(point: NlpPoint, other: NlpPoint) -> Floats:
    """Each value's change, where that is for the worse and more than the derivatives at both ends can explain."""
    change, step = other.values - point.values, np.abs(other.x - point.x)
    explained = 3 * (np.abs(point.derivatives) + np.abs(other.derivatives)) @ step + FEASIBILITY_MARGIN * (
        point.noise + other.noise
    )
    return np.where(np.r_[change[0] > 0, other.missed] & (np.abs(change) > explained), np.abs(change), 0.0)


def _bundle_step(point: NlpPoint, tried: list[NlpPoint], reach: Floats) -> _BundleStep | None:
    """The step that minimises the cutting-plane model, by a linear program in the step over `reach` and the change in
    f.
    """
    points, size, count = [point, *tried], len(reach), len(point.values)
    # With the limits' signs turned, every plane bounds its function from below.
    signs = np.r_[1.0, -np.ones(count - 1)]
    derivatives = np.array([other.derivatives * reach * signs[:, None] for other in points])
    errors = np.array([other.values + other.derivatives @ (point.x - other.x) - point.values for other in points])
    room = np.maximum(np.abs(errors) - point.noise / 10, 0) + np.r_[0, np.maximum(point.c, 0)]
    sizes = lengths(np.abs(derivatives).max(axis=0))
    which = np.tile(np.arange(count), len(points))
    rows, room = (derivatives / sizes[:, None]).reshape(-1, size), (room / sizes).ravel()
    can_bind = room <= 2 * size
    rows, room, which = rows[can_bind], room[can_bind], which[can_bind]
    lower, upper = ((end - point.x) / reach for end in (point.nlp.lower, point.nlp.upper))
    bounds = [*zip(np.maximum(lower, -1), np.minimum(upper, 1), strict=True), (None, None)]
    found = linprog(
        np.r_[np.zeros(size), 1], np.c_[rows, -1.0 * (which == 0)], room, bounds=bounds, options=_LP_TOLERANCES
    )
    if not found.success:
        return None
    limits = np.bincount(which, np.maximum(-found.ineqlin.marginals, 0), count) / sizes
    pressed = found.lower.marginals[:size] * (lower >= -1) + found.upper.marginals[:size] * (upper <= 1)
    multipliers = Multipliers(sizes[0] * limits[1:], sizes[0] * pressed / reach)
    return _BundleStep(found.x[:size] * reach, -found.fun * sizes[0], multipliers)
