"""One predictor-corrector step for many cases of a sweep at once, each from the root of a solved neighbour.

A case is dropped from the batch as soon as it shows a sign of leaving its neighbour's branch: a correction that is long
beside the prediction, Newton steps that do not contract, or a Jacobian unlike the neighbour's. It is then solved alone.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.bounds import GAP_LEFT, kept_inside
from flowsheet.solvers.continuation.branch_test import on_same_branch
from flowsheet.solvers.continuation.natural import is_near_prediction
from flowsheet.solvers.continuation.predictor_corrector import PARAMETER_DIFFERENCE
from flowsheet.solvers.convergence.refinement import finish
from flowsheet.solvers.linearisation import Linearisation, evaluate
from flowsheet.solvers.methods.batch_corrector import correct_batch
from flowsheet.solvers.methods.corrector import MAX_CORRECTOR_STEPS, MAX_STEP_LENGTH, ROUGH_STEP, contracts_quickly
from flowsheet.solvers.problem import Point
from flowsheet.steady.solve import Solution
from flowsheet.studies.parametric import Parametric, Root
from flowsheet.studies.replicated import ReplicatedModel

MAX_BATCH_VALUES, MIN_BATCH_CASES = 1_000_000, 4


def batch_size(model: Parametric, cases: int) -> int:
    """A size that divides that many cases into equal batches, or 0 if batches would save no time."""
    rounds = -(-cases * model.system.graph.size // MAX_BATCH_VALUES)
    size = -(-cases // max(rounds, 1))
    return size if size >= MIN_BATCH_CASES else 0


class CaseBatch:
    """`size` copies of the model. A copy that is spare or dropped rests at a known root, so as not to spoil the factors."""

    def __init__(self, model: Parametric, size: int) -> None:
        self._model, self.size = model, size
        self._copies = ReplicatedModel(model.system, model.block, model.reported, size)
        self._problem, self._input_rows = self._copies.problem, self._copies.rows(model.slots)

    def solve(self, inputs: Floats, starts: list[Root]) -> list[Solution | None]:
        """For each row of inputs, the regular root on the branch of its start; or None, if the case was dropped."""
        self._problem.forget_factors()
        spare = self.size - len(starts)
        self._starts = starts + starts[:1] * spare
        self._inputs = np.vstack([inputs, *[starts[0].inputs] * spare])
        self._is_live = np.arange(self.size) < len(starts)
        self._place_inputs()
        with np.errstate(all="ignore"):
            errors = self._converge() if len(self._model.unknowns) else np.zeros(self.size)
        return [self._solution(k, errors[k]) if self._is_live[k] else None for k in range(len(starts))]

    def _solution(self, copy: int, error: float) -> Solution:
        values = self._model.system.start.values.copy()
        values[self._copies.slots] = self._copies.table[:, copy]
        return self._model.solution(values, float(error))

    def _place_inputs(self) -> None:
        self._copies.set_inputs(self._input_rows, self._inputs.T)
        if self._model.system.start.moving_bounds:
            bounds = np.array([self._model.bounds(inputs) for inputs in self._inputs])
            self._problem.lower, self._problem.upper = bounds[:, 0].T.reshape(-1), bounds[:, 1].T.reshape(-1)

    def _converge(self) -> Floats:
        """Returns each copy's worst residual. Copies stay live only if they pass the convergence test together."""
        reached = self._corrected(*self._predicted())
        result = finish(self._problem, *reached, self._model.options.tol) if reached else None
        if result is None or not result.converged or result.singular:
            self._is_live[:] = False
            return np.zeros(self.size)
        self._copies.move_to(result.x)
        return self._largest(result.errors)

    def _predicted(self) -> tuple[Linearisation, Floats, Floats]:
        """The linear model at the starts, the point along their tangents, and each copy's scaled distance to it."""
        problem, targets, origins = self._problem, self._inputs, np.array([start.inputs for start in self._starts])
        self._inputs = origins + PARAMETER_DIFFERENCE * (targets - origins)
        self._place_inputs()
        point = self._defined(np.column_stack([start.x for start in self._starts]).reshape(-1))
        model = self._copies.linearised(*point)
        self._inputs = np.where(self._is_live[:, None], targets, origins)
        self._place_inputs()
        x = point.x + kept_inside(problem, point.x, model.columns * model.newton / PARAMETER_DIFFERENCE)
        lengths = self._largest((x - point.x) / model.columns)
        return model, self._defined(self._dropping(~(lengths < MAX_STEP_LENGTH), x)).x, lengths

    def _corrected(self, origin: Linearisation, x: Floats, predictions: Floats) -> tuple[Point, Linearisation] | None:
        """A point that is nearly a root, with a linear model from close by; or None if no copy is left."""
        copies, problem, model, before = self._copies, self._problem, origin, None

        def newton_step(x: Floats, f: Floats) -> Floats:
            nonlocal model, before
            model = copies.linearised(x, f)
            lengths = self._largest(model.newton)
            is_on_branch = (
                is_near_prediction(lengths, predictions) if before is None else contracts_quickly(lengths, before)
            )
            before = lengths
            return np.where(is_on_branch, copies.by_copy(model.columns * model.newton), np.nan)

        x, converged, _ = correct_batch(
            copies.residuals,
            newton_step,
            *map(copies.by_copy, (x, problem.lower, problem.upper)),
            tol=ROUGH_STEP,
            floor=copies.by_copy(problem.nominal),
            max_steps=MAX_CORRECTOR_STEPS,
            monotone=False,
            gap_left=GAP_LEFT,
            active=self._is_live,
        )
        is_lost = self._is_live & ~(converged & on_same_branch(origin, model, self.size))
        point = self._defined(self._dropping(is_lost, x.reshape(-1)))
        if not (self._is_live.any() and point.defined):
            return None
        # A copy that has gone back to its start is far from where the last linear model was made.
        return point, copies.linearised(*point) if is_lost.any() else model

    def _defined(self, x: Floats) -> Point:
        """The residuals at x, after dropping the copies for which they are undefined."""
        point = evaluate(self._problem, self._dropping(~np.isfinite(self._largest(x)), x))
        is_lost = ~np.isfinite(self._largest(point.f))
        return evaluate(self._problem, self._dropping(is_lost, point.x)) if is_lost.any() else point

    def _dropping(self, copies: Flags, x: Floats) -> Floats:
        """Sends these copies back to the inputs and the roots of their starts."""
        if copies.any():
            self._is_live &= ~copies
            for k in np.flatnonzero(copies).tolist():
                self._inputs[k], x[k :: self.size] = self._starts[k]
            self._place_inputs()
        return x

    def _largest(self, numbers: Floats) -> Floats:
        return np.abs(self._copies.by_copy(numbers)).max(axis=0)
