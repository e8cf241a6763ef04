"""One run from a consistent start: interval after interval, with a consistent restart at each switch."""

from __future__ import annotations

import io
import warnings
from contextlib import redirect_stdout

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.diagnostics import Message
from flowsheet.steady.naming import Naming
from flowsheet.steady.options import Options
from flowsheet.studies.dynamics.dae import Dae, SingularDae
from flowsheet.studies.dynamics.interval import AT_AN_EVENT, STEPS_AT_A_TIME, TOO_MUCH_WORK, IntegrationInterval
from flowsheet.studies.dynamics.states import StateSelection
from flowsheet.studies.dynamics.tolerances import Accuracy, Tolerances

_MAX_RERUNS, _MAX_LOOSENINGS, _MAX_CASCADE, _MAX_CHATTER = 3, 3, 10, 40
# As fractions of the time: an advance that counts as none, and a gap between switches that counts as chatter.
_NO_TIME, _AT_ONCE = 1e-13, 1e-9
# A restart counts as this many evaluations, so that endless restarts use up the budget too.
_COST_OF_A_START = 50
# The length of the step that gets past an infinite derivative, as a fraction of the run.
_EULER_STEP = 1e-12
# Euler steps over a jump in an absent phase, as fractions of the run or of a state. The error is about half the square.
_PHASE_STEPS = 1e-6, 1e-5, 1e-4, 1e-3
_RESTART_OPTIONS = Options(effort=0.1)


class _RunStopped(Exception):
    """Holds a message that says why. The caller puts the time in front of it."""


