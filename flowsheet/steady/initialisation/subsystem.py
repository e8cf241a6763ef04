"""Some of a model's equations in as many unknowns, such as one unit's, solved roughly and block by block."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, joined
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.continuation.arclength import pass_turning_point
from flowsheet.solvers.continuation.natural import continue_roughly
from flowsheet.solvers.linearisation import evaluate, irregular
from flowsheet.solvers.methods.corrector import MAX_DOGLEG_STEPS, ROUGH_TOLERANCE, Corrector, rough_dogleg
from flowsheet.solvers.problem import Work
from flowsheet.solvers.scaling import automatic
from flowsheet.solvers.solve import solve
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.block_triangular import Block, Decomposition, assignments
from flowsheet.system.flat_model import System

FRESH_GUESSES = 2
LAST_RESORT_EFFORT = 0.1
# In units of about a third of a microsecond.
PATIENCE = 8e6


class Starter:
    """What all rough solves share. `unsettled` marks the unknowns whose values are not yet worth more than a guess."""

    def __init__(self, system: System, state: State) -> None:
        self.system, self.state, self.values = system, state, state.values
        self.unsettled = np.zeros(len(self.values), bool)
        self.unsettled[system.unknowns] = True
        self.wasted = 0.0

    @property
    def is_patient(self) -> bool:
        """Whether failures have yet to use up their allowance. A plant with no solution fails everywhere, again and again."""
        return self.wasted < PATIENCE

    def waste(self, problem: BlockProblem, since: Work) -> None:
        work = self.state.work
        evaluations = (
            work.function_evaluations
            - since.function_evaluations
            + 4 * (work.jacobian_evaluations - since.jacobian_evaluations)
        )
        self.wasted += evaluations * (200 + min(problem.terms, 2000) + problem.terms / 20)

    @cached_property
    def is_ramped(self) -> Flags:
        ramp = self.system.ramp
        return np.zeros(len(self.values), bool) if ramp is None else self.system.graph.downstream_of(np.array([ramp]))

    def ramp_to(self, level: float) -> None:
        if self.system.ramp is not None:
            self.values[self.system.ramp] = level

    def guess(self, variables: Ints) -> None:
        if self.system.start.guesses:
            self.system.start.guesses.apply(self.values, variables, self.unsettled)

    def guess_again(self, variables: Ints) -> None:
        """Only what a model guesses for itself, from its other variables as they now are."""
        self.guess(variables[self.system.start.guesses_itself[variables]])


class Subsystem:
    def __init__(self, starter: Starter, equations: Ints, unknowns: Ints) -> None:
        graph = starter.system.graph
        self._starter, self.equations, self.unknowns = starter, equations, unknowns
        self.decomposition = decomposition = Decomposition(graph, equations, unknowns)
        self.failed = unknowns[:0]
        self._prelude = Evaluator(graph, decomposition.prelude)
        direct = decomposition.is_direct
        order = np.lexsort((~direct, decomposition.order.level))
        cuts = np.flatnonzero(~direct[order][1:] | ~direct[order][:-1]) + 1
        self._steps = [
            (_Assignment if direct[numbers[0]] else _Iteration)(starter, decomposition.union(numbers))
            for numbers in np.split(order, cuts)
            if len(numbers)
        ]

    def solve(self, *, persist: bool = True) -> bool:
        """Goes on past a block that fails, since the rest may still carry something useful downstream."""
        self._prelude.evaluate(self._starter.values)
        self.failed = joined([step.unknowns for step in self._steps if not step.solve(persist)])
        return len(self.failed) == 0

    def approach(self, specifications: Ints, targets: Floats) -> bool:
        """From a point that solves a neighbouring problem: moves the specifications to their targets, and the residuals to zero."""
        values, problem = self._starter.values, self._whole
        origins, problem.shift = values[specifications], 0.0
        self._prelude.evaluate(values)
        first_residuals = np.nan_to_num(problem.residual(values[problem.block.unknowns]))

        def move_to(t: float) -> None:
            values[specifications], problem.shift = between(origins, targets, t), (1 - t) * first_residuals
            self._prelude.evaluate(values)

        work = replace(problem.work)
        x, t = continue_roughly(problem, values[problem.block.unknowns], move_to)
        if t < 1:
            self._starter.waste(problem, work)
        problem.move_to(x)
        return t >= 1

    def unfelt(self, candidates: Ints, at: Floats) -> Ints:
        """Those of some unknowns that the equations leave undecided there. The values are left at that point."""
        problem, values = self._whole, self._starter.values
        values[:], problem.shift = at, 0.0
        self._prelude.evaluate(values)
        with np.errstate(all="ignore"):
            point = evaluate(problem, values[problem.block.unknowns])
            if not point.defined:
                return candidates[:0]
            model = automatic(problem, point, problem.jacobian(point.x))
            direction = irregular(len(point.x))
            unseen = direction - model.regularised_solve(model.jacobian @ direction)
        return np.intersect1d(candidates, problem.block.unknowns[np.abs(unseen) > 1e-3])

    @cached_property
    def _whole(self) -> _Shifted:
        decomposition = self.decomposition
        return _Shifted(self._starter.state, decomposition.union(np.arange(decomposition.order.count)))


def between(start: Floats, end: Floats, t: float) -> Floats:
    """Fractions move evenly in their odds, and other positive values in their logarithms: purity costs by the decade."""
    if t >= 1:
        return end
    with np.errstate(all="ignore"):
        are_positive = (start > 0) & (end > 0)
        are_fractions = are_positive & (start < 1) & (end < 1)
        odds = (start / (1 - start)) ** (1 - t) * (end / (1 - end)) ** t
        return np.where(
            are_fractions,
            odds / (1 + odds),
            np.where(are_positive, start ** (1 - t) * end**t, start + t * (end - start)),
        )


def _near(problem: BlockProblem, start: Floats, steps: int = MAX_DOGLEG_STEPS) -> Floats | None:
    root = Corrector(problem).correct(start)
    return rough_dogleg(problem, start, steps) if root is None else root


class _Shifted(BlockProblem):
    shift: Floats | float = 0.0

    def residual(self, x: Floats) -> Floats:
        return super().residual(x) - self.shift


class _Assignment:
    """Blocks that give their unknowns outright. A value that is undefined is left as it was."""

    def __init__(self, starter: Starter, block: Block) -> None:
        self._starter, self.unknowns = starter, block.unknowns
        self._evaluator = assignments(starter.system.graph, block)

    def solve(self, persist: bool) -> bool:
        state, unknowns = self._starter.state, self.unknowns
        before = state.values[unknowns]
        self._evaluator.evaluate(state.values)
        found = state.values[unknowns]
        state.values[unknowns] = np.clip(
            np.where(np.isfinite(found), found, before), state.lower[unknowns], state.upper[unknowns]
        )
        self._starter.unsettled[unknowns] = False
        return True


class _Iteration:
    def __init__(self, starter: Starter, block: Block) -> None:
        graph = starter.system.graph
        self._starter, self.unknowns = starter, block.unknowns
        self._is_ramped = bool(starter.is_ramped[block.equations].any())
        if self._is_ramped:
            block = block._replace(
                lets=np.union1d(block.lets, graph.nodes_behind(block.equations, starter.is_ramped & graph.is_node))
            )
        self._problem = BlockProblem(starter.state, block)

    def solve(self, persist: bool) -> bool:
        starter, problem, unknowns = self._starter, self._problem, self.unknowns
        start, is_warm = starter.values[unknowns], not starter.unsettled[unknowns].any()
        work, persist = replace(problem.work), persist and starter.is_patient
        root = _near(problem, start, MAX_DOGLEG_STEPS if starter.is_patient else 3) if is_warm else None
        if root is None and (persist or not is_warm):
            starter.values[unknowns] = start
            root = self._from_guesses(persist)
        if root is None:
            starter.waste(problem, work)
        starter.ramp_to(1)
        problem.move_to(start if root is None and is_warm else starter.values[unknowns] if root is None else root)
        starter.unsettled[unknowns] = False
        return root is not None

    def _from_guesses(self, persist: bool) -> Floats | None:
        """Leaves the best start that it has if it finds no root."""
        starter, problem, unknowns = self._starter, self._problem, self.unknowns
        starter.ramp_to(0)
        starter.guess(unknowns)
        start = starter.values[unknowns]
        easy = self._surely(start, persist)
        if self._is_ramped:
            root = self._at_full_ramp(start if easy is None else easy)
            if root is None and easy is not None:
                start, level = continue_roughly(problem, easy, starter.ramp_to, first_step=0.3)
                root = start if level >= 1 else self._at_full_ramp(start)
                if root is None and persist and level > 0:
                    root = self._at_full_ramp(pass_turning_point(problem, start, level, starter.ramp_to))
            easy = self._surely(start, persist) if root is None and persist else root
        starter.values[unknowns] = start
        return easy

    def _at_full_ramp(self, start: Floats) -> Floats | None:
        starter, unknowns = self._starter, self.unknowns
        starter.ramp_to(1)
        root = _near(self._problem, start, 12)
        guessed = unknowns[starter.system.start.guesses_itself[unknowns]]
        if root is None and len(guessed):
            starter.values[unknowns] = start
            for _ in range(FRESH_GUESSES):
                starter.guess_again(unknowns)
                if (root := rough_dogleg(self._problem, starter.values[unknowns], 20)) is not None:
                    break
        return root

    def _surely(self, start: Floats, persist: bool) -> Floats | None:
        root = rough_dogleg(self._problem, start)
        if root is None and persist:
            outcome = solve(self._problem, start, "auto", ROUGH_TOLERANCE, effort=LAST_RESORT_EFFORT)
            return outcome.x if outcome.converged else None
        return root
