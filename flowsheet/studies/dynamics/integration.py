"""One run from a consistent start: stretch after stretch, with a consistent restart at each switch."""

from __future__ import annotations

import io
import warnings
from contextlib import redirect_stdout

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.diagnostics import Message
from flowsheet.steady.naming import Naming
from flowsheet.steady.options import Options
from flowsheet.studies.dynamics.equations import Equations
from flowsheet.studies.dynamics.states import States
from flowsheet.studies.dynamics.stretch import AT_AN_EVENT, STEPS_AT_A_TIME, TOO_MUCH_WORK, Stretch
from flowsheet.studies.dynamics.tangents import Singular
from flowsheet.studies.dynamics.tolerances import Accuracy, Tolerances

_MAX_RERUNS, _MAX_LOOSENINGS, _MAX_CASCADE, _MAX_CHATTER = 3, 3, 10, 40
# As fractions of the time: a step that gets nowhere, and switches that follow one another at once.
_NO_TIME, _AT_ONCE = 1e-13, 1e-9
# In evaluations, so that endless restarts use up the budget too.
_COST_OF_A_START = 50
# As a fraction of the run.
_HOP = 1e-12
_RESTART = Options(effort=0.1)


class _Stop(Exception):
    """Holds the message, whose text goes on from the time."""


