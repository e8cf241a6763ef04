"""Backtracking, for when the root that was taken in an earlier block leaves a later block with none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flowsheet.solvers.fallbacks.other_roots import other_roots
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks.solve_block import BlockSolver
from flowsheet.steady.options import Options
from flowsheet.structure.blocks import ancestors

# The search is over the nearest blocks only, and gives each solve a fraction of the usual effort.
MAX_BACKTRACKED_BLOCKS, MAX_BACKTRACKED_UNKNOWNS = 40, 200
MAX_BACKTRACKING_SOLVES, MAX_BACKTRACKING_FAILURES, BACKTRACKING_EFFORT = 150, 16, 0.1


class Backtracking:
    """A depth-first search over the roots of the blocks that the failed blocks depend on, the latest first."""

    def __init__(self, state: Workspace, decomposition: Decomposition, options: Options) -> None:
        self._state, self._decomposition, self._tol = state, decomposition, options.tol
        self._solver = BlockSolver(state, replace(options, effort=BACKTRACKING_EFFORT))
        self._failed_blocks: set[int] = set()
        self._solves = self._failures = 0

    def find_other_roots(self, failed_block: int) -> bool:
        """Whether other roots let the failed block be solved. If so they become the starts; if not, nothing changes."""
        state, decomposition = self._state, self._decomposition
        self._failed_blocks.add(failed_block)
        earlier = ancestors(decomposition.incidence, decomposition.order, list(self._failed_blocks))
        numbers = np.union1d(earlier, list(self._failed_blocks))[-MAX_BACKTRACKED_BLOCKS:]
        if decomposition.is_direct[numbers[:-1]].all() or decomposition.sizes[numbers].max() > MAX_BACKTRACKED_UNKNOWNS:
            return False
        values = state.values.copy()
        if not self._search(numbers.tolist(), failed_block):
            state.values[:] = values
            return False
        unknowns = decomposition.union(numbers).unknowns
        state.start[unknowns] = state.values[unknowns]
        return True

    def _search(self, numbers: list[int], failed: int | None) -> bool:
        """`failed` is the block that is known to fail, for as long as nothing before it has changed."""
        if not numbers:
            return True
        if numbers[0] == failed:
            return False
        roots = enumerate(self._roots(numbers[0], is_solved=failed is not None))
        return any(self._search(numbers[1:], None if k else failed) for k, _ in roots)

    def _roots(self, number: int, is_solved: bool) -> Iterator[None]:
        """Puts each root of the block into the state in turn."""
        state, block = self._state, self._decomposition.block(number)
        if not is_solved:
            if self._is_spent():
                return
            converged = self._solver.solve(BlockProblem(state, block)).outcome.converged
            self._solves, self._failures = self._solves + 1, self._failures + (not converged)
            if not converged:
                return
        first = state.values[block.unknowns]
        yield
        if not self._decomposition.is_direct[number] and not self._is_spent():
            problem = BlockProblem(state, block)
            self._solves += 10
            for outcome in other_roots(problem, state.start[block.unknowns], [first], self._tol):
                problem.move_to(outcome.x)
                yield
                if self._is_spent():
                    return

    def _is_spent(self) -> bool:
        return self._solves >= MAX_BACKTRACKING_SOLVES or self._failures >= MAX_BACKTRACKING_FAILURES
