"""Some of a model's equations in as many unknowns, such as one unit's, solved roughly and block by block.

Blocks that do not depend on each other take their Newton steps together. They start from their values if those are
initialised. Otherwise, or if that fails, they start from their guesses with the homotopy parameter `ramp` at 0, and then
jump to `ramp` = 1. Streams that are still unsolved are flashed together. What is left gets the fall-backs, alone.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from flowsheet.arrays import Flags, Ints, by_value, joined
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.methods.corrector import START_STEP, correct_blocks
from flowsheet.steady.attempts import Outcome
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks.schedule import Assignment, Route, schedule
from flowsheet.steady.initialisation.continuation import HeldFamily
from flowsheet.steady.initialisation.hard_block import HardBlock
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.stream_flash import StreamFlash
from flowsheet.steady.verification.assertions import Checks
from flowsheet.structure.blocks import ancestors

# Told whether a block is a stream that a flash has failed on, it says whether the block's fall-backs are worth trying.
MayFallBack = Callable[[bool], bool]

# The root with `ramp` at 0 is only a start for the real one, so its last step may be this long.
SIMPLIFIED_STEP = 0.02
# Each retry can move the edge of a column's two-liquid section by as little as one stage.
MAX_RETRIES = 30


class Subsystem:
    """A square part of the model. After `solve`, `failed` holds the unknowns of the blocks that found no root."""

    def __init__(self, shared: InitialisationState, equations: Ints, unknowns: Ints) -> None:
        self._shared, self.equations, self.unknowns = shared, equations, unknowns
        self.decomposition = Decomposition(shared.system.graph, equations, unknowns)
        self.failed = self._in_family = unknowns[:0]
        # Whether each of those blocks is no more than a stream.
        self.has_failed_stream = False
        self._problems: dict[bytes, BlockProblem] = {}
        self._prelude = Evaluator(shared.system.graph, self.decomposition.prelude)

    @cached_property
    def _steps(self) -> list[Assignment | _Blocks]:
        return self._steps_without(np.zeros(0, np.intp))

    def _steps_without(self, solved_blocks: Ints) -> list[Assignment | _Blocks]:
        decomposition, steps = self.decomposition, list[Assignment | _Blocks]()
        for route, numbers in schedule(decomposition, batches=False):
            if len(numbers := numbers[~np.isin(numbers, solved_blocks)]) == 0:
                continue
            if route is Route.DIRECT:
                steps.append(Assignment(self._shared.state, decomposition.union(numbers)))
            else:
                levels = by_value(decomposition.order.level[numbers])
                steps += [_Blocks(self._shared, decomposition, numbers[which]) for _, which in levels]
        return steps

    def solve(self, may_fall_back: MayFallBack = lambda _: True) -> bool:
        """Whether every block found a root. It goes on past one that fails, since the rest may still be of use."""
        return self._take(self._steps, may_fall_back)

    def solve_rest(self) -> bool:
        """Solves the blocks that the last `family` left out. That family must be at a root."""
        return self._take(self._steps_without(self._in_family), lambda _: True)

    def _take(self, steps: list[Assignment | _Blocks], may_fall_back: MayFallBack) -> bool:
        self._prelude.evaluate(self._shared.values)
        failed = []
        for step in steps:
            if isinstance(step, Assignment):
                step.assign(clip=True)
            else:
                failed += step.solve(may_fall_back)
            self._shared.uninitialised[step.unknowns] = False
        self.failed = joined([unknowns for unknowns, _ in failed])
        self.has_failed_stream = all(is_stream for _, is_stream in failed)
        return not failed

    def solve_plainly(self) -> bool:
        return self.solve(lambda _: False)

    def resume(self, method: str) -> bool:
        """Solves from the present values, and never from the guesses."""
        self._prelude.evaluate(self._shared.values)
        for step in self._steps:
            if isinstance(step, Assignment):
                step.assign(clip=True)
            elif not step.resume(method):
                return False
        return True

    def settle(self, checks: Checks) -> bool:
        """From a root, goes on from the models' `retry` values until none of these checks holds. If not, it goes back."""
        shared, before = self._shared, self._shared.values[self.unknowns]
        for _ in range(MAX_RETRIES):
            if len(suspects := np.intersect1d(checks.suspects(shared.values), self.unknowns)) == 0:
                return True
            last = shared.values[self.unknowns]
            shared.retry(suspects)
            if not self.resume("retry") or np.allclose(last, shared.values[self.unknowns], rtol=1e-3, atol=1e-9):
                break
        shared.values[self.unknowns] = before
        return False

    def family(self, held: Ints, wanted: Ints) -> HeldFamily:
        """The blocks that the `wanted` unknowns or equations depend on, as one. Its parameters are the `held` slots."""
        graph, decomposition = self._shared.system.graph, self.decomposition
        read = np.intersect1d(np.r_[wanted, graph.nodes_behind(wanted, self._shared.everything)], self.unknowns)
        blocks = np.unique(decomposition.blocks_of(read))
        needed = self._in_family = np.union1d(blocks, ancestors(decomposition.incidence, decomposition.order, blocks))
        self._prelude.evaluate(self._shared.values)
        if (key := needed.tobytes()) not in self._problems:
            self._problems[key] = BlockProblem(self._shared.state, decomposition.union(needed))
        return HeldFamily(self._shared, self._problems[key], held, decomposition.prelude)

    def in_loops(self) -> Ints:
        """The unknowns of the blocks that lie in more than one unit."""
        blocks, owners = self.decomposition.blocks_of(self.unknowns), self._shared.system.plant.owners[self.unknowns]
        first_owner = np.zeros(self.decomposition.order.count, np.intp)
        first_owner[blocks] = owners
        return self.unknowns[np.isin(blocks, blocks[owners != first_owner[blocks]])]


