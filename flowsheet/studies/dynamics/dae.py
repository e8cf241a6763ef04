"""A dynamic model as F(t, y, y') = 0, with its Jacobian and its forward sensitivities.

A point is a value vector. Its sensitivities have a row for each slot and a column for each parameter.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import numpy as np

from flowsheet.arrays import Floats, Ints, positions_in
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.convergence.refinement import finish
from flowsheet.solvers.linalg.sparse_lu import SparseLayout
from flowsheet.solvers.linearisation import EPS, evaluate
from flowsheet.solvers.methods.corrector import Corrector, is_finite
from flowsheet.solvers.scaling import equilibrate
from flowsheet.steady.block_problem import BlockProblem, JacobianAssembly, Workspace
from flowsheet.steady.block_triangular import Block
from flowsheet.steady.options import Options
from flowsheet.steady.verification.assertions import Checks
from flowsheet.studies.dynamics.events import Events, nodes_for
from flowsheet.studies.dynamics.states import StateSelection
from flowsheet.system.dae import DaeStructure
from flowsheet.system.flat_model import System


class SingularDae(Exception):
    """The equations do not determine their unknowns at this point."""


class Dae:
    """The model, prepared for one choice of `outputs` to report and of `parameters` to differentiate by.

    `core` evaluates the residuals with the switches held, and `unheld` with the switches free. `guards` evaluates the
    conditions of the switches. Slot `time_derivatives[k]` holds the derivative of `unknowns[differentiated[k]]`.
    """

    def __init__(
        self,
        system: System,
        structure: DaeStructure,
        states: StateSelection,
        events: Events,
        outputs: Ints,
        parameters: Ints,
    ) -> None:
        self.system, self.events, self.time, self.outputs = system, events, structure.time, outputs
        self.unknowns, self.residuals, self.parameters = system.unknowns, states.equations, parameters
        graph, self._states, places = system.graph, states, positions_in(self.unknowns, structure.variables)
        self.differentiated, self.time_derivatives = places[places >= 0], structure.time_derivatives[places >= 0]

        def evaluator_of(*slots: Ints) -> Evaluator:
            return Evaluator(graph, nodes_for(graph, np.concatenate(slots), events.held))

        self.core, self.guards = evaluator_of(self.residuals), evaluator_of(events.guards, events.live)
        self.unheld = Evaluator(graph, nodes_for(graph, np.r_[self.residuals, events.held, events.guards], outputs[:0]))
        self._reporter, self._initial = evaluator_of(outputs), evaluator_of(states.initial_equations)
        self._step = JacobianAssembly(
            self.core, self.residuals, self.unknowns, self.time_derivatives, self.differentiated
        )
        # At one instant the states are known, and the equations determine these.
        self._free = np.r_[states.algebraic, states.time_derivatives]
        self._instant = JacobianAssembly(self.core, self.residuals, self._free)
        self._start = JacobianAssembly(self._initial, states.initial_equations, states.initial_unknowns)
        self.checks = Checks(system)
        self._signs = np.random.default_rng(0).uniform(-1, 1, (len(self.residuals), 4))

    @cached_property
    def layout(self) -> SparseLayout:
        """Of the integrator's matrix ∂F/∂y + c ∂F/∂y', which has the unknowns first and then the lets."""
        rows, columns = ((places - self._step.hidden) % max(self._step.order, 1) for places in self._step.places())
        return SparseLayout(rows, columns, self._step.order)

    def iteration_matrix(self, values: Floats, c: float) -> Floats:
        """An entry for each place of `layout`."""
        return self.layout.summed(self._step.entries(_gradient(self.core, values)[self._step.used], c))

    def propagate(self, values: Floats, sensitivities: Floats) -> None:
        """Fills in the rows of the lets and the residuals."""
        self.core.propagate(_gradient(self.core, values), sensitivities)

    def fails_checks(self, values: Floats) -> bool:
        """Whether a check holds that a restart may clear, as when a phase should have formed. The switches stay held."""
        return bool(self.checks) and len(self.checks.suspects(values.copy())) > 0

    def renew_phases(self, values: Floats) -> bool:
        """Moves to the consistent point that the models' `retry` values lead to, if it passes the checks."""
        start, algebraic = self.system.start, self._states.algebraic
        if not (start.guesses and len(variables := algebraic[start.has_retry(algebraic)])):
            return False
        trial = values.copy()
        start.guesses.retry(trial, variables)
        trial[self.events.held] = values[self.events.held]
        if not self.make_consistent(trial) or self.fails_checks(trial):
            return False
        values[:] = trial
        return True

    def initial_sensitivities(self, values: Floats) -> Floats:
        found = np.zeros((len(values), len(self.parameters)))
        if len(self.parameters):
            found[self.parameters] = np.eye(len(self.parameters))
            _keep_true(self._start, values, found)
        return found

    def velocity(self, values: Floats) -> Floats:
        """The time derivative of every slot at a consistent point, the algebraic unknowns included."""
        found = np.zeros(len(values))
        found[self._states.slots], found[self.time] = values[self._states.time_derivatives], 1
        with suppress(SingularDae):
            _keep_true(self._instant, values, found)
        return np.nan_to_num(found, posinf=0, neginf=0)

    def make_consistent(self, values: Floats) -> bool:
        """Newton's method on the algebraic unknowns and the time derivatives, with the states and the switches held.

        The values are changed only if it finds a point that passes the convergence test.
        """
        state, problem = self._instant_problem
        state.values[:], x = values, values[self._free]
        problem.forget_point()
        if len(x):
            # A time derivative may change by any factor at a switch, so no step is too long.
            corrector = Corrector(problem, is_finite)
            if (rough := corrector.correct(x)) is None:
                return False
            point = evaluate(problem, rough)
            result = finish(problem, point, equilibrate(problem, point, problem.jacobian(point.x)), Options.tol)
            # If the point has moved to a singular root, the steady solver must check that the root is determined.
            if not result.converged or (result.singular and len(corrector.lengths) > 1):
                return False
            x = result.x
        problem.move_to(x)
        values[:] = state.values
        return True

    @cached_property
    def _instant_problem(self) -> tuple[Workspace, BlockProblem]:
        start, lets = self.system.start, np.setdiff1d(self.core.nodes, self.residuals)
        state = Workspace(
            self.system.graph, start.values.copy(), start.lower, start.upper, start.guessed, start.nominal
        )
        return state, BlockProblem(state, Block(lets, self.residuals, self._free))

    def event_delay(self, values: Floats, sensitivities: Floats, switch: int) -> Floats:
        """How the time at which a switch changes moves with each parameter."""
        both = np.c_[sensitivities, self.velocity(values)]
        self.guards.propagate(_gradient(self.guards, values), both)
        guard = both[self.events.guards[switch]]
        return -guard[:-1] / guard[-1] if guard[-1] else np.zeros(len(self.parameters))

    def cross_event(self, before: Floats, after: Floats, sensitivities: Floats, delay: Floats) -> None:
        """Carries the sensitivities across a switch. While it is delayed, the states change as they did before it."""
        derivatives = self._states.time_derivatives
        sensitivities[self._states.slots] += np.outer(before[derivatives] - after[derivatives], delay)
        _keep_true(self._instant, after, sensitivities)

    def noise(self, values: Floats, span: float) -> Floats:
        """How far rounding in the equations can move each unknown, in an ordinary step or a very short one."""
        derivatives, noise = _gradient(self.core, values)[self._step.used], np.zeros(len(self.unknowns))
        rounding = self.core.magnitudes(values)[1][positions_in(self.core.nodes, self.residuals)]
        errors = EPS * np.nan_to_num(rounding, posinf=0)[:, None] * self._signs
        for step in (1e-4 * span, 1e-12 * span) if len(noise) else ():
            noise = np.fmax(noise, np.abs(self._step.jacobian(derivatives, 1 / step).solve(errors)).max(axis=1))
        return np.nan_to_num(noise, posinf=0)

    def report(self, values: Floats, sensitivities: Floats) -> tuple[Floats, Floats]:
        """The outputs and their sensitivities."""
        self._reporter.evaluate(values)
        if len(self.parameters):
            self._reporter.propagate(_gradient(self._reporter, values), sensitivities)
        return values[self.outputs], sensitivities[self.outputs]


def _gradient(evaluator: Evaluator, values: Floats) -> Floats:
    """An infinite derivative, such as that of a square root at zero, is left out."""
    entries = evaluator.gradient(values)
    return entries if np.isfinite(entries.sum()) else np.where(np.isfinite(entries), entries, 0.0)


def _keep_true(assembly: JacobianAssembly, values: Floats, changes: Floats) -> None:
    """Fills in how the assembly's unknowns and nodes must change for its equations to go on holding."""
    evaluator, derivatives = assembly.evaluator, _gradient(assembly.evaluator, values)
    changes[assembly.unknowns] = 0
    evaluator.propagate(derivatives, changes)
    if changes[assembly.equations].any():
        response = assembly.jacobian(derivatives[assembly.used]).solve(changes[assembly.equations])
        if not np.isfinite(response).all():
            raise SingularDae
        changes[assembly.unknowns] = -response
        evaluator.propagate(derivatives, changes)
