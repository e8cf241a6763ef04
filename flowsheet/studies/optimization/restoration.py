"""Brings a point that just misses its limits back onto them, by the shortest Newton steps."""

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.studies.optimization.landscape import Point, lengths

MAX_STEPS = 12


def restored(point: Point | None, scale: Floats, held: Flags | None = None, still: Flags | None = None) -> Point | None:
    """A feasible point, or None. The limits that are `held` are met exactly, and the `still` variables stay."""
    if point is None:
        return None
    rows = np.zeros(len(point.c), bool) if held is None else held.copy()
    worst = np.inf
    for _ in range(MAX_STEPS):
        rows |= point.c < -point.errors[1:]
        if not rows.any() or (np.abs(point.c) <= point.noise[1:])[rows].all():
            break
        derivatives = point.derivatives[1:][rows] * scale
        sizes = lengths(derivatives)
        gaps = -point.c[rows] / sizes
        if point.is_feasible and np.abs(gaps).max() > worst / 2:
            break
        worst = np.abs(gaps).max()
        step = _shortest(point, scale, derivatives / sizes[:, None], gaps, still)
        moved = point.landscape.at(point.x + scale * step / max(1, np.abs(step).max(initial=0)), point)
        if moved is None or moved is point:
            break
        point = moved
    return point if point.is_feasible else None


def _shortest(point: Point, scale: Floats, derivatives: Floats, gaps: Floats, still: Flags | None) -> Floats:
    """A variable that meets its bound stops there, and the others make up for it."""
    lower, upper = ((end - point.x) / scale for end in (point.landscape.lower, point.landscape.upper))
    step, free = np.zeros(len(scale)), np.ones(len(scale), bool) if still is None else ~still
    while free.any():
        step[free] = np.linalg.lstsq(derivatives[:, free], gaps - derivatives[:, ~free] @ step[~free], rcond=1e-13)[0]
        outside = (step < lower) | (step > upper)
        if not outside.any():
            break
        step, free = np.clip(step, lower, upper), free & ~outside
    return step
