"""A model that is compiled with some numbers left as inputs, so that a root can be tested and differentiated at any."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, joined
from flowsheet.compiler.compile import compile_module
from flowsheet.diagnostics import InputError, Message
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.convergence.refinement import finish
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import evaluate, probe_vector
from flowsheet.solvers.methods.budget import cost
from flowsheet.solvers.problem import Work
from flowsheet.solvers.scaling import equilibrate
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.options import Options
from flowsheet.steady.solve import Solution, checked
from flowsheet.studies.catalogue import Catalogue, live
from flowsheet.studies.parametric.inputs import Varied, check_distinct, described, setting_for
from flowsheet.system.names import Named


class Root(NamedTuple):
    """The inputs and unknowns of a solution, which is all that continuation from it needs."""

    inputs: Floats
    x: Floats


class _Whole(BlockProblem):
    """All the equations as one problem. It keeps its last Jacobian, so the factors of a convergence test serve again."""

    _kept: tuple[Floats, Jacobian] | None = None

    def jacobian(self, x: Floats) -> Jacobian:
        if self._kept is None or not np.array_equal(x, self._kept[0]):
            self._kept = x.copy(), super().jacobian(x)
        return self._kept[1]

    def forget(self) -> None:
        self._kept = self._evaluated = None


class ParametricEquations:
    """The model's equations as a function of some inputs, whose values are in SI and in the order of `inputs`.

    `usual` holds the model's own values of the inputs, or the `examples` where it gives none. The values in `held` are
    compiled in as constants, so they may shape the model.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        inputs: Sequence[Named],
        examples: Sequence[float] = (),
        options: Options = Options(),  # noqa: B008
        held: Sequence[tuple[Named, float]] = (),
    ) -> None:
        check_distinct(inputs)
        self.usual = catalogue.values(inputs, examples)
        given = [*map(setting_for, inputs, self.usual), *(setting_for(*pair)._replace(live=False) for pair in held)]
        self.module = catalogue.module
        self.settings = catalogue.settings_with([*inputs, *(named for named, _ in held)], given)
        self.options, self._folded_unknowns = options, len(catalogue.system.unknowns)
        self.system = system = compile_module(
            self.module, self.settings, moving_bounds=True, optimizing=catalogue.optimizing
        )
        self.analysis = Analysis(system)
        if not self.analysis.decomposition.is_regular:
            raise InputError(*self._folded(self.usual).errors or self.analysis.errors)
        self.inputs = [
            Varied(named._replace(slots=found.slots), found.lower, found.upper)
            for named, (found, *_) in zip(inputs, system.inputs, strict=False)
        ]
        self.slots = joined([one.named.slots for one in self.inputs])
        start, parts = system.start, self.analysis.decomposition
        self._state = Workspace(
            system.graph, start.values.copy(), start.lower, start.upper, start.guessed, start.nominal
        )
        self.block = parts.union(np.arange(parts.order.count))
        self._problem = _Whole(self._state, self.block)
        self._prelude = Evaluator(system.graph, parts.prelude)
        self.unknowns = self.block.unknowns
        self._current: Floats | None = None
        self._lifted = np.zeros((2, len(self.unknowns)), bool)

    def inputs_of(self, solution: Solution) -> Floats:
        return solution.values[self.slots]

    def root_of(self, solution: Solution) -> Root:
        return Root(solution.values[self.slots], solution.values[self.unknowns])

    def at(self, root: Root) -> Solution:
        """The root as a solution that is good only to start from, because its lets are not evaluated."""
        values = self._start_values(root.inputs)
        values[self.unknowns] = root.x
        return Solution("converged", values, {})

    def describe(self, inputs: Floats) -> str:
        return described([one.named for one in self.inputs], inputs)

    def bounds(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the unknowns at these inputs."""
        start = self.system.start
        lower, upper = (
            start.moving_bounds.at(self._start_values(inputs)) if start.moving_bounds else (start.lower, start.upper)
        )
        return lower[self.unknowns], upper[self.unknowns]

    def start_afresh(self) -> None:
        """Forgets all factors, so that later results do not depend, even in their last digit, on earlier solves."""
        self._current = None
        self._problem.forget_factors()

    def problem(self, inputs: Floats) -> BlockProblem:
        """The equations in `unknowns`. There is only one such problem, so it holds until the next call."""
        if self._current is None or not np.array_equal(inputs, self._current):
            values, problem = self._state.values, self._problem
            values[self.slots] = self._current = inputs.copy()
            self._prelude.evaluate(values)
            problem.forget()
            lower, upper = self.bounds(inputs)
            problem.lower, problem.upper = np.where(self._lifted, [[-np.inf], [np.inf]], [lower, upper])
        return self._problem

    def lift_bounds(self, lifted: Flags) -> None:
        """Makes continuation ignore some bounds. `lifted` has a row for lower and one for upper, and a column an unknown."""
        self._lifted, self._current = lifted.copy(), None

    def accept(self, inputs: Floats, x: Floats, *, even_singular: bool = False) -> Solution | None:
        """Refines a near root, and returns None unless it passes the convergence test. The model's checks may still fail it."""
        problem = self.problem(inputs)
        with np.errstate(all="ignore"):
            point, residual = evaluate(problem, x), 0.0
            if len(x) and not point.defined:
                return None
            if len(x):
                model = equilibrate(problem, point, problem.jacobian(point.x))
                convergence = finish(problem, point, model, self.options.tol)
                if not convergence.converged or (convergence.singular and not even_singular):
                    return None
                x, residual = convergence.x, float(convergence.errors.max())
        return self.evaluated(Root(inputs, x), residual)

    def evaluated(self, root: Root, residual: float) -> Solution:
        """The solution at a root that has passed the convergence test."""
        values = self.at(root).values
        self._reporter.evaluate(values)
        return self.solution(values, residual)

    def solution(self, values: Floats, residual: float) -> Solution:
        """The same, from a value vector in which all that is `reported` has been evaluated."""
        stats = {"method": "continuation", **vars(self.work), "residual": residual, **self._counts, "tears": 0}
        return refusal_as_failure(checked(self.analysis, values, stats))

    def derivatives(self, solution: Solution, slots: Ints) -> Floats:
        """The total derivatives at a solution, with a row for each slot and a column for each input. NaN where none exists."""
        problem, x = self.problem(self.inputs_of(solution)), solution.values[self.unknowns]
        values, found = solution.values, np.empty((len(slots), len(self.slots)))
        with np.errstate(all="ignore"):
            model = equilibrate(problem, evaluate(problem, x), problem.jacobian(x)) if len(x) else None
            derivatives = self._reporter.gradient(values)
            for k, seed in enumerate(self.slots):
                changes = np.zeros(len(values))
                changes[seed] = 1
                self._reporter.propagate(derivatives, changes)
                if model:
                    pushed = model.rows * changes[problem.block.equations]
                    changes[self.unknowns] = -model.columns * _response(model.jacobian, pushed)
                    self._reporter.propagate(derivatives, changes)
                found[:, k] = changes[slots]
        return np.where(np.isfinite(found) & np.isfinite(values[slots, None]), found, np.nan)

    @property
    def work(self) -> Work:
        return self._state.work

    @property
    def cost(self) -> float:
        """The cost of all solves so far, in the units of the work budget."""
        return cost(self._problem)

    @cached_property
    def listed(self) -> Ints:
        """The slots that have names."""
        return np.unique(joined([self.slots, *(named.slots for named in self.system.names.listing())]))

    @cached_property
    def reported(self) -> Ints:
        """The slots that a solution holds. Those that only guesses read are left out."""
        system = self.system
        stated_problem = [system.stated_problem.slots()] if system.stated_problem else []
        return np.unique(
            joined([self.listed, system.unknowns, system.equations, system.annotations.slots(), *stated_problem])
        )

    @cached_property
    def _reporter(self) -> Evaluator:
        graph = self.system.graph
        return Evaluator(graph, graph.nodes_needed_for(self.reported))

    @cached_property
    def _counts(self) -> dict[str, int]:
        return self.analysis.counts()

    def _start_values(self, inputs: Floats) -> Floats:
        values = self.system.start.values.copy()
        values[self.slots] = inputs
        return values

    def out_of_bounds(self, inputs: Floats) -> Solution | None:
        """A failure if the inputs are outside their bounds, or leave an unknown no room between its own; or else None."""
        values, start = self._start_values(inputs), self.system.start
        faults = [
            f"'{one.name}' is outside its bounds {one.amount(one.lower)}..{one.amount(one.upper)}"
            for one, x in zip(self.inputs, inputs, strict=True)
            # The same value in two units may differ in its last digit.
            if not one.lower - 1e-14 * abs(x) <= x <= one.upper + 1e-14 * abs(x)
        ]
        if start.moving_bounds:
            broken = start.moving_bounds.broken(values, self.unknowns)[:1].tolist()
            faults += [f"'{self.system.names.variable(slot).name}' cannot be within its bounds" for slot in broken]
        return Solution("failed", values, {}, list(map(Message, faults))) if faults else None

    def _folded(self, inputs: Floats) -> Analysis:
        """The model compiled again with the inputs as constants."""
        own = zip(self.settings, inputs, strict=False)
        settings = (*(live(s.target.span.text, x)._replace(live=False) for s, x in own), *self.settings[len(inputs) :])
        return Analysis(compile_module(self.module, settings))


def _response(jacobian: Jacobian, pushed: Floats) -> Floats:
    """Solves with the Jacobian. The result is NaN for just those unknowns that an infinite entry of `pushed` reaches."""
    is_finite = np.isfinite(pushed)
    response = jacobian.solve(np.where(is_finite, pushed, 0.0))
    if not is_finite.all():
        reached = np.abs(jacobian.solve(np.where(is_finite, 0.0, probe_vector(len(pushed)))))
        response[~(reached <= 1e-15 * reached.max())] = np.nan
    return response


def refusal_as_failure(solution: Solution) -> Solution:
    """Makes an error the failure of one case, because a model that refuses some inputs may be right at others."""
    return replace(solution, status="failed") if solution.status == "error" else solution
