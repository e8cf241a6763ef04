"""What a model predicts for each row of data, each row being a steady state of its own.

While the estimates move, all the rows are corrected together by Newton's method, each from its last solution, and held
only to a quick test. A row that this does not solve goes to the steady solver. At the estimates that are reported,
every row must pass the full convergence test.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, joined
from flowsheet.diagnostics import Message, input_error
from flowsheet.equations.replication import Replication
from flowsheet.solvers.continuation.natural import continue_towards_one
from flowsheet.solvers.continuation.predictor_corrector import CurvePoint
from flowsheet.solvers.convergence.refinement import finish
from flowsheet.solvers.methods.batch_corrector import correct_batch
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.options import Options
from flowsheet.steady.solve import solve_steady
from flowsheet.steady.verification.assertions import Checks
from flowsheet.studies.fit.predictor import Binding, RowFailure
from flowsheet.studies.replicated import ReplicatedModel

MAX_REPLICATED_VALUES = 20_000_000
# Newton's method on the rows takes at most this many steps, and ends with one that is this short.
ROW_STEPS, ROW_STEP_TOLERANCE = 14, 1e-8
# A plant is slow to solve from its guesses, so its rows may try this many continuation steps to new estimates.
PLANT_ATTEMPTS = 6
_AT_THE_START = Options()
# Away from the start, a row that is hard to solve is cheaper to refuse: the fit then takes a shorter step.
_LATER = Options(effort=0.02)
# Rows that do not pass the convergence test together are tested again in this many groups.
_GROUPS = 8


class SteadyRows:
    """The `Predictor` of a steady model."""

    effort, accuracy = 0.0, 0.0

    def __init__(self, analysis: Analysis, binding: Binding) -> None:
        self._analysis, self._system, self._binding = analysis, analysis.system, binding
        system, decomposition, count = self._system, analysis.decomposition, len(binding.input_values.T)
        self._block = block = decomposition.union(np.arange(len(decomposition.sizes)))
        checks = joined(
            [assertion.slots for assertion in system.annotations.assertions if assertion.kind in ("fail", "refuse")]
        )
        self._wanted = np.r_[binding.outputs, binding.inputs, binding.parameters, checks]
        size = len(Replication(system.graph, np.r_[self._wanted, block.equations, block.unknowns], 1).slots)
        if size * count > MAX_REPLICATED_VALUES:
            most = MAX_REPLICATED_VALUES // size
            text = f"{count:,} rows of this model are too many: at most {most:,} can be fitted"
            raise input_error(text, hint="average the data, or take a sample")
        self._model = model = ReplicatedModel(system, block, self._wanted, count)
        model.table[model.rows(binding.inputs)] = binding.input_values
        self._x, self._f, self._checks, self._outputs, self._parameters = map(
            model.rows, (block.unknowns, block.equations, checks, binding.outputs, binding.parameters)
        )
        # Continuation passes over the checks that have a `retry`, and the rows that fail them are then solved afresh.
        self._final_checks = model.rows(np.setdiff1d(checks, Checks(system).with_retry))
        self._at: Floats | None = None
        self._last_solved: tuple[Floats, Floats] | None = None
        self._is_solved = False
        # The rows that the steady solver has solved, and so tested, at the present estimates.
        self._is_tested = np.zeros(count, bool)
        self.failure: RowFailure | None = None

    @property
    def budget(self) -> int:
        """A few seconds' worth of evaluations.

        The costs in `solvers.methods.budget` do not serve here: they leave out the dense least squares on the rows.
        """
        size = self._model.table.size
        if len(self._x):
            return max(40, int(1.5 / (1e-3 + 2e-6 * size + 2e-5 * len(self._model.slots))))
        return max(10, int(6 / (3e-4 + 4e-7 * size)))

    def predict(self, b: Floats) -> Floats:
        if not self._solve_at(b):
            return np.full((len(self._outputs), self._model.count), np.nan)
        return self._model.table[self._outputs]

    def sensitivities(self, b: Floats) -> Floats:
        if not self._solve_at(b):
            return np.full((len(self._outputs), self._model.count, len(b)), np.nan)
        return self._model.sensitivities(self._parameters)[self._outputs]

    def curvature(self, b: Floats, weights: Floats) -> Floats:
        if not self._solve_at(b):
            return np.full((len(b), len(b)), np.nan)
        spread = np.zeros(self._model.table.shape)
        np.add.at(spread, self._outputs, weights)
        return self._model.curvature(self._parameters, spread)

    def verify(self, b: Floats) -> RowFailure | None:
        """Rows are tested together, and in ever smaller groups if that fails or finds a singular Jacobian.

        At a singular root the test looks along one null direction, so there it can speak for only one row.
        """
        if not self._solve_at(b):
            return RowFailure(0, [Message("the model could not be solved again at the estimates")])
        whole, x = self._model, self._model.table[self._x]
        model_of_size = cache(lambda count: ReplicatedModel(self._system, self._block, self._wanted, count))
        groups: list[Ints] = [np.arange(whole.count)] if len(x) else []
        while groups:
            if self._is_tested[rows := groups.pop()].all():
                continue
            model = whole if len(rows) == whole.count else model_of_size(len(rows))
            model.set_inputs(np.arange(len(whole.slots)), whole.table[:, rows])
            linear = model.linearised(x[:, rows], model.residuals(x[:, rows]))
            result = finish(model.problem, linear.point, linear, _AT_THE_START.tol)
            if result.converged and (len(rows) == 1 or not result.singular):
                x[:, rows] = model.by_copy(result.x)
            elif len(rows) == 1:
                whole.move_to(x)
                return RowFailure(int(rows[0]), [Message(result.reason)])
            else:
                groups += reversed(np.array_split(rows, min(_GROUPS, len(rows))))
        whole.move_to(x)
        return None

    def _solve_at(self, b: Floats) -> bool:
        """Leaves the solution of every row in the table, and returns whether they all have one."""
        if self._at is None or not np.array_equal(b, self._at):
            self._at, model = b.copy(), self._model
            if len(self._x) and self._last_solved:
                self._is_solved = self._continue_to(b, *self._last_solved)
            else:
                model.set_inputs(self._parameters, b[:, None])
                self._is_tested[:] = False
                if len(self._x):
                    self._is_solved = self._solve_singly(np.ones(model.count, bool), _AT_THE_START)
                else:
                    self._is_solved = not (model.table[self._checks] == 1).any()
            if self._is_solved:
                self._last_solved = b.copy(), model.table[self._x]
        return self._is_solved

    def _continue_to(self, b: Floats, before: Floats, x: Floats) -> bool:
        """Continuation from the last estimates at which all rows were solved, so that each row stays on its branch."""
        model, is_plant = self._model, bool(self._system.annotations.usual)
        self._is_tested[:], unsolved = False, self._is_tested

        def move_to(t: float) -> None:
            model.set_inputs(self._parameters, (b if t >= 1 else before + t * (b - before))[:, None])

        def correct(here: CurvePoint, predicted: Floats, length: float) -> Floats | None:
            nonlocal unsolved
            unsolved = self._correct(model.by_copy(predicted), self._final_checks)
            return None if unsolved.any() else model.table[self._x].reshape(-1)

        x, attempts = x.reshape(-1), PLANT_ATTEMPTS if is_plant else 1
        last = continue_towards_one(model.problem, move_to, x, 0 * x, correct, lambda step: (step.end, 2), 1, attempts)
        if last.t < 1 and is_plant:
            return False
        return self._solve_singly(unsolved | (model.table[self._checks] == 1).any(axis=0), _LATER)

    def _solve_singly(self, unsolved: Flags, options: Options) -> bool:
        """Solves one row as `solve` would, starts the other unsolved ones from it, and so on."""
        model, given = self._model, np.r_[self._binding.inputs, self._binding.parameters]
        while unsolved.any():
            row, values = int(np.argmax(unsolved)), self._system.start.values.copy()
            values[given] = model.table[model.rows(given), row]
            solution = solve_steady(self._analysis, values, None, options)
            if solution.status != "converged":
                self.failure = self.failure or RowFailure(row, solution.messages)
                return False
            self._is_tested[row] = True
            unsolved = self._correct(
                np.where(unsolved, solution.values[self._block.unknowns, None], model.table[self._x]), self._checks
            )
        return True

    def _correct(self, x: Floats, checks: Ints) -> Flags:
        """Newton's method from x, on the rows that the steady solver has not solved. Returns those left unsolved."""
        model, problem, start = self._model, self._model.problem, self._system.start
        # A plant has flows and fractions that are zero, so these are measured against their declared scale.
        floor = 1e-7 * np.nan_to_num(start.nominal[self._block.unknowns, None]) * bool(self._system.annotations.usual)
        x, converged, _ = correct_batch(
            model.residuals,
            lambda x, f: model.by_copy(model.linearised(x, f).correction(f.reshape(-1))),
            x,
            model.by_copy(problem.lower),
            model.by_copy(problem.upper),
            tol=ROW_STEP_TOLERANCE,
            floor=floor + 1e-6 * np.abs(x),
            max_steps=ROW_STEPS,
            monotone=False,
            active=~self._is_tested,
        )
        model.move_to(x)
        size, rounding = map(model.by_copy, problem.magnitudes(x.reshape(-1)))
        holds = np.abs(model.table[self._f]) <= _AT_THE_START.tol * size + 1e-14 * rounding + 1e-30
        return ~self._is_tested & ~(converged & holds.all(axis=0) & ~(model.table[checks] == 1).any(axis=0))
