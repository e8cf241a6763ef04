"""Takes the blocks in order, each run of them in the cheapest way that suits it."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.block_triangular import Decomposition, assignments
from flowsheet.steady.blocks.backtracking import Backtracking
from flowsheet.steady.blocks.batched_blocks import solve_batch
from flowsheet.steady.blocks.chained_blocks import ChainSolver
from flowsheet.steady.blocks.isomorphic import IsomorphicBlocks, may_be_isomorphic
from flowsheet.steady.blocks.solve_block import Solved, Strategy
from flowsheet.steady.options import Options

# A solver costs milliseconds a block, which only tells when there are many.
MANY_BLOCKS = 50
MAX_SMALL_UNKNOWNS, MAX_SMALL_LETS = 6, 100
# With this many, the safeguards and the tearing of somewhat larger blocks cost seconds too.
VERY_MANY_BLOCKS, MAX_MODEST_UNKNOWNS = 200, 30
# A run taken in turn is judged after so many blocks, and one that does not hold is tried again in so many parts.
LONGEST_TURN, PARTS = 2000, 8


class Way(IntEnum):
    DIRECT = 0
    IN_TURN = 1
    TOGETHER = 2
    SOLVER = 3


class Sequence:
    """After `run`, `solved` holds the blocks that a solver took, in order; if it failed, the last is the culprit."""

    def __init__(self, state: State, decomposition: Decomposition, options: Options) -> None:
        self._state, self._decomposition, self._options = state, decomposition, options
        self._strategy = Strategy(state, options)
        self._is_automatic = options.method == options.tearing == "auto"
        self._isomorphic = IsomorphicBlocks(state, self._strategy, options.tol)
        self._may_be_isomorphic = may_be_isomorphic(decomposition) & (self._is_automatic and not options.tears)
        self._in_turn = ChainSolver(
            state, decomposition, self._solve, (~decomposition.is_direct).sum() > VERY_MANY_BLOCKS
        )
        self.solved: dict[int, Solved] = {}
        self.used_quick_newton = self.went_back = False

    def run(self) -> bool:
        Evaluator(self._state.graph, self._decomposition.prelude).evaluate(self._state.values)
        backtracking, runs = Backtracking(self._state, self._decomposition, self._options), self._runs()
        while not self._take_all(runs):
            may_go_back = self._options.method == "auto" and self._options.goes_back
            if not may_go_back or not backtracking.rescue(next(reversed(self.solved))):
                return False
            self.solved, self.went_back = {}, True
        return True

    def _runs(self) -> list[tuple[Way, Ints]]:
        decomposition = self._decomposition
        level, direct = decomposition.order.level, decomposition.is_direct
        way = np.where(direct, Way.DIRECT, Way.SOLVER)
        small = ~direct & (decomposition.sizes <= MAX_MODEST_UNKNOWNS) & (decomposition.let_counts <= MAX_SMALL_LETS)
        if (small & (decomposition.sizes > MAX_SMALL_UNKNOWNS)).sum() <= VERY_MANY_BLOCKS:
            small &= decomposition.sizes <= MAX_SMALL_UNKNOWNS
        if small.sum() > MANY_BLOCKS and self._is_automatic:
            small_in_level = np.bincount(level, small)[level]
            is_narrow = np.bincount(level)[level] < 10 * MANY_BLOCKS
            way[small] = np.where(small_in_level[small] > MANY_BLOCKS, Way.TOGETHER, Way.IN_TURN)
            way[direct & is_narrow & (small_in_level <= MANY_BLOCKS)] = Way.IN_TURN
        order = np.lexsort((way, level))
        way, level = way[order], level[order]
        ends_turn = (way[1:] == Way.IN_TURN) & (np.arange(1, len(way)) % LONGEST_TURN == 0)
        ends_level = (way[1:] == Way.TOGETHER) & (np.diff(level) != 0)
        cuts = np.flatnonzero((np.diff(way) != 0) | ends_turn | ends_level) + 1
        return [
            (Way(way[start]), numbers)
            for start, numbers in zip([0, *cuts], np.split(order, cuts), strict=True)
            if len(numbers)
        ]

    def _take_all(self, runs: list[tuple[Way, Ints]]) -> bool:
        progress, has_unknowns = self._options.progress, self._decomposition.sizes > 0
        progress.is_waiting, progress.blocks = has_unknowns, int(has_unknowns.sum())
        for way, numbers in runs:
            if not self._take(way, numbers):
                return False
            progress.is_waiting[numbers] = False
        return True

    def _take(self, way: Way, numbers: Ints) -> bool:
        if way is Way.DIRECT or self._decomposition.is_direct[numbers].all():
            return self._assign(numbers)
        if way is not Way.SOLVER:
            self.used_quick_newton = True
            if not self._quickly(way, numbers):
                return False
            quick = np.array([number for number in numbers.tolist() if number not in self.solved], np.intp)
            if self._holds(quick):
                return True
            if len(numbers) > VERY_MANY_BLOCKS:
                return self._take_in_parts(way, numbers)
        return all(self._solve(number) for number in numbers.tolist())

    def _take_in_parts(self, way: Way, numbers: Ints) -> bool:
        """So that a few doubtful blocks do not send thousands to the solver."""
        for number in numbers.tolist():
            self.solved.pop(number, None)
        return all(self._take(way, part) for part in np.array_split(numbers, PARTS))

    def _quickly(self, way: Way, numbers: Ints) -> bool:
        if way is Way.IN_TURN:
            return self._in_turn.solve(numbers)
        solved = solve_batch(self._state, self._decomposition, numbers)
        return all(self._solve(number) for number in numbers[~solved].tolist())

    def _holds(self, numbers: Ints) -> bool:
        problem = BlockProblem(self._state, self._decomposition.union(numbers))
        verdict = check_convergence(problem, self._state.values[problem.block.unknowns], self._options.tol)
        problem.move_to(verdict.x)
        return verdict.converged and not verdict.singular

    def _solve(self, number: int) -> bool:
        self.solved.pop(number, None)
        block = self._decomposition.block(number)
        if self._may_be_isomorphic[number]:
            self.solved[number] = self._isomorphic.solve(block)
        else:
            self.solved[number] = self._strategy.solve(BlockProblem(self._state, block))
        self._options.progress.is_waiting[number] = False
        return self.solved[number].outcome.converged

    def _assign(self, numbers: Ints) -> bool:
        """Evaluates direct blocks. A value that is undefined or out of bounds goes to the solver, to be explained."""
        state, decomposition = self._state, self._decomposition
        while len(numbers):
            block, level = decomposition.union(numbers), decomposition.order.level
            counts = (decomposition.let_counts[numbers], decomposition.sizes[numbers])
            levels = np.concatenate([np.repeat(level[numbers], count) for count in counts])
            assignments(state.graph, block, levels).evaluate(state.values)
            unknowns = block.unknowns
            x = state.values[unknowns]
            refused = ~(np.isfinite(x) & (state.lower[unknowns] <= x) & (x <= state.upper[unknowns]))
            if not refused.any():
                break
            culprits = numbers[decomposition.sizes[numbers] == 1][refused]
            first = level[culprits].min()
            state.values[unknowns[refused]] = state.start[unknowns[refused]]
            if not all(self._solve(number) for number in culprits[level[culprits] == first].tolist()):
                return False
            numbers = numbers[level[numbers] > first]
        return True
