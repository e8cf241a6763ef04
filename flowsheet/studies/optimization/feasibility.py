"""The search for a feasible point, as an NLP: an extra variable t relaxes every constraint, and is minimised."""

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.nlp import RELATIVE_ROUNDING, Nlp, NlpPoint, along


class FeasibilityNlp(Nlp):
    """The source of each point is a point of the original NLP. At `start`, t is one and every constraint is met."""

    def __init__(self, point: NlpPoint, scale: Floats) -> None:
        self._original = original = point.nlp
        super().__init__(np.r_[original.lower, 0], np.r_[original.upper, np.inf], np.r_[original.typical, 1])
        sizes = np.abs(point.derivatives[1:]) @ scale + np.abs(point.c)
        self._ease = sizes * np.max(-point.c[point.missed] / sizes[point.missed])
        self.start = self._eased(point, 1.0)

    def _eased(self, point: NlpPoint, t: float) -> NlpPoint:
        values, errors = np.r_[t, point.c + t * self._ease], np.r_[RELATIVE_ROUNDING * t, point.errors[1:]]
        return NlpPoint(self, np.r_[point.x, t], values, errors, point)

    def _evaluate(self, x: Floats, near: NlpPoint) -> NlpPoint | None:
        point = self._original.at(x[:-1], near.source)
        return point and self._eased(point, x[-1])

    def derivatives(self, point: NlpPoint) -> Floats:
        size = len(point.x)
        return np.vstack([along(size, size - 1), np.c_[point.source.derivatives[1:], self._ease]])

    def confirm_edge(self, x: Floats, near: NlpPoint) -> None:
        self._original.confirm_edge(x[:-1], near.source)

    def report_iterate(self, point: NlpPoint) -> None:
        self._original.report_iterate(point.source)
