"""Solves the blocks in order, each run of them by the cheapest route that suits it.

Blocks that give their unknown outright are evaluated. Where there are very many small blocks, plain Newton steps solve
them, all at once or one after another, and they then face the convergence test together. Any other block, and any for
which those routes fail, goes to the full solver.

From a start that is all but a root, long runs of blocks of every kind are corrected and tested as one system. A run that
does not pass is divided, until the block at fault stands alone.
"""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from flowsheet.arrays import Flags, Ints
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.methods.driver import Outcome
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Block, Decomposition, assignments
from flowsheet.steady.blocks.backtracking import Backtracking
from flowsheet.steady.blocks.batched_blocks import solve_batch
from flowsheet.steady.blocks.chained_blocks import ChainSolver
from flowsheet.steady.blocks.isomorphic import IsomorphicBlocks, may_be_isomorphic
from flowsheet.steady.blocks.near_root import solve_from_near
from flowsheet.steady.blocks.solve_block import BlockSolver, Solved
from flowsheet.steady.options import Options

# The full solver costs milliseconds a block, which matters only when there are many small ones.
MANY_BLOCKS = 50
MAX_SMALL_UNKNOWNS, MAX_SMALL_LETS = 6, 100
# With this many, the safeguards and the tearing of somewhat larger blocks cost seconds too.
VERY_MANY_BLOCKS, MAX_MODEST_UNKNOWNS = 200, 30
# A chain is tested for convergence after so many blocks. A run that fails the test is tried again in so many parts.
MAX_CHAIN_LENGTH, RETRY_PARTS = 2000, 8
# From a near start, a run has about this many unknowns and lets at most. One that fails is cut into about so many parts.
MAX_NEAR_ROWS, NEAR_PARTS = 40_000, 4


class Route(IntEnum):
    """How a run of blocks is solved: by assignment, by Newton steps in turn or all at once, by the full solver, or
    from a near start.
    """

    DIRECT = 0
    CHAINED = 1
    BATCHED = 2
    SOLVER = 3
    NEAR = 4


def schedule(decomposition: Decomposition, *, batches: bool) -> list[tuple[Route, Ints]]:
    """The numbers of the blocks in solving order, cut into runs of one route. Without `batches` there are two routes."""
    level, direct = decomposition.order.level, decomposition.is_direct
    route = np.where(direct, Route.DIRECT, Route.SOLVER)
    small = ~direct & (decomposition.sizes <= MAX_MODEST_UNKNOWNS) & (decomposition.let_counts <= MAX_SMALL_LETS)
    if (small & (decomposition.sizes > MAX_SMALL_UNKNOWNS)).sum() <= VERY_MANY_BLOCKS:
        small &= decomposition.sizes <= MAX_SMALL_UNKNOWNS
    if batches and small.sum() > MANY_BLOCKS:
        small_in_level = np.bincount(level, small)[level]
        is_narrow = np.bincount(level)[level] < 10 * MANY_BLOCKS
        route[small] = np.where(small_in_level[small] > MANY_BLOCKS, Route.BATCHED, Route.CHAINED)
        route[direct & is_narrow & (small_in_level <= MANY_BLOCKS)] = Route.CHAINED
    order = np.lexsort((route, level))
    route, level = route[order], level[order]
    ends_chain = (route[1:] == Route.CHAINED) & (np.arange(1, len(route)) % MAX_CHAIN_LENGTH == 0)
    ends_level = (route[1:] == Route.BATCHED) & (np.diff(level) != 0)
    cuts = np.flatnonzero((np.diff(route) != 0) | ends_chain | ends_level) + 1
    runs = zip([0, *cuts], np.split(order, cuts), strict=True)
    return [(Route(route[start]), numbers) for start, numbers in runs if len(numbers)]


