"""The search for a feasible point, as a landscape: a last variable t eases every limit, and is to be minimised."""

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.landscape import ROUNDING, Landscape, Point, along


class Violation(Landscape):
    """Each point's source is one of the original landscape. At `start`, t is one."""

    def __init__(self, point: Point, scale: Floats) -> None:
        self._original = original = point.landscape
        super().__init__(np.r_[original.lower, 0], np.r_[original.upper, np.inf], np.r_[original.typical, 1])
        sizes = np.abs(point.derivatives[1:]) @ scale + np.abs(point.c)
        self._ease = sizes * np.max(-point.c[point.missed] / sizes[point.missed])
        self.start = self._eased(point, 1.0)

    def _eased(self, point: Point, t: float) -> Point:
        values, errors = np.r_[t, point.c + t * self._ease], np.r_[ROUNDING * t, point.errors[1:]]
        return Point(self, np.r_[point.x, t], values, errors, point)

    def _evaluate(self, x: Floats, near: Point) -> Point | None:
        point = self._original.at(x[:-1], near.source)
        return point and self._eased(point, x[-1])

    def derivatives(self, point: Point) -> Floats:
        size = len(point.x)
        return np.vstack([along(size, size - 1), np.c_[point.source.derivatives[1:], self._ease]])

    def confirm_edge(self, x: Floats, near: Point) -> None:
        self._original.confirm_edge(x[:-1], near.source)

    def passed(self, point: Point) -> None:
        self._original.passed(point.source)
