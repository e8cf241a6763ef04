"""Newton's method on many cases at once. Most of the time of one small case is the overhead of NumPy's calls."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.replication import Replication
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.continuation.branch_test import on_same_branch
from flowsheet.solvers.continuation.natural import is_near_prediction
from flowsheet.solvers.continuation.predictor_corrector import PARAMETER_DIFFERENCE
from flowsheet.solvers.convergence.refinement import finish
from flowsheet.solvers.linearisation import Linearisation, evaluate
from flowsheet.solvers.methods.corrector import MAX_CORRECTOR_STEPS, MAX_STEP_LENGTH, ROUGH_STEP, contracts_quickly
from flowsheet.solvers.problem import Point
from flowsheet.solvers.scaling import automatic
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.block_triangular import Block
from flowsheet.steady.solve import Solution
from flowsheet.studies.parametric import Parametric, Root

MAX_NUMBERS = 1_000_000
SMALLEST = 4


def batch_size(model: Parametric, cases: int) -> int:
    """One that takes that many cases in even rounds, or 0 if batches would not pay."""
    rounds = -(-cases * model.system.graph.size // MAX_NUMBERS)
    size = -(-cases // max(rounds, 1))
    return size if size >= SMALLEST else 0


class Batch:
    """`size` copies of the model. A copy that is spare, or has been given up, rests at a known root."""

    def __init__(self, model: Parametric, size: int) -> None:
        self._model, self.size, start = model, size, model.system.start
        tiling, block = Replication(model.system.graph, model.reported, size), model.block
        graph, self._slots = tiling.graph(tiling.chunks()), tiling.slots
        own = (start.values, start.lower, start.upper, start.guessed, start.nominal)
        values, lower, upper, guessed, nominal = (np.repeat(array[tiling.slots], size) for array in own)
        self._values, self._table = values, values.reshape(-1, size)
        self._problem = BlockProblem(
            State(graph, values, lower, upper, guessed, nominal), Block(*map(tiling.flat, block))
        )
        others = np.setdiff1d(tiling.nodes, np.r_[block.lets, block.equations])
        moves = model.system.graph.downstream_of(block.unknowns)[others]
        self._before, self._after = (Evaluator(graph, tiling.flat(nodes)) for nodes in (others[~moves], others[moves]))
        self._input_rows = tiling.rows(model.slots)

    def solve(self, inputs: Floats, starts: list[Root]) -> list[Solution | None]:
        """For each row of inputs, the regular root on the branch of its start; or None, if that takes more care."""
        self._problem.forget_factors()
        spare = self.size - len(starts)
        self._starts = starts + starts[:1] * spare
        self._inputs = np.vstack([inputs, *[starts[0].inputs] * spare])
        self._is_live = np.arange(self.size) < len(starts)
        self._place_inputs()
        with np.errstate(all="ignore"):
            errors = self._judged() if len(self._model.unknowns) else np.zeros(self.size)
        self._after.evaluate(self._values)
        return [self._solution(k, errors[k]) if self._is_live[k] else None for k in range(len(starts))]

    def _solution(self, copy: int, error: float) -> Solution:
        values = self._model.system.start.values.copy()
        values[self._slots] = self._table[:, copy]
        return self._model.solution(values, float(error))

    def _place_inputs(self) -> None:
        self._table[self._input_rows] = self._inputs.T
        self._before.evaluate(self._values)
        if self._model.system.start.moving_bounds:
            bounds = np.array([self._model.bounds(inputs) for inputs in self._inputs])
            self._problem.lower, self._problem.upper = bounds[:, 0].T.reshape(-1), bounds[:, 1].T.reshape(-1)

    def _judged(self) -> Floats:
        """Each copy's worst residual. Only roots that pass stay live."""
        problem, reached = self._problem, self._approach()
        verdict = finish(problem, *reached, self._model.options.tol) if reached else None
        if verdict is None or not verdict.converged or verdict.singular:
            self._is_live[:] = False
            return np.zeros(self.size)
        problem.move_to(verdict.x)
        return self._largest(verdict.errors)

    def _approach(self) -> tuple[Point, Linearisation] | None:
        problem, before, (origin, point, predictions) = self._problem, None, self._predicted()
        for steps_left in range(MAX_CORRECTOR_STEPS, -1, -1):
            if not (self._is_live.any() and point.defined):
                break
            model = automatic(problem, point, problem.jacobian(point.x))
            lengths = self._largest(model.newton)
            is_sound = (
                is_near_prediction(lengths, predictions) if before is None else contracts_quickly(lengths, before)
            )
            is_close, before = lengths <= ROUGH_STEP, lengths
            is_lost = self._is_live & ~(is_sound & (is_close | (steps_left > 1)))
            is_last = is_close[self._is_live & ~is_lost].all()
            if is_last:
                is_lost |= self._is_live & ~on_same_branch(origin, model, self.size)
            point = self._defined(
                self._given_up(point.x + kept_inside(problem, point.x, model.columns * model.newton), is_lost)
            )
            if is_last and self._is_live.any() and point.defined:
                # A copy that has gone back to its start is far from where the model was made.
                return point, automatic(problem, point, problem.jacobian(point.x)) if is_lost.any() else model
        return None

    def _predicted(self) -> tuple[Linearisation, Point, Floats]:
        """The starts' linear model, the point along their tangents, and how far that is."""
        problem, targets, origins = self._problem, self._inputs, np.array([start.inputs for start in self._starts])
        self._inputs = origins + PARAMETER_DIFFERENCE * (targets - origins)
        self._place_inputs()
        point = self._defined(np.column_stack([start.x for start in self._starts]).reshape(-1))
        model = automatic(problem, point, problem.jacobian(point.x))
        self._inputs = np.where(self._is_live[:, None], targets, origins)
        self._place_inputs()
        x = point.x + kept_inside(problem, point.x, model.columns * model.newton / PARAMETER_DIFFERENCE)
        lengths = self._largest((x - point.x) / model.columns)
        return model, self._defined(self._given_up(x, ~(lengths < MAX_STEP_LENGTH))), lengths

    def _defined(self, x: Floats) -> Point:
        point = evaluate(self._problem, self._given_up(x, ~np.isfinite(self._largest(x))))
        is_lost = ~np.isfinite(self._largest(point.f))
        return evaluate(self._problem, self._given_up(point.x, is_lost)) if is_lost.any() else point

    def _given_up(self, x: Floats, copies: Flags) -> Floats:
        if copies.any():
            self._is_live &= ~copies
            for k in np.flatnonzero(copies).tolist():
                self._inputs[k], x[k :: self.size] = self._starts[k]
            self._place_inputs()
        return x

    def _largest(self, numbers: Floats) -> Floats:
        return np.abs(numbers).reshape(-1, self.size).max(axis=0)
