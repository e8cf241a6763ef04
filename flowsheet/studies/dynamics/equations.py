"""A dynamic model as F(t, y, y') = 0, laid out once for some outputs and parameters."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from flowsheet.arrays import Floats, Ints, positions_in
from flowsheet.equations.evaluator import Evaluator
from flowsheet.studies.dynamics.modes import Modes, nodes_for
from flowsheet.studies.dynamics.states import States
from flowsheet.studies.dynamics.tangents import Singular, Square, Tangents
from flowsheet.system.dae import DaeStructure
from flowsheet.system.flat_model import System

_EPSILON = np.finfo(float).eps
_NEWTON_STEPS = 12
# A residual this small, relative to its equation's terms, is as good as the integrator's own.
_SATISFIED = 1e-12


class Equations:
    """A point is a value vector. Its tangent has a column for each parameter: the sensitivities."""

    def __init__(
        self, system: System, motion: DaeStructure, states: States, modes: Modes, outputs: Ints, parameters: Ints
    ) -> None:
        graph, nothing = system.graph, np.zeros(0, np.intp)
        self.system, self.modes, self.time, self.outputs = system, modes, motion.time, outputs
        self.unknowns, self.residuals, self.parameters = system.unknowns, states.equations, parameters
        rated = positions_in(self.unknowns, motion.variables)
        # The unknowns that have a slot for their rate, by position, and those slots.
        self.rated, self.rates = rated[rated >= 0], motion.rates[rated >= 0]
        inputs = np.r_[self.unknowns, self.rates, parameters, self.time]

        def tangents(*slots: Ints) -> Tangents:
            return Tangents(graph, nodes_for(graph, np.concatenate(slots), modes.held), inputs)

        self.core = core = tangents(self.residuals)
        self.step = Square(core, self.residuals, self.unknowns, self.rates, self.rated)
        self.rate_rows, self.parameter_rows = core.at(self.rates), core.at(parameters)
        self._free = np.r_[states.algebraic, states.rates]
        self._instant = Square(core, self.residuals, self._free, nothing, nothing)
        self._states, self._state_rates = core.at(states.slots), core.at(states.rates)
        self._guards = tangents(modes.guards, modes.live)
        self.watch = self._guards.evaluator
        self.unheld = Evaluator(graph, nodes_for(graph, np.r_[self.residuals, modes.held, modes.guards], nothing))
        self._report = tangents(outputs)
        self._output_rows = self._report.at(outputs)
        self._first = tangents(states.initial_equations)
        self._initial = Square(self._first, states.initial_equations, states.initial_unknowns, nothing, nothing)
        self._signs = np.random.default_rng(0).uniform(-1, 1, (len(self.residuals), 4))

    def tangent(self, columns: int | None = None) -> Floats:
        return np.zeros((len(self.core.slots), len(self.parameters) if columns is None else columns))

    def first_tangent(self, values: Floats) -> Floats:
        tangent = self.tangent()
        if len(self.parameters):
            tangent[self.parameter_rows] = np.eye(len(self.parameters))
            whole = self._carried(tangent, self._first)
            self._initial.complete(self._first.derivatives(values), whole)
            tangent[self.core.count :] = whole[self._first.count :]
        return tangent

    def velocity(self, values: Floats) -> Floats:
        """The tangent along the solution, at a consistent point. It holds the rates of the algebraic unknowns too."""
        tangent = self.tangent(1)
        tangent[self._states, 0], tangent[-1] = values[self.core.slots[self._state_rates]], 1
        with suppress(Singular):
            self._instant.complete(self.core.derivatives(values), tangent)
        return np.nan_to_num(tangent, posinf=0, neginf=0)

    def settle(self, values: Floats) -> bool:
        """Newton's method on the rates and the algebraic unknowns, with the states and the switches held."""
        evaluator, start, free = self.core.evaluator, self.system.start, self._free
        for _ in range(_NEWTON_STEPS):
            evaluator.evaluate(values)
            residuals = values[self.residuals]
            if not np.isfinite(residuals).all():
                return False
            if (np.abs(residuals) <= _SATISFIED * evaluator.magnitudes(values)[1][self.step.equations]).all():
                return True
            try:
                step = self._instant.solver(self.core.derivatives(values))(residuals)
            except Singular:
                return False
            values[free] = np.clip(values[free] - step, start.lower[free], start.upper[free])
        return False

    def delay(self, values: Floats, tangent: Floats, switch: int) -> Floats:
        """How the time at which a switch changes moves with each parameter."""
        both = self._carried(np.c_[tangent, self.velocity(values)], self._guards)
        self._guards.push(self._guards.derivatives(values), both)
        guard = both[self._guards.at(self.modes.guards[[switch]])[0]]
        return -guard[:-1] / guard[-1] if guard[-1] else np.zeros(len(self.parameters))

    def jump(self, before: Floats, after: Floats, tangent: Floats, delay: Floats) -> None:
        """Carries the sensitivities across a switch: while it is delayed, the old rates apply in place of the new."""
        rates = self.core.slots[self._state_rates]
        tangent[self._states] += np.outer(before[rates] - after[rates], delay)
        self._instant.complete(self.core.derivatives(after), tangent)

    def noise(self, values: Floats, span: float) -> Floats:
        """How far rounding in the equations can move each unknown, in an ordinary step over this span and in a very short one."""
        derivatives, noise = self.core.derivatives(values), np.zeros(len(self.unknowns))
        errors = np.nan_to_num(self.core.evaluator.magnitudes(values)[1][self.step.equations], posinf=0)
        for step in (1e-4 * span, 1e-12 * span):
            with suppress(Singular):
                moves = self.step.solver(derivatives, 1 / step)(_EPSILON * errors[:, None] * self._signs)
                noise = np.fmax(noise, np.abs(moves).max(axis=1))
        return np.nan_to_num(noise, posinf=0)

    def report(self, values: Floats, tangent: Floats) -> tuple[Floats, Floats]:
        """The outputs and their sensitivities."""
        self._report.evaluator.evaluate(values)
        whole = self._carried(tangent, self._report)
        if len(self.parameters):
            self._report.push(self._report.derivatives(values), whole)
        return values[self.outputs], np.where(self._output_rows[:, None] < 0, 0.0, whole[self._output_rows])

    def _carried(self, tangent: Floats, other: Tangents) -> Floats:
        """A tangent for other nodes, with the same inputs."""
        return np.concatenate([np.zeros((other.count, tangent.shape[1])), tangent[self.core.count :]])