class Integration:
    """Fills `y` with the outputs and `dy` with their sensitivities, using at most `budget` evaluations of the model.

    Only the first `reached` times are filled. If that is not all of them, `failure` says why the run stopped at `time`.
    """

    def __init__(self, dae: Dae, states: StateSelection, times: Floats, budget: int, accuracy: Accuracy) -> None:
        self._accuracy = accuracy
        self._dae, self._states, self._times, self._budget = dae, states, times, budget
        self._end = float(times[-1])
        self.y = np.full((len(times), len(dae.outputs)), np.nan)
        self.dy = np.full((*self.y.shape, len(dae.parameters)), np.nan)
        self.reached = self.evaluations = self.switches = 0
        self.failure: Message | None = None

    @property
    def time(self) -> float:
        return float(self._values[self._dae.time])

    def run(self, start: Floats) -> None:
        """The run is repeated with tighter tolerances if an unknown proves far smaller than was assumed."""
        sizes = np.nan_to_num(self._dae.system.start.nominal[self._dae.unknowns], nan=1.0)
        # scikit-sundae prints what SUNDIALS has to say, and has no setting against it.
        with np.errstate(all="ignore"), redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Custom sparse Jacobian approximation will be ignored")
            for _ in range(_MAX_RERUNS):
                self._values, self._tolerances = (
                    start.copy(),
                    Tolerances(self._dae, sizes, self._end, self._accuracy),
                )
                self.reached = self.switches = self._chatter = self._loosenings = 0
                self._watch_from, self._jumped = np.inf, -np.inf
                try:
                    self._integrate()
                except _RunStopped as stop:
                    self.failure = stop.args[0]
                except SingularDae:
                    self.failure = Message("the equations are singular")
                if self.failure or (smaller := self._tolerances.smaller_sizes()) is None:
                    return
                sizes = smaller

    def _integrate(self) -> None:
        dae, values = self._dae, self._values
        self._sensitivities = dae.initial_sensitivities(values)
        values[dae.time_derivatives] = dae.velocity(values)[dae.unknowns[dae.differentiated]]
        while self._record():
            self._tolerances.renew(values)
            self._advance(
                IntegrationInterval(dae, values, self._sensitivities, self._tolerances, self._end, self._watch_from)
            )

    def _record(self) -> bool:
        """Stores the outputs for the report times that have been reached. Returns whether more are to come."""
        self._tolerances.observe(self._values)
        while self.reached < len(self._times) and self._times[self.reached] <= self.time * (1 + 1e-15):
            point, unknowns = self._values.copy(), self._dae.unknowns
            if self._tolerances.has_bounds:
                point[unknowns] = self._tolerances.clipped(point[unknowns])
            self.y[self.reached], self.dy[self.reached] = self._dae.report(point, self._sensitivities)
            self.reached += 1
        return self.reached < len(self._times)

    def _advance(self, interval: IntegrationInterval) -> None:
        """Integrates until the end of the run, or until IDA has to be restarted."""
        values, tolerances, began = self._values, self._tolerances, self.time
        spent, reviewed = self.evaluations + _COST_OF_A_START, (0, 0)
        while True:
            before, kept = self.time, (values.copy(), self._sensitivities.copy()) if self._dae.checks else None
            status = interval.advance(float(self._times[self.reached]))
            self.evaluations = spent + interval.evaluations
            if kept and (passed := interval.last_time_before_failure()) is not None and passed < self._watch_from:
                # These steps are taken again, to find the moment at which the check starts to hold.
                (values[:], self._sensitivities[:]), self._watch_from = kept, passed
                return self._make_consistent()
            if tolerances.has_bounds and (margins := tolerances.margins(values[self._dae.unknowns])).min() <= 0:
                return self._at_bound(int(np.argmin(margins)))
            if self.evaluations > self._budget:
                hint = "something changes very fast for the length of the run; try a shorter one"
                raise _RunStopped(Message(f"it has taken {self.evaluations:,} evaluations of the model", hint=hint))
            if status < TOO_MUCH_WORK or (status == TOO_MUCH_WORK and self.time - before <= _NO_TIME * before):
                return self._stalled()
            if status == AT_AN_EVENT and self.time > self._watch_from and self._dae.fails_checks(values):
                return self._change_phases()
            if self._dae.events.changed(values).any() and (status == AT_AN_EVENT or self._chatter):
                return self._switch(began)
            if self.time - began > _AT_ONCE * self._end and status >= 0:
                self._loosenings = 0
            if not self._record():
                return
            if (evaluations := interval.evaluations - reviewed[0]) >= STEPS_AT_A_TIME:
                # Many Jacobians mean that IDA's Newton iteration keeps failing, as on the square root of zero.
                # The first steps do not count: each is twice the last, and needs a new Jacobian for that.
                struggles = reviewed[0] and interval.jacobians - reviewed[1] > evaluations / 4
                reviewed = interval.evaluations, interval.jacobians
                if (struggles and tolerances.ease()) or tolerances.are_outdated(values):
                    return self._make_consistent()

    def _at_bound(self, position: int) -> None:
        slot, words = int(self._dae.unknowns[position]), Naming(self._dae.system)
        start = self._dae.system.start
        bound = float(np.clip(self._values[slot], start.lower[slot], start.upper[slot]))
        text = f"'{words.name(slot)}' leaves its bounds, at {words.amount(slot, bound)}"
        raise _RunStopped(
            Message(text, words.span(slot), "a bound does not hold a value back: write that into the equations")
        )

    def _stalled(self) -> None:
        """IDA can take no step: tries an Euler step and looser tolerances, or else stops the run."""
        dae, values = self._dae, self._values
        # A stall right after a step over a phase's jump has another cause, so that step is not repeated.
        if dae.checks and self.time > self._jumped + _PHASE_STEPS[0] * self._end and self._step_over_jump():
            return None
        self._loosenings += 1
        if self._loosenings <= _MAX_LOOSENINGS and self._euler_step():
            return self._tolerances.loosen()
        words, y = Naming(dae.system), values[dae.unknowns]
        speeds = np.abs(dae.velocity(values)[dae.unknowns]) / (np.abs(y) + self._tolerances.absolute)
        hint = "the solution may run off to infinity there, or reach a point beyond which the equations have none"
        if not len(y):
            raise _RunStopped(Message("no step is short enough", hint=hint))
        slot = int(dae.unknowns[np.argmax(np.nan_to_num(speeds))])
        text = (
            f"no step is short enough; '{words.name(slot)}' changes fastest, and is {words.amount(slot, values[slot])}"
        )
        raise _RunStopped(Message(text, words.span(slot), hint))

    def _step_over_jump(self) -> bool:
        """The composition of an absent phase jumps where its first drop ceases to exist, and IDA cannot follow that."""
        dae, values, states = self._dae, self._values, self._states
        speeds, sizes = values[states.time_derivatives], self._state_sizes()
        velocity = dae.velocity(values)[dae.unknowns]
        for fraction in _PHASE_STEPS:
            step = fraction / float(np.max(np.abs(speeds) / sizes, initial=1 / self._end))
            step, trial = min(step, float(self._times[self.reached]) - self.time), values.copy()
            # An unknown that is about to jump has an unbounded derivative, so it is not extrapolated.
            moves = step * velocity
            trial[dae.unknowns] += np.where(np.abs(moves) <= 10 * fraction * self._tolerances.sizes, moves, 0.0)
            trial[dae.time] += step
            if dae.renew_phases(trial):
                self._sensitivities[states.slots] += step * self._sensitivities[states.time_derivatives]
                values[:], self._jumped = trial, trial[dae.time]
                self._resume()
                return True
        return False

    def _state_sizes(self) -> Floats:
        return self._tolerances.sizes[np.searchsorted(self._dae.unknowns, self._states.slots)]

    def _euler_step(self) -> bool:
        """One Euler step, too short to matter, gets past an infinite derivative such as that of sqrt(h) at h = 0."""
        dae, values, states = self._dae, self._values, self._states
        step = min(_EULER_STEP * self._end, float(self._times[self.reached]) - self.time)
        moves = step * values[states.time_derivatives]
        if not (np.abs(moves) <= 1e-7 * self._state_sizes()).all():
            return False
        values[states.slots] += moves
        values[dae.time] += step
        self._make_consistent()
        self._resume()
        return True

    def _switch(self, began: float) -> None:
        """Restarts from a consistent point after an event, in an interval that `began` at that time."""
        dae, values, events = self._dae, self._values, self._dae.events
        first = int(np.argmax(events.changed(values)))
        self.switches += 1
        self._chatter = self._chatter + 1 if self.time - began <= _AT_ONCE * self.time else 0
        before = values.copy()
        # One change may bring on others.
        for _ in range(_MAX_CASCADE):
            events.renew(values)
            self._make_consistent()
            if not events.changed(values).any():
                break
        else:
            self._chatter += 1
        if self._chatter > _MAX_CHATTER:
            hint = (
                "each side drives the model back to the other; smooth the switch, as with tanh, or give it a dead band"
            )
            raise _RunStopped(Message("this condition switches back and forth without end", events.spans[first], hint))
        if len(dae.parameters):
            dae.cross_event(before, values, self._sensitivities, dae.event_delay(before, self._sensitivities, first))

    def _change_phases(self) -> None:
        """The steady solver goes on from a failed check to a point where none fails. The states do not jump."""
        self.switches, self._watch_from = self.switches + 1, np.inf
        self._restart()
        self._dae.renew_phases(self._values)
        self._resume()

    def _resume(self) -> None:
        dae, values = self._dae, self._values
        dae.guards.evaluate(values)
        if dae.events.changed(values).any():
            self._switch(self.time)
        elif len(dae.parameters):
            dae.cross_event(values, values, self._sensitivities, np.zeros(len(dae.parameters)))

    def _make_consistent(self) -> None:
        """By Newton's method if that serves, and otherwise by the steady solver."""
        if not self._dae.make_consistent(self._values) or self._dae.fails_checks(self._values):
            self._restart()
        self._dae.guards.evaluate(self._values)

    def _restart(self) -> None:
        dae, values = self._dae, self._values
        values[dae.unknowns] = self._tolerances.inside(values[dae.unknowns])
        solution = self._states.restart(values, _RESTART_OPTIONS)
        if solution.status != "converged":
            cause = solution.messages[0]
            raise _RunStopped(
                Message(f"there is no consistent point: {cause.text}", cause.span, cause.hint, cause.related)
            )
        values[:] = solution.values
        dae.guards.evaluate(values)
