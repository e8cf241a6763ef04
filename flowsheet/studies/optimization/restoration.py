"""Feasibility restoration: brings a point that just violates its constraints back onto them.

There are fewer such constraints than variables, so each step is the shortest that satisfies their linear model.
"""

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.studies.optimization.nlp import NlpPoint, lengths

MAX_RESTORATION_STEPS = 12


def restored(
    point: NlpPoint | None, scale: Floats, active: Flags | None = None, fixed: Flags | None = None
) -> NlpPoint | None:
    """A feasible point, or None. The `active` constraints are met exactly, and the `fixed` variables do not move."""
    if point is None:
        return None
    rows = np.zeros(len(point.c), bool) if active is None else active.copy()
    worst = np.inf
    for _ in range(MAX_RESTORATION_STEPS):
        rows |= point.c < -point.errors[1:]
        if not rows.any() or (np.abs(point.c) <= point.noise[1:])[rows].all():
            break
        derivatives = point.derivatives[1:][rows] * scale
        sizes = lengths(derivatives)
        gaps = -point.c[rows] / sizes
        if point.is_feasible and np.abs(gaps).max() > worst / 2:
            break
        worst = np.abs(gaps).max()
        step = _shortest(point, scale, derivatives / sizes[:, None], gaps, fixed)
        moved = point.nlp.at(point.x + scale * step / max(1, np.abs(step).max(initial=0)), point)
        if moved is None or moved is point:
            break
        point = moved
    return point if point.is_feasible else None


def _shortest(point: NlpPoint, scale: Floats, derivatives: Floats, gaps: Floats, fixed: Flags | None) -> Floats:
    """A variable that meets its bound stops there, and the others make up for it."""
    lower, upper = ((end - point.x) / scale for end in (point.nlp.lower, point.nlp.upper))
    step, free = np.zeros(len(scale)), np.ones(len(scale), bool) if fixed is None else ~fixed
    while free.any():
        step[free] = np.linalg.lstsq(derivatives[:, free], gaps - derivatives[:, ~free] @ step[~free], rcond=1e-13)[0]
        outside = (step < lower) | (step > upper)
        if not outside.any():
            break
        step, free = np.clip(step, lower, upper), free & ~outside
    return step