def _cut_into_runs(decomposition: Decomposition, numbers: Ints, parts: int) -> list[Ints]:
    """Consecutive blocks, in about so many runs of equal size, or in more if those would be too large.

    A block that is as large as a run stands alone, and so does the only one that needs iteration.
    """
    rows, iterates = decomposition.sizes[numbers] + decomposition.let_counts[numbers], ~decomposition.is_direct[numbers]
    most = min(MAX_NEAR_ROWS, rows.sum() / parts)
    is_alone = iterates & ((rows >= most) | (iterates.sum() == 1))
    ends = (np.diff((np.cumsum(rows) - rows) // max(most, 1)) > 0) & (iterates.sum() > 1)
    return np.split(numbers, np.flatnonzero(ends | is_alone[:-1] | is_alone[1:]) + 1)


class Assignment:
    """Blocks that give their unknowns outright. `levels` may give the order of evaluation, if it is known."""

    def __init__(self, state: Workspace, block: Block, levels: Ints | None = None) -> None:
        self._state, self.unknowns = state, block.unknowns
        self._evaluator = assignments(state.graph, block, levels)

    def assign(self, *, clip: bool = False) -> Flags:
        """Evaluates the unknowns, and says which are defined and inside their bounds.

        The others keep their old values. With `clip`, one that is out of bounds is put on its bound instead.
        """
        values, unknowns = self._state.values, self.unknowns
        before = values[unknowns]
        self._evaluator.evaluate(values)
        found = values[unknowns]
        inside = np.clip(found, self._state.lower[unknowns], self._state.upper[unknowns])
        is_valid = np.isfinite(found) & (found == inside)
        values[unknowns] = np.where(np.isfinite(found) if clip else is_valid, inside, before)
        return is_valid


class BlockSequence:
    """After `run`, `solved` holds the blocks that the full solver took, and the runs that were solved from near, in order.

    After a failure, the last has failed.
    """

    def __init__(self, state: Workspace, decomposition: Decomposition, options: Options) -> None:
        self._state, self._decomposition, self._options = state, decomposition, options
        self._solver = BlockSolver(state, options)
        self._is_automatic = options.method == options.tearing == "auto"
        self._isomorphic = IsomorphicBlocks(state, self._solver, options.tol)
        self._may_be_isomorphic = may_be_isomorphic(decomposition) & (self._is_automatic and not options.tears)
        self._in_turn = ChainSolver(
            state, decomposition, self._solve, (~decomposition.is_direct).sum() > VERY_MANY_BLOCKS
        )
        self.solved: dict[int, Solved] = {}
        self.used_plain_newton = self.has_backtracked = False

    def run(self) -> bool:
        """Whether every block has converged."""
        Evaluator(self._state.graph, self._decomposition.prelude).evaluate(self._state.values)
        backtracking = Backtracking(self._state, self._decomposition, self._options)
        if self._options.starts_near and self._is_automatic and not self._options.tears:
            everything = np.arange(self._decomposition.order.count)
            runs = [(Route.NEAR, run) for run in _cut_into_runs(self._decomposition, everything, 1)]
        else:
            runs = schedule(self._decomposition, batches=self._is_automatic)
        while not self._take_all(runs):
            may_backtrack = self._options.method == "auto" and self._options.backtracks
            if not may_backtrack or not backtracking.find_other_roots(next(reversed(self.solved))):
                return False
            self.solved, self.has_backtracked = {}, True
        return True

    def _take_all(self, runs: list[tuple[Route, Ints]]) -> bool:
        progress, has_unknowns = self._options.progress, self._decomposition.sizes > 0
        progress.is_waiting, progress.blocks = has_unknowns, int(has_unknowns.sum())
        for route, numbers in runs:
            if not self._take(route, numbers):
                return False
            progress.is_waiting[numbers] = False
        return True

    def _take(self, route: Route, numbers: Ints) -> bool:
        if route is Route.DIRECT or self._decomposition.is_direct[numbers].all():
            return self._assign(numbers)
        if route is Route.NEAR:
            return self._from_near(numbers)
        if route is not Route.SOLVER:
            self.used_plain_newton = True
            if not self._by_plain_newton(route, numbers):
                return False
            untested = np.array([number for number in numbers.tolist() if number not in self.solved], np.intp)
            if self._have_converged(untested):
                return True
            if len(numbers) > VERY_MANY_BLOCKS:
                return self._take_in_parts(route, numbers)
        return all(self._solve(number) for number in numbers.tolist())

    def _from_near(self, numbers: Ints) -> bool:
        block, is_one = self._decomposition.union(numbers), len(numbers) == 1
        if root := solve_from_near(BlockProblem(self._state, block), self._options, is_one_block=is_one):
            self.solved[int(numbers[-1])] = Solved(block, Outcome(root, "newton"))
            return True
        if is_one:
            return self._solve(int(numbers[0]))
        return all(self._take(Route.NEAR, run) for run in _cut_into_runs(self._decomposition, numbers, NEAR_PARTS))

    def _take_in_parts(self, route: Route, numbers: Ints) -> bool:
        """Tries a run again in parts, so that a few doubtful blocks do not send thousands to the full solver."""
        for number in numbers.tolist():
            self.solved.pop(number, None)
        return all(self._take(route, part) for part in np.array_split(numbers, RETRY_PARTS))

    def _by_plain_newton(self, route: Route, numbers: Ints) -> bool:
        if route is Route.CHAINED:
            return self._in_turn.solve(numbers)
        solved = solve_batch(self._state, self._decomposition, numbers)
        return all(self._solve(number) for number in numbers[~solved].tolist())

    def _have_converged(self, numbers: Ints) -> bool:
        """Whether the blocks together are at a regular root."""
        problem = BlockProblem(self._state, self._decomposition.union(numbers))
        convergence = check_convergence(problem, self._state.values[problem.block.unknowns], self._options.tol)
        problem.move_to(convergence.x)
        return convergence.converged and not convergence.singular

    def _solve(self, number: int) -> bool:
        self.solved.pop(number, None)
        block = self._decomposition.block(number)
        if self._may_be_isomorphic[number]:
            self.solved[number] = self._isomorphic.solve(block)
        else:
            self.solved[number] = self._solver.solve(BlockProblem(self._state, block))
        self._options.progress.is_waiting[number] = False
        return self.solved[number].outcome.converged

    def _assign(self, numbers: Ints) -> bool:
        """Evaluates direct blocks. A value that is undefined or out of bounds goes to the solver, to be explained."""
        state, decomposition = self._state, self._decomposition
        while len(numbers):
            block, level = decomposition.union(numbers), decomposition.order.level
            counts = (decomposition.let_counts[numbers], decomposition.sizes[numbers])
            levels = np.concatenate([np.repeat(level[numbers], count) for count in counts])
            refused = ~Assignment(state, block, levels).assign()
            if not refused.any():
                break
            failed_blocks = numbers[decomposition.sizes[numbers] == 1][refused]
            first = level[failed_blocks].min()
            if not all(self._solve(number) for number in failed_blocks[level[failed_blocks] == first].tolist()):
                return False
            numbers = numbers[level[numbers] > first]
        return True
