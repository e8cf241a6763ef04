"""Solves one block: torn where that pays, and whole where tearing is unstable, fails or costs more."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowsheet.solvers.convergence import judge
from flowsheet.solvers.linearisation import broad_scale, evaluate, norm
from flowsheet.solvers.methods import solve
from flowsheet.solvers.polish import finish
from flowsheet.solvers.problem import Vector
from flowsheet.solvers.scaling import automatic
from flowsheet.solvers.solver import Outcome
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.decomposition import Block
from flowsheet.steady.options import Options
from flowsheet.steady.torn import Partition, Tearer, TornProblem, Unstable

# Past this many rows, finding the tears takes longer than sparse Newton steps on the whole block.
MAX_TORN_ROWS = 400


class Solved(NamedTuple):
    block: Block
    outcome: Outcome
    tears: int = 0


def is_worth_tearing(block: Block, tearing: str) -> bool:
    if tearing == "auto":
        return len(block.unknowns) > 1 and len(block.unknowns) + len(block.lets) <= MAX_TORN_ROWS
    return len(block.unknowns) > 1 and tearing != "none"


class Strategy:
    def __init__(self, state: State, options: Options) -> None:
        self._state, self._options, self._tearer = state, options, Tearer(state.graph, state.guessed)

    def solve(self, block: Block) -> Solved:
        """Leaves the root, or the best point found, in the state."""
        whole, start = BlockProblem(self._state, block), self._state.start[block.unknowns]
        solved = self._attempts(whole, start)
        whole.move_to(solved.outcome.x)
        return solved

    def _attempts(self, whole: BlockProblem, start: Vector) -> Solved:
        block = whole.block
        partition = self._tearer.partition(block) if is_worth_tearing(block, self._options.tearing) else None
        if partition is None or len(partition.x) == 0:
            return Solved(block, self._run(whole, start))
        torn = Solved(block, self._torn(whole, partition), len(partition.y))
        if self._options.tearing != "auto":
            return torn
        if not torn.outcome.converged:
            return Solved(block, self._run(whole, start))
        if self._state.guessed[partition.x].any() and not _leads_to(whole, start, torn.outcome.x):
            # Tearing dropped some guesses, and they may have pointed to another root.
            other = self._run(whole, start)
            if other.converged and self._distance(whole, other.x) < (1 - 1e-6) * self._distance(whole, torn.outcome.x):
                return Solved(block, other)
        return torn

    def _run(self, problem: BlockProblem, start: Vector) -> Outcome:
        return solve(problem, start, self._options.method, self._options.tol, self._options.observe)

    def _torn(self, whole: BlockProblem, partition: Partition) -> Outcome:
        """The torn system finds the point, but the block's own equations judge it."""
        state, tol = self._state, self._options.tol
        problem = TornProblem(state, whole.block, partition)
        try:
            outcome = self._run(problem, state.start[partition.y])
        except Unstable:
            verdict = judge(whole, state.start[whole.block.unknowns], tol)
            return Outcome(verdict, self._options.method, "errors grow too fast through the torn equations")
        problem.move_to(outcome.x)
        found = state.values[whole.block.unknowns]
        with np.errstate(all="ignore"):
            point = evaluate(whole, np.where(np.isfinite(found), found, state.start[whole.block.unknowns]))
            if outcome.converged and point.defined:
                verdict = finish(whole, point, automatic(whole, point, whole.jacobian(point.x)), tol)
            else:
                verdict = judge(whole, point.x, tol)
        return Outcome(verdict, outcome.method, "" if verdict.converged else outcome.reason or verdict.reason)

    def _distance(self, whole: BlockProblem, x: Vector) -> float:
        """From the guesses that were given."""
        unknowns = whole.block.unknowns
        return norm(self._state.guessed[unknowns] * (x - self._state.start[unknowns]) / whole.nominal)


def _leads_to(problem: BlockProblem, start: Vector, root: Vector) -> bool:
    """Whether a Newton step from the start covers most of the way to the root."""
    with np.errstate(all="ignore"):
        point, scale = evaluate(problem, start), broad_scale(problem, root)
        if not point.defined:
            return False
        step = automatic(problem, point, problem.jacobian(start)).correction(point.f)
        return bool(norm((start + step - root) / scale) <= 0.25 * norm((start - root) / scale))
