"""An optimum on the edge of the region where the model has a solution, or at a jump in the values.

No formula describes such an edge. For given values of the other variables, bisection finds it along one of them.
That gives an NLP with one variable fewer, to which the whole search is applied again.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.bundle import jumps
from flowsheet.studies.optimization.nlp import RELATIVE_ROUNDING, Multipliers, Nlp, NlpPoint, along

# As fractions of the variables' scale.
EDGE_DIFFERENCE, EDGE_RESOLUTION, BEYOND = 1e-4, 1e-14, 1e-6


class EdgeNlp(Nlp):
    """The NLP along an edge that is met by moving variable `k` in the direction `outwards`.

    `jump` holds how far each value jumps there, or zeros. The source of each point is a point of the `whole` NLP.
    """

    derivative_noise_factor = 1 / EDGE_DIFFERENCE

    def __init__(self, whole: Nlp, scale: Floats, k: int, outwards: float, jump: Floats) -> None:
        super().__init__(*(np.delete(numbers, k) for numbers in (whole.lower, whole.upper, whole.typical)))
        self._whole, self._k, self._jump, self._scale = whole, k, jump, np.delete(scale, k)
        self._outwards = along(len(scale), k, outwards * scale[k])

    @property
    def is_jump(self) -> bool:
        return bool(self._jump.any())

    def nearest(self, x: Floats, near: NlpPoint, step: float = 1e-9) -> NlpPoint | None:
        """The last point inside the edge, on the line through x along variable k. x and `near` are of the whole NLP."""
        x = np.clip(x, self._whole.lower, self._whole.upper)
        inside, t = self._inside(x, near, near), 0.0
        # Growing steps bracket the edge between `inside`, at t, and a point at `beyond`. Bisection then closes in.
        beyond = np.inf if inside else 0.0
        while inside is None or beyond - t > EDGE_RESOLUTION:
            if step > 10:
                return None
            if inside is None:
                middle, step = beyond - step, step * 8
            elif beyond == np.inf:
                # The edge may not have moved at all.
                middle, step = (t + step, step * 8) if t else (EDGE_RESOLUTION, step)
            else:
                middle = (t + beyond) / 2
            found = self._inside(x + middle * self._outwards, inside or near, near)
            if found is None:
                beyond = middle
            elif found is inside:
                break
            else:
                inside, t = found, middle
        unsure = np.abs(inside.derivatives @ self._outwards) * EDGE_RESOLUTION + RELATIVE_ROUNDING * np.abs(
            inside.derivatives
        ) @ np.abs(inside.x)
        return NlpPoint(self, np.delete(inside.x, self._k), inside.values, inside.errors + unsure, inside)

    def widened(self, multipliers: Multipliers) -> Multipliers:
        """The multipliers for the whole NLP."""
        return multipliers._replace(bounds=np.insert(multipliers.bounds, self._k, 0.0))

    def _inside(self, x: Floats, near: NlpPoint, reference: NlpPoint) -> NlpPoint | None:
        point = self._whole.at(x, near)
        has_jumped = point and (np.abs(point.values - reference.values) > self._jump / 2)[self._jump > 0].any()
        return None if has_jumped else point

    def _evaluate(self, x: Floats, near: NlpPoint) -> NlpPoint | None:
        step = max(np.abs((x - near.x) / self._scale).max() / 8, EDGE_RESOLUTION)
        return self.nearest(self._in_whole(x, near), near.source, min(step, 0.1))

    def _in_whole(self, x: Floats, near: NlpPoint) -> Floats:
        return np.insert(x, self._k, near.source.x[self._k])

    def derivatives(self, point: NlpPoint) -> Floats:
        derivatives = np.zeros((len(point.values), len(point.x)))
        for k, length in enumerate(EDGE_DIFFERENCE * self._scale):
            ahead, behind = (self.at(point.x + along(len(point.x), k, h), point) or point for h in (length, -length))
            if ahead is not behind:
                derivatives[:, k] = (ahead.values - behind.values) / (ahead.x[k] - behind.x[k])
        return derivatives

    def confirm_edge(self, x: Floats, near: NlpPoint) -> None:
        self._whole.confirm_edge(self._in_whole(x, near), near.source)

    def report_iterate(self, point: NlpPoint) -> None:
        self._whole.report_iterate(point.source)


def edge_at(point: NlpPoint, scale: Floats, blocked: Floats) -> EdgeNlp | None:
    """The edge that stopped a step, along the variable that meets it soonest."""
    whole, size = point.nlp, len(scale)
    steepest_first = np.argsort(-np.abs(point.derivatives[0] * scale), kind="stable")
    for length in (1e-9, 1e-8, 1e-7, 1e-6, 1e-5):
        for k in steepest_first[blocked[steepest_first] != 0].tolist():
            outwards = along(size, k, np.sign(blocked[k]) * scale[k])
            other = whole.at(point.x + length * outwards, point)
            jump = jumps(point, other) if other else np.zeros(len(point.values))
            if other is None:
                whole.confirm_edge(point.x + max(length, BEYOND) * outwards, point)
            if other is None or jump.any():
                return EdgeNlp(whole, scale, k, np.sign(blocked[k]), jump)
    return None
