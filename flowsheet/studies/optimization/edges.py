"""The edge of the region where there are values, or a jump in them, as a landscape with one variable fewer.

No formula describes such an edge. For given values of the other variables, bisection finds it along one.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.kinks import jumps
from flowsheet.studies.optimization.landscape import ROUNDING, Landscape, Multipliers, Point, along

# In parts of the variables' scale.
DIFFERENCE, FINEST, BEYOND = 1e-4, 1e-14, 1e-6


class Edge(Landscape):
    """It lies `outwards` along variable `k`. Each point's source is one of the whole landscape."""

    blur = 1 / DIFFERENCE

    def __init__(self, whole: Landscape, scale: Floats, k: int, outwards: float, jump: Floats) -> None:
        super().__init__(*(np.delete(numbers, k) for numbers in (whole.lower, whole.upper, whole.typical)))
        self._whole, self._k, self._jump, self._scale = whole, k, jump, np.delete(scale, k)
        self._outwards = along(len(scale), k, outwards * scale[k])

    @property
    def is_jump(self) -> bool:
        return bool(self._jump.any())

    def nearest(self, x: Floats, near: Point, stride: float = 1e-9) -> Point | None:
        """The last point inside, on the line through x. Both arguments are of the whole landscape."""
        x = np.clip(x, self._whole.lower, self._whole.upper)
        inside, t = self._inside(x, near, near), 0.0
        # Strides out to a point on each side, with `inside` at t and the other at `beyond`.
        beyond = np.inf if inside else 0.0
        while inside is None or beyond - t > FINEST:
            if stride > 10:
                return None
            if inside is None:
                middle, stride = beyond - stride, stride * 8
            elif beyond == np.inf:
                # The edge may not have moved at all.
                middle, stride = (t + stride, stride * 8) if t else (FINEST, stride)
            else:
                middle = (t + beyond) / 2
            found = self._inside(x + middle * self._outwards, inside or near, near)
            if found is None:
                beyond = middle
            elif found is inside:
                break
            else:
                inside, t = found, middle
        unsure = np.abs(inside.derivatives @ self._outwards) * FINEST + ROUNDING * np.abs(inside.derivatives) @ np.abs(
            inside.x
        )
        return Point(self, np.delete(inside.x, self._k), inside.values, inside.errors + unsure, inside)

    def widened(self, multipliers: Multipliers) -> Multipliers:
        return multipliers._replace(bounds=np.insert(multipliers.bounds, self._k, 0.0))

    def _inside(self, x: Floats, near: Point, reference: Point) -> Point | None:
        point = self._whole.at(x, near)
        has_jumped = point and (np.abs(point.values - reference.values) > self._jump / 2)[self._jump > 0].any()
        return None if has_jumped else point

    def _evaluate(self, x: Floats, near: Point) -> Point | None:
        stride = max(np.abs((x - near.x) / self._scale).max() / 8, FINEST)
        return self.nearest(self._in_whole(x, near), near.source, min(stride, 0.1))

    def _in_whole(self, x: Floats, near: Point) -> Floats:
        return np.insert(x, self._k, near.source.x[self._k])

    def derivatives(self, point: Point) -> Floats:
        derivatives = np.zeros((len(point.values), len(point.x)))
        for k, length in enumerate(DIFFERENCE * self._scale):
            ahead, behind = (self.at(point.x + along(len(point.x), k, h), point) or point for h in (length, -length))
            if ahead is not behind:
                derivatives[:, k] = (ahead.values - behind.values) / (ahead.x[k] - behind.x[k])
        return derivatives

    def confirm_edge(self, x: Floats, near: Point) -> None:
        self._whole.confirm_edge(self._in_whole(x, near), near.source)

    def passed(self, point: Point) -> None:
        self._whole.passed(point.source)


def edge_at(point: Point, scale: Floats, blocked: Floats) -> Edge | None:
    """The edge that stopped a step, along the variable that meets it soonest."""
    whole, size = point.landscape, len(scale)
    steepest_first = np.argsort(-np.abs(point.derivatives[0] * scale), kind="stable")
    for length in (1e-9, 1e-8, 1e-7, 1e-6, 1e-5):
        for k in steepest_first[blocked[steepest_first] != 0].tolist():
            outwards = along(size, k, np.sign(blocked[k]) * scale[k])
            other = whole.at(point.x + length * outwards, point)
            jump = jumps(point, other) if other else np.zeros(len(point.values))
            if other is None:
                whole.confirm_edge(point.x + max(length, BEYOND) * outwards, point)
            if other is None or jump.any():
                return Edge(whole, scale, k, np.sign(blocked[k]), jump)
    return None