class _Blocks:
    """Blocks that need iteration, and that do not depend on each other."""

    def __init__(self, shared: InitialisationState, decomposition: Decomposition, numbers: Ints) -> None:
        self._shared, self._decomposition, self._numbers = shared, decomposition, numbers
        graph, block, self._sizes = shared.system.graph, decomposition.union(numbers), decomposition.sizes[numbers]
        self.unknowns, self._reads_ramp = block.unknowns, bool(shared.depends_on_ramp[block.equations].any())
        if self._reads_ramp:
            # A let that follows `ramp` must be evaluated with the block, even if no unknown moves it.
            ramped = graph.nodes_behind(block.equations, shared.ramped_nodes)
            block = block._replace(lets=np.union1d(block.lets, ramped))
        self._problem = BlockProblem(shared.state, block)
        self._block_of = np.repeat(np.arange(len(numbers)), self._sizes)

    def solve(self, may_fall_back: MayFallBack) -> list[tuple[Ints, bool]]:
        """The unknowns of each block that is left unsolved, and whether it is a stream. Those keep their values if they were initialised."""
        shared, unknowns = self._shared, self.unknowns
        start, waiting = shared.values[unknowns], np.ones(len(self._numbers), bool)
        is_warm = np.bincount(self._block_of, shared.uninitialised[unknowns]) == 0
        if is_warm.any():
            waiting &= ~self._recorded("Newton", is_warm, self._newton)
        if waiting.any():
            waiting &= ~self._recorded("homotopy" if self._reads_ramp else "Newton", waiting, self._from_guesses)
        if waiting.any() and self._flash.applies[waiting].any():
            waiting &= ~self._recorded("flash", waiting & self._flash.applies, self._flashed)
        failed = []
        for k in np.flatnonzero(waiting).tolist():
            one, flash = self._alone(k), self._flash
            is_solved = flash.is_bracketed[k] and one.across_jump()
            if not (is_solved or (may_fall_back(flash.is_stream[k]) and one.fall_back(self._is_simplified[k]))):
                own = self._block_of == k
                failed.append((unknowns[own], bool(flash.is_stream[k])))
                if is_warm[k]:
                    shared.values[unknowns[own]] = start[own]
        self._problem.move_to(shared.values[unknowns])
        return failed

    def resume(self, method: str) -> bool:
        waiting = ~self._recorded(method, np.ones(len(self._numbers), bool), self._newton)
        is_solved = all(self._alone(k).from_here() for k in np.flatnonzero(waiting).tolist())
        self._problem.move_to(self._shared.values[self.unknowns])
        return is_solved

    @cached_property
    def _flash(self) -> StreamFlash:
        return StreamFlash(self._shared, self._problem, self._block_of, self._reads_ramp)

    def _flashed(self, wanted: Flags) -> Flags:
        before = self._problem.work.iterations
        is_solved, self._iterations = self._flash.solve(wanted), self._problem.work.iterations - before
        return is_solved

    def _alone(self, k: int) -> HardBlock:
        one = self if len(self._numbers) == 1 else _Blocks(self._shared, self._decomposition, self._numbers[k : k + 1])
        return HardBlock(self._shared, one._problem, one._reads_ramp)

    def _recorded(self, method: str, wanted: Flags, run: Callable[[Flags], Flags]) -> Flags:
        shared, self._iterations = self._shared, 0
        is_solved = run(wanted)
        outcomes: dict[Outcome, Flags] = {"solved": is_solved, "failed": wanted & ~is_solved}
        for outcome, which in outcomes.items():
            shared.record(shared.units_of(self.unknowns[which[self._block_of]]), method, outcome, self._iterations)
        return is_solved

    def _newton(self, wanted: Flags, tol: float = START_STEP) -> Flags:
        """The blocks that do not converge keep their values."""
        values, work = self._shared.values, self._problem.work
        before = work.iterations
        x, is_solved = correct_blocks(self._problem, values[self.unknowns], self._block_of, wanted, tol)
        values[self.unknowns], self._iterations = x, self._iterations + work.iterations - before
        return is_solved

    def _from_guesses(self, wanted: Flags) -> Flags:
        shared = self._shared
        shared.set_ramp(0)
        shared.guess(self.unknowns[wanted[self._block_of]])
        is_solved = self._is_simplified = self._newton(wanted, SIMPLIFIED_STEP if self._reads_ramp else START_STEP)
        shared.set_ramp(1)
        return self._newton(is_solved) if self._reads_ramp and is_solved.any() else is_solved
