"""Solves one block: torn where that pays, and whole where tearing is unstable, fails or costs more."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, positions_in
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.convergence.refinement import finish
from flowsheet.solvers.linearisation import broad_scale, evaluate, norm
from flowsheet.solvers.methods.driver import Outcome
from flowsheet.solvers.scaling import equilibrate
from flowsheet.solvers.solve import solve
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Block
from flowsheet.steady.blocks.tear_selection import TearSelector, TornBlock, with_stable_sequence
from flowsheet.steady.blocks.torn_problem import TornProblem, UnstableTearing
from flowsheet.steady.options import Options


class Solved(NamedTuple):
    """A block, the outcome of its solve, which may be a failure, and the slots that were torn."""

    block: Block
    outcome: Outcome
    tears: tuple[int, ...] = ()


class BlockSolver:
    """Solves blocks from their starting values, with the method and the tearing that the options name."""

    def __init__(self, state: Workspace, options: Options) -> None:
        self._state = state
        self._options = options
        self._tear_selector = TearSelector(state.graph, state.guessed, options)

    def solve(self, whole: BlockProblem) -> Solved:
        """Leaves the root, or the best point found, in the state."""
        start = self._state.start[whole.block.unknowns]
        solved = self._attempts(whole, start)
        whole.move_to(solved.outcome.x)
        return solved

    def _attempts(self, whole: BlockProblem, start: Floats) -> Solved:
        block, method = whole.block, self._options.method
        partition = self._tear_selector.select(block)
        if partition is None:
            return Solved(block, self._run(whole, start, method))
        # The fall-backs of `auto` are kept for the form, torn or whole, that is tried last.
        cheap = "dogleg" if method == "auto" else method
        torn = Solved(
            block, self._torn(whole, partition, start, cheap, checks_growth=True), tuple(partition.y.tolist())
        )
        if not torn.outcome.converged and self._options.tearing == "auto":
            untorn = Solved(block, self._run(whole, start, method))
            if untorn.outcome.converged or method != "auto" or len(partition.y) > 1:
                return untorn
            # A single tear can be bracketed.
            torn = torn._replace(outcome=self._torn(whole, partition, start, method, checks_growth=False))
            return torn if torn.outcome.converged else untorn
        if not torn.outcome.converged:
            partition = with_stable_sequence(self._state, block, partition)
            outcome = self._torn(whole, partition, _first_step(whole, start), method, checks_growth=False)
            return Solved(block, outcome, tuple(partition.y.tolist()))
        if (
            self._options.tearing == "auto"
            and self._state.guessed[partition.x].any()
            and not _leads_to(whole, start, torn.outcome.x)
        ):
            # Tearing dropped some guesses, and they may have pointed to another root.
            other = self._run(whole, start, cheap)
            if other.converged and self._distance(whole, other.x) < (1 - 1e-6) * self._distance(whole, torn.outcome.x):
                return Solved(block, other)
        return torn

    def _run(self, problem: BlockProblem, start: Floats, method: str) -> Outcome:
        options = self._options
        return solve(problem, start, method, options.tol, options.observe, options.effort, options.scaling)

    def _torn(
        self, whole: BlockProblem, partition: TornBlock, start: Floats, method: str, *, checks_growth: bool
    ) -> Outcome:
        """Solves the torn system. The convergence test is then made on the block's own equations."""
        state, tol = self._state, self._options.tol
        problem = TornProblem(state, whole.block, partition, self._options, checks_growth=checks_growth)
        try:
            outcome = self._run(problem, start[positions_in(whole.block.unknowns, partition.y)], method)
        except UnstableTearing:
            convergence = check_convergence(whole, start, tol)
            return Outcome(convergence, method, "errors grow too fast through the torn equations")
        problem.move_to(outcome.x)
        found = state.values[whole.block.unknowns]
        with np.errstate(all="ignore"):
            point = evaluate(whole, np.where(np.isfinite(found), found, start))
            if outcome.converged and point.defined:
                convergence = finish(whole, point, equilibrate(whole, point, whole.jacobian(point.x)), tol)
            else:
                convergence = check_convergence(whole, point.x, tol)
        return Outcome(
            convergence, outcome.method, "" if convergence.converged else outcome.reason or convergence.reason
        )

    def _distance(self, whole: BlockProblem, x: Floats) -> float:
        """The distance of x from the guesses that the model or the user gave."""
        unknowns = whole.block.unknowns
        return norm(self._state.guessed[unknowns] * (x - self._state.start[unknowns]) / whole.nominal)


def _first_step(problem: BlockProblem, start: Floats) -> Floats:
    """Where a Newton step on the whole block leads, which heeds every guess; the start itself if that is no better."""
    with np.errstate(all="ignore"):
        point = evaluate(problem, start)
        if not point.defined:
            return start
        model = equilibrate(problem, point, problem.jacobian(start))
        stepped = evaluate(problem, start + model.correction(point.f))
        return stepped.x if norm(model.rows * stepped.f) < norm(model.f) else start


def _leads_to(problem: BlockProblem, start: Floats, root: Floats) -> bool:
    """Whether the first step covers most of the way to the root."""
    scale = broad_scale(problem, root)
    return norm((_first_step(problem, start) - root) / scale) <= 0.25 * norm((start - root) / scale)
