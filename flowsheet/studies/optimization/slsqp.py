"""One run of SciPy's SLSQP, in variables and functions that are scaled at its start. Its own status is not trusted.

Reference: D. Kraft, "A software package for sequential quadratic programming" (1988).
"""

import warnings
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.nlp import NlpPoint, lengths
from flowsheet.studies.optimization.restoration import restored

# A short first step keeps to the valley of the start.
FIRST_SQP_STEP = 0.1
# One run stays within this many times the scales, beyond which they would be out of date.
REACH = 1e6
MAX_SQP_ITERATIONS, MAX_STEPS_BACK, MAX_IDLE = 100, 12, 40
SQP_TOLERANCE = 1e-12
# At a kink SLSQP creeps. It is stopped when several line searches in a row each take this many trials.
MANY_TRIALS, MAX_CREEPING = 4, 3
# The objective that SLSQP is given at a point with no value, so that the line search steps back from it.
UNDEFINED_VALUE = 1e30


class _Stuck(Exception):
    """SLSQP is making no progress, and is stopped."""

    pass


def slsqp(start: NlpPoint, scale: Floats) -> NlpPoint:
    """The best feasible point that SLSQP reaches, or else its last."""
    run = _SlsqpRun(start, scale)
    with suppress(_Stuck), warnings.catch_warnings(action="ignore"):
        run.minimize()
    found = [point for point in (restored(run.iterate, scale), run.best) if point]
    return min(found, key=lambda point: point.f, default=run.iterate)


class _SlsqpRun:
    def __init__(self, start: NlpPoint, scale: Floats) -> None:
        self._start, self._scale, self._nlp = start, scale, start.nlp
        self.iterate, self.best = start, start if start.is_feasible else None
        self._lower = np.maximum((self._nlp.lower - start.x) / scale, -REACH)
        self._upper = np.minimum((self._nlp.upper - start.x) / scale, REACH)
        derivatives = start.derivatives * scale
        is_stopped = np.where(derivatives[0] > 0, self._lower == 0, self._upper == 0)
        derivatives[0, is_stopped] *= 1e-6
        self._sizes = np.where(derivatives.any(axis=1), lengths(derivatives), lengths(start.values[:, None]))
        self._sizes[0] = max(self._sizes[0], start.noise[0]) / FIRST_SQP_STEP
        self._last: tuple[Floats, NlpPoint | None] = np.zeros(len(scale)), start
        self._steps_back = self._warnings_of_no_effect = self._trials = self._creeping = 0

    def minimize(self) -> None:
        limits = {"type": "ineq", "fun": lambda z: self._values(z)[1:], "jac": lambda z: self._derivatives(z)[1:]}
        tolerance = max(SQP_TOLERANCE, self._start.noise[0] / self._sizes[0])
        minimize(
            lambda z: self._values(z)[0],
            np.zeros(len(self._scale)),
            jac=lambda z: self._derivatives(z)[0],
            method="SLSQP",
            bounds=list(zip(self._lower, self._upper, strict=True)),
            constraints=[limits] if len(self._start.c) else [],
            options={"maxiter": MAX_SQP_ITERATIONS + 2 * len(self._scale), "ftol": min(tolerance, 1e-6)},
        )

    def _point(self, z: Floats) -> NlpPoint | None:
        if not np.array_equal(z, self._last[0]):
            self._warnings_of_no_effect, self._trials = self._warnings_of_no_effect + 1, self._trials + 1
            if not np.isfinite(z).all() or self._steps_back > MAX_STEPS_BACK or self._warnings_of_no_effect > MAX_IDLE:
                raise _Stuck
            point = self._nlp.at(self._start.x + self._scale * z, self.iterate)
            self._last, self._steps_back = (z.copy(), point), self._steps_back + (point is None)
        return self._last[1]

    def _values(self, z: Floats) -> Floats:
        point = self._point(z)
        values = (point or self.iterate).values.copy()
        values[0] -= self._start.f
        values = np.clip(values / self._sizes, -UNDEFINED_VALUE, UNDEFINED_VALUE)
        return values if point else np.r_[UNDEFINED_VALUE, values[1:]]

    def _derivatives(self, z: Floats) -> Floats:
        """SLSQP asks for these only at a point that it has accepted."""
        point = self._point(z)
        if point is None:
            raise _Stuck
        if point is not self.iterate:
            self._warnings_of_no_effect = (
                0 if abs(point.f - self.iterate.f) > point.noise[0] else self._warnings_of_no_effect
            )
            self.iterate = point
            self._nlp.report_iterate(point)
            if point.is_feasible and (self.best is None or point.f < self.best.f):
                self.best = point
            self._creeping, self._trials = (self._creeping + 1) * (self._trials >= MANY_TRIALS), 0
            if self._creeping > MAX_CREEPING + len(z):
                raise _Stuck
        return point.derivatives * self._scale / self._sizes[:, None]
