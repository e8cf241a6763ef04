"""SUNDIALS IDA over one stretch of time in which no switch changes.

IDA's vector has a block for the unknowns and one for each parameter's sensitivities, and then the curved guards, so
that steps are short enough to follow them. Each block ends in a place for each let. Those have no residual and no
tolerance: they only give the Jacobian its rows for the chain rule.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from flowsheet.arrays import Floats
from flowsheet.studies.dynamics.equations import Equations
from flowsheet.studies.dynamics.modes import TINY
from flowsheet.studies.dynamics.tangents import MAX_DENSE
from flowsheet.studies.dynamics.tolerances import Tolerances

TOO_MUCH_WORK, AT_AN_EVENT = -1, 2
STEPS_AT_A_TIME = 100
_IGNORED = 1e100
# A smooth input is looked at this many times at least.
_MIN_STEPS = 100


class Stretch:
    """It moves `values` and `tangent` along. Its own clock starts at zero, so that the first steps can be short."""

    def __init__(
        self, equations: Equations, values: Floats, tangent: Floats, tolerances: Tolerances, end: float
    ) -> None:
        from sksundae.ida import IDA

        self._equations, self._values, self._tangent, self._tolerances = equations, values, tangent, tolerances
        self._origin = self._goal = float(values[equations.time])
        self._end, self.evaluations, self.jacobians = end, 0, 0
        modes, square = equations.modes, equations.step
        self._count, self._blocks = len(equations.unknowns), 1 + len(equations.parameters)
        self._size = self._blocks * square.size
        y, rates, absolute = self._first_vectors()
        offsets, tail = square.size * np.arange(self._blocks)[:, None], np.arange(self._size, len(y))
        self._places = tuple(np.r_[(offsets + index).ravel(), tail] for index in (square.rows, square.columns))
        options: dict[str, Any] = {"max_step": end / _MIN_STEPS if modes.reads_time else 0.0}
        if len(y) > MAX_DENSE:
            places = tuple(index.astype(np.int32) for index in self._places)
            sparsity = sparse.csc_matrix((np.ones(len(places[0])), places), shape=(len(y), len(y)))
            options |= {"linsolver": "sparse", "sparsity": sparsity}
        if events := len(modes.held) + len(modes.curved) + tolerances.has_bounds:
            # The library hangs its own attributes on this function, which a method would not allow.
            options |= {"num_events": events, "eventsfn": lambda t, y, yp, out: self._events(t, y, yp, out)}
        speed = np.max(np.abs(rates) / (tolerances.relative * np.abs(y) + absolute))
        self._ida = IDA(
            self._residual,
            jacfn=self._jacobian,
            rtol=tolerances.relative,
            atol=absolute,
            first_step=float(min(1e-9 * (end - self._origin), 0.5 / speed)),
            max_num_steps=STEPS_AT_A_TIME,
            **options,
        )
        self._ida.init_step(0.0, y, rates)

    def advance(self, goal: float) -> int:
        """Towards a time, as far as the next event or some steps. Returns IDA's status."""
        self._goal = goal
        result = self._ida.step(goal - self._origin, tstop=self._end - self._origin)
        self.evaluations, self.jacobians = result.nfev, result.njev
        self._load(result.t, result.y, result.yp)
        if self._blocks > 1:
            self._load_tangent(result.y, result.yp)
        self._equations.watch.evaluate(self._values)
        return int(result.status)

    def _first_vectors(self) -> tuple[Floats, Floats, Floats]:
        equations, values, tangent, count = self._equations, self._values, self._tangent, self._count
        y, rates = np.zeros((2, self._blocks, equations.step.size))
        absolute, rows = np.full(y.shape, _IGNORED), equations.step.unknowns
        y[0, :count], y[1:, :count] = values[equations.unknowns], tangent[rows].T
        rates[0, :count] = equations.velocity(values)[rows, 0]
        rates[1:, equations.rated] = tangent[equations.rate_rows].T
        absolute[:, :count] = self._tolerances.with_sensitivities(values)
        curves, slack = np.zeros((2, 0))
        if len(equations.modes.curved):
            # Uneven times, so that no period divides them all.
            times, trial = self._origin + (self._end - self._origin) * np.sqrt(np.arange(8) / 7.3), values.copy()
            samples = np.array([equations.modes.curves(trial, time) for time in times])
            curves, slack = samples[0], 1e-4 * np.ptp(samples, axis=0) + 1e-12 * np.abs(samples).max(axis=0) + TINY
        # The clock comes last, so that the vector is never empty.
        return (
            np.concatenate([y.ravel(), curves, [0.0]]),
            np.concatenate([rates.ravel(), 0 * curves, [1.0]]),
            np.concatenate([absolute.ravel(), slack, [self._end]]),
        )

    def _load(self, t: float, y: Floats, yp: Floats) -> None:
        equations, values = self._equations, self._values
        values[equations.time] = self._goal if t == self._goal - self._origin else self._origin + t
        values[equations.unknowns], values[equations.rates] = y[: self._count], yp[equations.rated]
        equations.core.evaluator.evaluate(values)
        if not math.isfinite(values[equations.residuals].sum()):
            self._step_back_inside()

    def _step_back_inside(self) -> None:
        """A trial point may be just past a switch or a bound that keeps the model defined, as under a square root."""
        equations, values = self._equations, self._values
        held = values[equations.modes.held]
        equations.unheld.evaluate(values)
        if not np.isfinite(values[equations.residuals]).all():
            values[equations.unknowns] = self._tolerances.inside(values[equations.unknowns])
            equations.unheld.evaluate(values)
        values[equations.modes.held] = held

    def _load_tangent(self, y: Floats, yp: Floats) -> None:
        equations, shape = self._equations, (self._blocks, -1)
        self._tangent[equations.step.unknowns] = y[: self._size].reshape(shape)[1:, : self._count].T
        self._tangent[equations.rate_rows] = yp[: self._size].reshape(shape)[1:, equations.rated].T

    def _residual(self, t: float, y: Floats, yp: Floats, out: Floats) -> None:
        equations, values = self._equations, self._values
        self._load(t, y, yp)
        out.fill(0)
        out[: self._count], out[-1] = values[equations.residuals], y[-1] - t
        if self._blocks > 1:
            self._load_tangent(y, yp)
            equations.core.push(equations.core.derivatives(values), self._tangent)
            blocks = out[: self._size].reshape(self._blocks, -1)
            blocks[1:, : self._count] = self._tangent[equations.step.equations].T
        if len(equations.modes.curved):
            out[self._size : -1] = y[self._size : -1] - equations.modes.curves(values, self._origin + t)

    def _jacobian(self, t: float, y: Floats, yp: Floats, _: Floats, factor: float, out: Floats) -> None:
        """Every block gets the same matrix, as in the simultaneous corrector of Maly and Petzold."""
        self._load(t, y, yp)
        block = self._equations.step.entries(self._equations.core.derivatives(self._values), factor)
        out[self._places if out.ndim == 2 else ...] = np.concatenate(
            [*[block] * self._blocks, np.ones(len(y) - self._size)]
        )

    def _events(self, t: float, y: Floats, yp: Floats, out: Floats) -> None:
        """A guard's derivative is an event too: IDA then looks at its turning point, where it may have crossed unseen."""
        modes, values = self._equations.modes, self._values
        if self._tolerances.has_bounds:
            out[-1] = self._tolerances.margins(y[: self._count]).min() or TINY
        if count := len(modes.held):
            self._load(t, y, yp)
            self._equations.watch.evaluate(values)
            out[:count] = modes.distances(values)
        if len(modes.curved):
            time, gap = self._origin + t, 1e-8 * self._end
            rise = modes.curves(values, time + gap) - modes.curves(values, time - gap)
            out[count : count + len(rise)] = np.where(rise == 0, TINY, rise)
