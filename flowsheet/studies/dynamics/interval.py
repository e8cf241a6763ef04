"""SUNDIALS IDA over one interval of time in which no switch changes.

IDA's vector has a block for the unknowns and one for the sensitivities to each parameter. Each block ends in a place
for each let. Those places have no residual and no tolerance: they only give the Jacobian its rows for the chain rule.
After the blocks come the guards that are curved in time, so that IDA takes steps short enough to follow them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from flowsheet.arrays import Floats
from flowsheet.studies.dynamics.dae import Dae
from flowsheet.studies.dynamics.events import OFF_ZERO
from flowsheet.studies.dynamics.tolerances import Tolerances

# Two of IDA's return codes.
TOO_MUCH_WORK, AT_AN_EVENT = -1, 2
STEPS_AT_A_TIME = 100
# An absolute tolerance that takes an entry out of the error test.
_IGNORED = 1e100
# A model that reads the time takes at least this many steps, so that a smooth input is not stepped over.
_MIN_STEPS = 100
# IDA's Jacobian is sparse beyond this many rows.
_MAX_DENSE_ROWS = 120
_MAX_CHECKED_VALUES = 5_000_000


class IntegrationInterval:
    """Advances `values` and `sensitivities` in place. IDA's clock starts at zero, so that its first steps can be short.

    A stability test costs hardly more for a hundred points than for one, so the steps are kept and checked together.
    After the time `watch_from`, each step is checked as it is taken, and a check that starts to hold is an event.
    """

    def __init__(
        self, dae: Dae, values: Floats, sensitivities: Floats, tolerances: Tolerances, end: float, watch_from: float
    ) -> None:
        from sksundae.ida import IDA

        self._dae, self._values, self._sensitivities, self._tolerances = dae, values, sensitivities, tolerances
        self._origin = self._goal = float(values[dae.time])
        self._end, self.evaluations, self.jacobians = end, 0, 0
        self._watch_from = watch_from
        self._unchecked: list[Floats] = []
        events, layout = dae.events, dae.layout
        self._count, self._blocks = len(dae.unknowns), 1 + len(dae.parameters)
        self._size = self._blocks * layout.order
        y, yp, absolute = self._first_vectors()
        offsets, tail = layout.order * np.arange(self._blocks)[:, None], np.arange(self._size, len(y))
        self._places = tuple(np.r_[(offsets + index).ravel(), tail] for index in (layout.rows, layout.cols))
        options: dict[str, Any] = {"max_step": end / _MIN_STEPS if events.reads_time else 0.0}
        if len(y) > _MAX_DENSE_ROWS:
            places = tuple(index.astype(np.int32) for index in self._places)
            sparsity = sparse.csc_matrix((np.ones(len(places[0])), places), shape=(len(y), len(y)))
            options |= {"linsolver": "sparse", "sparsity": sparsity}
        if count := len(events.held) + len(events.curved) + bool(dae.checks) + tolerances.has_bounds:
            # scikit-sundae sets attributes on this function, which a bound method would not allow.
            options |= {"num_events": count, "eventsfn": lambda t, y, yp, out: self._events(t, y, yp, out)}
        speed = np.max(np.abs(yp) / (tolerances.relative * np.abs(y) + absolute))
        self._ida = IDA(
            self._residual,
            jacfn=self._jacobian,
            rtol=tolerances.relative,
            atol=absolute,
            first_step=float(min(1e-9 * (end - self._origin), 0.5 / speed)),
            max_num_steps=STEPS_AT_A_TIME,
            **options,
        )
        self._ida.init_step(0.0, y, yp)

    def advance(self, goal: float) -> int:
        """Integrates towards a time, until an event or for at most `STEPS_AT_A_TIME` steps. Returns IDA's status."""
        self._goal = goal
        result = self._ida.step(goal - self._origin, tstop=self._end - self._origin)
        self.evaluations, self.jacobians = result.nfev, result.njev
        self._load(result.t, result.y, result.yp)
        if self._blocks > 1:
            self._load_sensitivities(result.y, result.yp)
        self._dae.guards.evaluate(self._values)
        return int(result.status)

    def last_time_before_failure(self) -> float | None:
        """Checks the steps since the last call. If a check holds at one, this is the time of the step before it."""
        dae, now = self._dae, self._values[self._dae.time]
        steps, self._unchecked = sorted((s for s in self._unchecked if s[0] <= now), key=lambda s: s[0]), []
        slots, count = np.r_[dae.time, dae.unknowns, dae.time_derivatives], _MAX_CHECKED_VALUES // len(self._values) + 1
        for first in range(0, len(steps), count):
            points = np.transpose(steps[first : first + count])
            table = np.repeat(self._values[:, None], points.shape[1], axis=1)
            table[slots] = points
            if (failing := dae.checks.failing(table)).any():
                passed = first + int(failing.argmax())
                return float(steps[passed - 1][0]) if passed else 0.0
        return None

    def _fails_checks(self, t: float, y: Floats, yp: Floats) -> bool:
        if self._origin + t <= self._watch_from:
            self._unchecked.append(np.r_[self._origin + t, y[: self._count], yp[self._dae.differentiated]])
            return False
        self._load(t, y, yp)
        return self._dae.fails_checks(self._values)

    def _first_vectors(self) -> tuple[Floats, Floats, Floats]:
        dae, values, sensitivities, count = self._dae, self._values, self._sensitivities, self._count
        y, yp = np.zeros((2, self._blocks, dae.layout.order))
        absolute, unknowns = np.full(y.shape, _IGNORED), dae.unknowns
        y[0, :count], y[1:, :count] = values[dae.unknowns], sensitivities[unknowns].T
        yp[0, :count] = dae.velocity(values)[unknowns]
        yp[1:, dae.differentiated] = sensitivities[dae.time_derivatives].T
        absolute[:, :count] = self._tolerances.with_sensitivities(values)
        curves, slack = np.zeros((2, 0))
        if len(dae.events.curved):
            # Uneven times, so that no period divides them all.
            times, trial = self._origin + (self._end - self._origin) * np.sqrt(np.arange(8) / 7.3), values.copy()
            samples = np.array([dae.events.curves(trial, time) for time in times])
            curves, slack = samples[0], 1e-4 * np.ptp(samples, axis=0) + 1e-12 * np.abs(samples).max(axis=0) + OFF_ZERO
        # The clock comes last, so that the vector is never empty.
        return (
            np.concatenate([y.ravel(), curves, [0.0]]),
            np.concatenate([yp.ravel(), 0 * curves, [1.0]]),
            np.concatenate([absolute.ravel(), slack, [self._end]]),
        )

    def _load(self, t: float, y: Floats, yp: Floats) -> None:
        dae, values = self._dae, self._values
        values[dae.time] = self._goal if t == self._goal - self._origin else self._origin + t
        values[dae.unknowns], values[dae.time_derivatives] = y[: self._count], yp[dae.differentiated]
        dae.core.evaluate(values)
        if not math.isfinite(values[dae.residuals].sum()):
            self._step_back_inside()

    def _step_back_inside(self) -> None:
        """A trial point may be just past a switch or a bound that keeps the model defined, as under a square root."""
        dae, values = self._dae, self._values
        held = values[dae.events.held]
        dae.unheld.evaluate(values)
        if not np.isfinite(values[dae.residuals]).all():
            values[dae.unknowns] = self._tolerances.inside(values[dae.unknowns])
            dae.unheld.evaluate(values)
        values[dae.events.held] = held

    def _load_sensitivities(self, y: Floats, yp: Floats) -> None:
        dae, shape = self._dae, (self._blocks, -1)
        self._sensitivities[dae.unknowns] = y[: self._size].reshape(shape)[1:, : self._count].T
        self._sensitivities[dae.time_derivatives] = yp[: self._size].reshape(shape)[1:, dae.differentiated].T

    def _residual(self, t: float, y: Floats, yp: Floats, out: Floats) -> None:
        dae, values = self._dae, self._values
        self._load(t, y, yp)
        out.fill(0)
        out[: self._count], out[-1] = values[dae.residuals], y[-1] - t
        if self._blocks > 1:
            self._load_sensitivities(y, yp)
            dae.propagate(values, self._sensitivities)
            blocks = out[: self._size].reshape(self._blocks, -1)
            blocks[1:, : self._count] = self._sensitivities[dae.residuals].T
        if len(dae.events.curved):
            out[self._size : -1] = y[self._size : -1] - dae.events.curves(values, self._origin + t)

    def _jacobian(self, t: float, y: Floats, yp: Floats, _: Floats, factor: float, out: Floats) -> None:
        """Every block gets the same matrix, as in the simultaneous corrector of Maly and Petzold."""
        self._load(t, y, yp)
        block = self._dae.iteration_matrix(self._values, factor)
        out[self._places if out.ndim == 2 else ...] = np.concatenate(
            [*[block] * self._blocks, np.ones(len(y) - self._size)]
        )

    def _events(self, t: float, y: Floats, yp: Floats, out: Floats) -> None:
        """The turning point of a curved guard is an event too, since the guard may be across zero only near it."""
        events, values = self._dae.events, self._values
        if self._tolerances.has_bounds:
            out[-1] = self._tolerances.margins(y[: self._count]).min() or OFF_ZERO
        if count := len(events.held):
            self._load(t, y, yp)
            self._dae.guards.evaluate(values)
            out[:count] = events.distances(values)
        if self._dae.checks:
            out[count + len(events.curved)] = -1.0 if self._fails_checks(t, y, yp) else 1.0
        if len(events.curved):
            time, gap = self._origin + t, 1e-8 * self._end
            rise = events.curves(values, time + gap) - events.curves(values, time - gap)
            out[count : count + len(rise)] = np.where(rise == 0, OFF_ZERO, rise)