class Integration:
    """`y` and `dy` are filled for the first `reached` times. If that is not all, `failure` says why, at `time`."""

    def __init__(self, equations: Equations, states: States, times: Floats, budget: int, accuracy: Accuracy) -> None:
        self._accuracy = accuracy
        self._equations, self._states, self._times, self._budget = equations, states, times, budget
        self._end = float(times[-1])
        self.y = np.full((len(times), len(equations.outputs)), np.nan)
        self.dy = np.full((*self.y.shape, len(equations.parameters)), np.nan)
        self.reached = self.evaluations = self.switches = 0
        self.failure: Message | None = None

    @property
    def time(self) -> float:
        return float(self._values[self._equations.time])

    def run(self, start: Floats) -> None:
        sizes = np.nan_to_num(self._equations.system.start.nominal[self._equations.unknowns], nan=1.0)
        # scikit-sundae prints what SUNDIALS has to say, and has no setting against it.
        with np.errstate(all="ignore"), redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Custom sparse Jacobian approximation will be ignored")
            for _ in range(_MAX_RERUNS):
                self._values, self._tolerances = (
                    start.copy(),
                    Tolerances(self._equations, sizes, self._end, self._accuracy),
                )
                self.reached = self.switches = self._chatter = self._loosenings = 0
                try:
                    self._integrate()
                except _Stop as stop:
                    self.failure = stop.args[0]
                except Singular:
                    self.failure = Message("the equations are singular")
                if self.failure or (smaller := self._tolerances.smaller_sizes()) is None:
                    return
                sizes = smaller

    def _integrate(self) -> None:
        equations, values = self._equations, self._values
        self._tangent = equations.first_tangent(values)
        values[equations.rates] = equations.velocity(values)[equations.step.unknowns[equations.rated], 0]
        while self._record():
            self._tolerances.renew(values)
            self._follow(Stretch(equations, values, self._tangent, self._tolerances, self._end))

    def _record(self) -> bool:
        """Reports the point for the times that have come. Returns whether more are to come."""
        self._tolerances.observe(self._values)
        while self.reached < len(self._times) and self._times[self.reached] <= self.time * (1 + 1e-15):
            point, unknowns = self._values.copy(), self._equations.unknowns
            if self._tolerances.has_bounds:
                point[unknowns] = self._tolerances.clipped(point[unknowns])
            self.y[self.reached], self.dy[self.reached] = self._equations.report(point, self._tangent)
            self.reached += 1
        return self.reached < len(self._times)

    def _follow(self, stretch: Stretch) -> None:
        """Until the end, or until IDA has to start again."""
        values, tolerances, began = self._values, self._tolerances, self.time
        spent, reviewed = self.evaluations + _COST_OF_A_START, (0, 0)
        while True:
            before = self.time
            status = stretch.advance(float(self._times[self.reached]))
            self.evaluations = spent + stretch.evaluations
            if tolerances.has_bounds and (margins := tolerances.margins(values[self._equations.unknowns])).min() <= 0:
                return self._at_bound(int(np.argmin(margins)))
            if self.evaluations > self._budget:
                hint = "something changes very fast for the length of the run; try a shorter one"
                raise _Stop(Message(f"it has taken {self.evaluations:,} evaluations of the model", hint=hint))
            if status < TOO_MUCH_WORK or (status == TOO_MUCH_WORK and self.time - before <= _NO_TIME * before):
                return self._stalled()
            if self._equations.modes.changed(values).any() and (status == AT_AN_EVENT or self._chatter):
                return self._switch(began)
            if self.time - began > _AT_ONCE * self._end and status >= 0:
                self._loosenings = 0
            if not self._record():
                return
            if (evaluations := stretch.evaluations - reviewed[0]) >= STEPS_AT_A_TIME:
                # Newton's method keeps failing, as on the square root of a level that has run down to nothing.
                # The first steps do not count: each is twice the last, and needs a new Jacobian for that.
                struggles = reviewed[0] and stretch.jacobians - reviewed[1] > evaluations / 4
                reviewed = stretch.evaluations, stretch.jacobians
                if (struggles and tolerances.ease()) or tolerances.are_stale(values):
                    return self._settle()

    def _at_bound(self, position: int) -> None:
        slot, words = int(self._equations.unknowns[position]), Naming(self._equations.system)
        start = self._equations.system.start
        bound = float(np.clip(self._values[slot], start.lower[slot], start.upper[slot]))
        text = f"'{words.name(slot)}' leaves its bounds, at {words.amount(slot, bound)}"
        raise _Stop(
            Message(text, words.span(slot), "a bound does not hold a value back: write that into the equations")
        )

    def _stalled(self) -> None:
        equations, values = self._equations, self._values
        self._loosenings += 1
        if self._loosenings <= _MAX_LOOSENINGS and self._hop():
            return self._tolerances.loosen()
        words, y = Naming(equations.system), values[equations.unknowns]
        speeds = np.abs(equations.velocity(values)[equations.step.unknowns, 0]) / (
            np.abs(y) + self._tolerances.absolute
        )
        hint = "the solution may run off to infinity there, or reach a point beyond which the equations have none"
        if not len(y):
            raise _Stop(Message("no step is short enough", hint=hint))
        slot = int(equations.unknowns[np.argmax(np.nan_to_num(speeds))])
        text = (
            f"no step is short enough; '{words.name(slot)}' changes fastest, and is {words.amount(slot, values[slot])}"
        )
        raise _Stop(Message(text, words.span(slot), hint))

    def _hop(self) -> bool:
        """One Euler step, too short to matter, gets past an infinite derivative such as that of sqrt(h) at h = 0."""
        equations, values, states = self._equations, self._values, self._states
        step = min(_HOP * self._end, float(self._times[self.reached]) - self.time)
        moves = step * values[states.rates]
        if not (
            np.abs(moves) <= 1e-7 * self._tolerances.sizes[np.searchsorted(equations.unknowns, states.slots)]
        ).all():
            return False
        values[states.slots] += moves
        values[equations.time] += step
        self._settle()
        if equations.modes.changed(values).any():
            self._switch(self.time)
        elif len(equations.parameters):
            equations.jump(values, values, self._tangent, np.zeros(len(equations.parameters)))
        return True

    def _switch(self, began: float) -> None:
        equations, values, modes = self._equations, self._values, self._equations.modes
        first = int(np.argmax(modes.changed(values)))
        self.switches += 1
        self._chatter = self._chatter + 1 if self.time - began <= _AT_ONCE * self.time else 0
        before = values.copy()
        # One change may bring on others.
        for _ in range(_MAX_CASCADE):
            modes.renew(values)
            self._settle()
            if not modes.changed(values).any():
                break
        else:
            self._chatter += 1
        if self._chatter > _MAX_CHATTER:
            hint = (
                "each side drives the model back to the other; smooth the switch, as with tanh, or give it a dead band"
            )
            raise _Stop(Message("this condition switches back and forth without end", modes.spans[first], hint))
        if len(equations.parameters):
            equations.jump(before, values, self._tangent, equations.delay(before, self._tangent, first))

    def _settle(self) -> None:
        equations, values = self._equations, self._values
        trial = values.copy()
        if not equations.settle(trial):
            values[equations.unknowns] = self._tolerances.inside(values[equations.unknowns])
            solution = self._states.restart(values, _RESTART)
            if solution.status != "converged":
                cause = solution.messages[0]
                raise _Stop(
                    Message(f"there is no consistent point: {cause.text}", cause.span, cause.hint, cause.related)
                )
            trial = solution.values
        values[:] = trial
        equations.watch.evaluate(values)
