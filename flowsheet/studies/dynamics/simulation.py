"""Whole runs: one that the user asked for, or a fit's trials with their sensitivities."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.compiler.compile import compile_module
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import InputError, Message, input_error
from flowsheet.language.modules import Module
from flowsheet.language.units import UnitOfMeasure
from flowsheet.steady.options import Options
from flowsheet.steady.verification.assertions import messages_at
from flowsheet.studies.dynamics.dae import Dae
from flowsheet.studies.dynamics.events import Events
from flowsheet.studies.dynamics.integration import Integration
from flowsheet.studies.dynamics.states import StateSelection
from flowsheet.studies.dynamics.tolerances import FINE, Accuracy
from flowsheet.studies.dynamics.trajectory import Trajectory

# The most evaluations of the model in one trial of a fit, and in a simulation that the user asked for.
_TRIAL_BUDGET, _FULL_BUDGET = 40_000, 3_000_000
_TRIAL = Options(effort=0.1)
_MAX_STORED_VALUES = 200_000_000


class Dynamics:
    """A model compiled for dynamic runs. `evaluations` counts the work of all its trials."""

    def __init__(self, module: Module, settings: tuple[Setting, ...]) -> None:
        self.system = system = compile_module(module, settings, dynamic=True)
        assert system.dae is not None
        self._structure = system.dae
        self._states, self._events = StateSelection(system, self._structure), Events(system, self._structure)
        self._daes: dict[tuple[bytes, bytes], Dae] = {}
        self.evaluations = self._costliest = 0

    def run(
        self, values: Floats, times: Floats, outputs: Ints, parameters: Ints | None = None, accuracy: Accuracy = FINE
    ) -> tuple[Floats, Floats | None]:
        """y[time, output] and, with `parameters`, dy[time, output, parameter]. All are NaN if the run fails."""
        dae = self._dae(outputs, outputs[:0] if parameters is None else parameters)
        integration = Integration(dae, self._states, times, self._trial_budget(), accuracy)
        start = self._states.start(values.copy(), None, _TRIAL)
        if start.status == "converged":
            integration.run(start.values)
        self.evaluations += integration.evaluations
        if integration.failure:
            integration.y[:], integration.dy[:] = np.nan, np.nan
        else:
            self._costliest = max(self._costliest, integration.evaluations)
        return integration.y, None if parameters is None else integration.dy

    def simulate(self, times: Floats, unit: UnitOfMeasure, guesses: dict[str, float] | None = None) -> Trajectory:
        """The values of all named variables, as far as the run gets. `unit` is for times in messages and reports."""
        system, states = self.system, self._states
        slots = np.unique(joined([named.slots for named in system.names.listing()]))
        # A check's message may show any value.
        slots = np.arange(system.graph.size) if system.annotations.assertions else slots
        if len(slots) * len(times) > _MAX_STORED_VALUES:
            raise input_error(
                f"{len(times):,} points of {len(slots):,} values are too many to hold", hint="ask for fewer"
            )
        start = states.start(system.start.values.copy(), guesses, Options())
        if start.status == "error":
            raise InputError(*start.messages)
        integration = Integration(self._dae(slots, slots[:0]), states, times, _FULL_BUDGET, FINE)
        if start.status == "converged":
            integration.run(start.values)
            messages = [*states.notes, *(m for m in start.messages if m.span is None and guesses)]
        else:
            messages = [
                _at(0, unit, m, "there is no consistent start") if m.severity == "error" else m for m in start.messages
            ]
        reached, checks = self._checked(integration.y[: integration.reached], times, unit)
        if integration.failure and reached == integration.reached:
            checks.append(_at(integration.time, unit, integration.failure, "the simulation stops"))
        stats = {
            "equations": len(states.equations),
            "states": len(states.slots),
            "switches": integration.switches,
            "function_evaluations": integration.evaluations,
        }
        return Trajectory(
            "converged" if reached == len(times) else "failed",
            system,
            states.slots,
            times[:reached],
            unit,
            slots,
            integration.y[:reached],
            stats,
            messages + checks,
        )

    def _trial_budget(self) -> int:
        """A trial that costs several times as much as any before it has unrealistic parameters, and is given up."""
        return min(max(4 * self._costliest, _TRIAL_BUDGET // 8), _TRIAL_BUDGET) if self._costliest else _TRIAL_BUDGET

    def _dae(self, outputs: Ints, parameters: Ints) -> Dae:
        key = outputs.tobytes(), parameters.tobytes()
        if key not in self._daes:
            self._daes[key] = Dae(self.system, self._structure, self._states, self._events, outputs, parameters)
        return self._daes[key]

    def _checked(self, points: Floats, times: Floats, unit: UnitOfMeasure) -> tuple[int, list[Message]]:
        """How many of the points pass the model's own checks, and what each check says when it first holds."""
        said: dict[object, Message] = {}
        for k, point in enumerate(points if self.system.annotations.assertions else ()):
            for message in messages_at(self.system, point, ("note", "warn", "fail", "refuse")):
                said.setdefault((message.span, message.severity), _at(times[k], unit, message, "a check holds"))
            if any(message.severity == "error" for message in said.values()):
                return k, list(said.values())
        return len(points), list(said.values())


def _at(time: float, unit: UnitOfMeasure, message: Message, what: str) -> Message:
    return replace(message, text=f"{what} at time {unit.from_si(time):.6g} {unit.text}: {message.text}")
