"""A flowsheet as an NLP: each point is a steady state, and its derivatives are exact."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, joined
from flowsheet.diagnostics import Message
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.methods.corrector import Corrector, rough_dogleg, stays_on_branch
from flowsheet.steady.solve import Solution
from flowsheet.studies.optimization.nlp import NEAR_ZERO, Nlp, NlpPoint, along
from flowsheet.studies.parametric import Parametric
from flowsheet.system.optimization import StatedObjective, StatedProblem

# The relative error of each operation, in a model without and with unknowns.
PRECISION_OF_FORMULAS, PRECISION_OF_ROOTS = 2e-15, 1e-12
# The effort is counted in solves from a neighbour, for a small model.
MAX_EFFORT, EFFORT_OF_A_FAILURE, EFFORT_OF_A_FULL_SOLVE = 60_000, 10, 300
# As a fraction of a variable's size: a step so short that it needs no continuation.
UNSPLIT_STEP = 1e-3


class NlpChanged(Exception):
    """The constraints or the way of solving have changed, so the search must start again."""


class OutOfSolves(Exception):
    """The search has used up its allowance of solves."""


class Bound(NamedTuple):
    """A bound of an unknown."""

    slot: int
    value: float
    is_upper: bool


class FlowsheetNlp(Nlp):
    """The constraints are the model's `require` statements, and then the `bounds` of unknowns that have stopped a
    solve.

    Such a bound is lifted from the solver and made a constraint, so that the search can follow it as it does any
    other.
    """

    def __init__(
        self,
        model: Parametric,
        stated_problem: StatedProblem,
        objective: StatedObjective,
        box: tuple[Floats, Floats],
        start: Floats,
        observe: Callable[[NlpPoint], None],
    ) -> None:
        width = box[1] - box[0]
        known = np.where(np.isfinite(width) & (width > 0), width, 0.0)
        typical = np.where(start != 0, np.maximum(np.abs(start), 1e-3 * known), np.where(known > 0, known, 1.0))
        super().__init__(*box, typical)
        self.model, self.bounds, self.solves, self._observe = model, list[Bound](), 0, observe
        self.sign = 1.0 if objective.kind == "minimize" else -1.0
        self._is_thorough = self._is_searching = False
        self._subjects = joined([np.array([objective.slot]), *(limits.subject for limits in stated_problem.limits)])
        self._limits = joined([limits.limit for limits in stated_problem.limits])
        sides = (np.full(len(limits.limit), -1.0 if limits.is_upper else 1.0) for limits in stated_problem.limits)
        self._signs = np.concatenate([[self.sign], *sides])
        graph = model.system.graph
        self._evaluator = Evaluator(graph, graph.nodes_needed_for(stated_problem.slots()))
        self._precision = PRECISION_OF_ROOTS if len(model.unknowns) else PRECISION_OF_FORMULAS
        self._allowance = MAX_EFFORT / (1 + len(model.unknowns) / 20) + 3000 + 100 * len(start)
        self._effort = 0
        self._confirmed: Floats | None = None
        self.beyond_the_edge: Message | None = None
        self._lifted = np.zeros((2, len(model.unknowns)), bool)
        self._ends = np.array([ends[model.unknowns] for ends in (model.system.start.lower, model.system.start.upper)])

    def point(self, solution: Solution | None) -> NlpPoint | None:
        """The objective and the constraints at a steady state; or None if it has failed, or if one of them is
        undefined.
        """
        if solution is None or solution.status != "converged":
            return None
        numbers, sizes = solution.values, np.abs(solution.values)
        sizes[self._evaluator.nodes] = np.fmax(self._evaluator.magnitudes(numbers)[1], sizes[self._evaluator.nodes])
        constants = np.array([bound.value for bound in self.bounds])
        values = self._signs * (numbers[self._subjects] - np.r_[0, numbers[self._limits], constants])
        # A limit of `inf` is kept by any value.
        is_open = np.r_[False, np.isinf(numbers[self._limits]), np.zeros(len(constants), bool)] & (values > 0)
        values[is_open] = 1e100
        if not np.isfinite(values).all():
            return None
        errors = self._precision * (sizes[self._subjects] + np.r_[0, sizes[self._limits], np.abs(constants)])
        errors = np.where(np.isfinite(errors), errors, self._precision * np.abs(values))
        return NlpPoint(self, self.model.inputs_of(solution), values, errors, solution)

    @property
    def share_spent(self) -> float:
        return self._effort / self._allowance

    @contextmanager
    def searching(self) -> Iterator[None]:
        """Only within this context are `NlpChanged` and `OutOfSolves` raised."""
        self._is_searching = True
        try:
            yield
        finally:
            self._is_searching = False

    def _evaluate(self, x: Floats, near: NlpPoint) -> NlpPoint | None:
        if self._is_searching and self.share_spent > 1:
            raise OutOfSolves
        solution = self._continued(x, near)
        self.solves, self._effort = self.solves + 1, self._effort + (1 if solution else EFFORT_OF_A_FAILURE)
        if solution is None and self._is_searching:
            self._try_lifting(x, near)
        if solution is None and self._is_thorough:
            solution = self._solve_fully(x, near)
        return self.point(solution)

    def _continued(self, x: Floats, near: NlpPoint) -> Solution | None:
        model, unknowns = self.model, near.source.values[self.model.unknowns]
        if len(unknowns) and self._is_short(near.x, x):
            found = Corrector(model.problem(x), stays_on_branch).correct(unknowns)
            solution = None if found is None or model.out_of_bounds(x) else model.retried(model.accept(x, found))
        else:
            solution = model.continued(x, near.source)
        # Newton's method cannot leave a turning point, as a descent can.
        return solution or self.settled(x, near.source)

    def _is_short(self, start: Floats, end: Floats) -> bool:
        return bool((np.abs(end - start) <= UNSPLIT_STEP * np.maximum(np.abs(end), NEAR_ZERO * self.typical)).all())

    def settled(self, x: Floats, near: Solution) -> Solution | None:
        """The steady state at x by a few dogleg steps from `near`, or None."""
        model, found = self.model, near.values[self.model.unknowns]
        root = rough_dogleg(model.problem(x), found) if len(found) else found
        return None if root is None or model.out_of_bounds(x) else model.retried(model.accept(x, root))

    def _solve_fully(self, x: Floats, near: NlpPoint) -> Solution:
        self._effort += EFFORT_OF_A_FULL_SOLVE
        return self.model.solve(x, near.source)

    def confirm_edge(self, x: Floats, near: NlpPoint) -> None:
        if self._confirmed is not None and self._is_short(self._confirmed, x):
            return
        self._confirmed, solution = x, self._solve_fully(np.clip(x, self.lower, self.upper), near)
        if self.point(solution) and not self._is_thorough:
            self._is_thorough = True
            raise NlpChanged
        self.beyond_the_edge = next((message for message in solution.messages if message.severity == "error"), None)

    def _try_lifting(self, x: Floats, near: NlpPoint) -> None:
        """If bounds of unknowns are all that keeps the model from solving at x, they become limits."""
        model = self.model
        if not np.isfinite(self._ends).any():
            return
        expected = near.source.values[model.unknowns] + model.derivatives(near.source, model.unknowns) @ (x - near.x)
        suspects = self._outside(expected) & ~self._lifted
        if not suspects.any():
            return
        model.lift_bounds(self._lifted | suspects)
        if self._keep_lifted(self._continued(x, near)):
            raise NlpChanged

    def past_bounds(self, failure: Solution) -> NlpPoint | None:
        """A root close to where a solve has failed, if only the bounds of unknowns kept the solver from it."""
        self.model.lift_bounds(np.ones_like(self._lifted))
        solution = self.settled(self.model.inputs_of(failure), failure)
        return self.point(solution) if self._keep_lifted(solution) else None

    def _keep_lifted(self, solution: Solution | None) -> bool:
        """Makes constraints of the bounds that the solution is past, and restores the others. Returns whether any is
        new.
        """
        model, new = self.model, np.zeros_like(self._lifted)
        if solution and self.point(solution):
            new = self._outside(solution.values[model.unknowns]) & ~self._lifted
        self._lifted |= new
        model.lift_bounds(self._lifted)
        for is_upper, k in np.argwhere(new).tolist():
            self.bounds.append(Bound(int(model.unknowns[k]), float(self._ends[is_upper, k]), bool(is_upper)))
            self._subjects = np.r_[self._subjects, model.unknowns[k]]
            self._signs = np.r_[self._signs, -1.0 if is_upper else 1.0]
        return bool(new.any())

    def _outside(self, unknowns: Floats) -> Flags:
        return np.array([unknowns < self._ends[0], unknowns > self._ends[1]])

    def within_bounds(self, point: NlpPoint) -> Solution:
        """The point's solution, with any unknown that rounding has left past its bound put back on it."""
        model, solution = self.model, point.source
        unknowns = solution.values[model.unknowns]
        if point.is_feasible and self._outside(unknowns).any():
            model.lift_bounds(np.zeros_like(self._lifted))
            return model.accept(point.x, np.clip(unknowns, *self._ends), even_singular=True) or solution
        return solution

    def exact_derivatives(self, point: NlpPoint) -> Floats:
        """The analytic derivatives of f and c, with NaN where there is none."""
        count = len(self._subjects)
        found = self.model.derivatives(point.source, np.r_[self._subjects, self._limits])
        is_open = np.isinf(point.source.values[self._limits])
        found[1 : 1 + len(self._limits)] -= np.where(is_open[:, None], 0.0, found[count:])
        return self._signs[:, None] * found[:count]

    def derivatives(self, point: NlpPoint) -> Floats:
        """Where an analytic derivative is missing, as for sqrt(0), this takes the one beside the point, or else a
        difference.
        """
        derivatives, size = self.exact_derivatives(point), np.maximum(np.abs(point.x), self.typical)
        inwards = np.where(point.x - self.lower <= self.upper - point.x, 1.0, -1.0) * np.linspace(1, 0.7, len(size))
        for length in (1e-13, -1e-13, 1e-10, -1e-10, 1e-7, -1e-7):
            if np.isfinite(derivatives).all():
                break
            if beside := self.at(point.x + length * size * inwards, point):
                derivatives = np.where(np.isfinite(derivatives), derivatives, self.exact_derivatives(beside))
        for k in np.flatnonzero(np.isnan(derivatives).any(axis=0)).tolist():
            step = along(len(size), k, 1e-7 * size[k] * inwards[k])
            if beside := self.at(point.x + step, point) or self.at(point.x - step, point):
                difference = (beside.values - point.values) / (beside.x[k] - point.x[k])
                derivatives[:, k] = np.where(np.isnan(derivatives[:, k]), difference, derivatives[:, k])
        return np.clip(np.nan_to_num(derivatives), -1e250, 1e250)

    def report_iterate(self, point: NlpPoint) -> None:
        self._observe(point)
