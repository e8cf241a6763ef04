"""Some of a model's equations in as many unknowns, such as one unit's, solved roughly and block by block.

Blocks that do not depend on each other take their Newton steps together. They start from their values if those are
initialised. Otherwise, or if that fails, they start from their guesses with the homotopy parameter `ramp` at 0, and then
jump to `ramp` = 1. A block that is still unsolved gets the fall-backs, alone.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, by_value, joined
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.linalg.jacobian import LARGEST_DENSE_SIZE
from flowsheet.solvers.methods.corrector import MAX_DOGLEG_STEPS, ROUGH_TOLERANCE, correct_blocks, rough_dogleg
from flowsheet.solvers.methods.driver import Solver
from flowsheet.solvers.methods.pseudo_transient import pseudo_transient
from flowsheet.solvers.scaling import linearise
from flowsheet.solvers.solve import solve
from flowsheet.steady.attempts import Outcome
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks.schedule import Assignment, Route, schedule
from flowsheet.steady.initialisation.continuation import Continuation, HeldFamily, continue_in_ramp
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.naming import listed
from flowsheet.steady.verification.assertions import Checks
from flowsheet.structure.blocks import ancestors

AUTO_EFFORT = 0.1
# Between flashes, Newton's method is tried once the unknown is known to this fraction.
MAX_FLASHES, CLOSE = 12, 0.02
# Each retry can move the edge of a column's two-liquid section by as little as one stage.
MAX_RETRIES = 30


class Subsystem:
    """A square part of the model. After `solve`, `failed` holds the unknowns of the blocks that found no root."""

    def __init__(self, shared: InitialisationState, equations: Ints, unknowns: Ints) -> None:
        self._shared, self.equations, self.unknowns = shared, equations, unknowns
        self.decomposition = Decomposition(shared.system.graph, equations, unknowns)
        self.failed, self._problems = unknowns[:0], dict[bytes, BlockProblem]()
        self._prelude = Evaluator(shared.system.graph, self.decomposition.prelude)

    @cached_property
    def _steps(self) -> list[Assignment | _Blocks]:
        decomposition, steps = self.decomposition, list[Assignment | _Blocks]()
        for route, numbers in schedule(decomposition, batches=False):
            if route is Route.DIRECT:
                steps.append(Assignment(self._shared.state, decomposition.union(numbers)))
            else:
                levels = by_value(decomposition.order.level[numbers])
                steps += [_Blocks(self._shared, decomposition, numbers[which]) for _, which in levels]
        return steps

    def solve(self, may_fall_back: Callable[[], bool] = lambda: True) -> bool:
        """Whether every block found a root. It goes on past one that fails, since the rest may still be of use."""
        self._prelude.evaluate(self._shared.values)
        failed = []
        for step in self._steps:
            if isinstance(step, Assignment):
                step.assign(clip=True)
            else:
                failed += step.solve(may_fall_back)
            self._shared.uninitialised[step.unknowns] = False
        self.failed = joined(failed)
        return not failed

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
        needed = np.union1d(blocks, ancestors(decomposition.incidence, decomposition.order, blocks))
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

    def solve(self, may_fall_back: Callable[[], bool]) -> list[Ints]:
        """The unknowns of each block that is left unsolved. Those keep their values if they were initialised."""
        shared, unknowns = self._shared, self.unknowns
        start, waiting = shared.values[unknowns], np.ones(len(self._numbers), bool)
        is_warm = np.bincount(self._block_of, shared.uninitialised[unknowns]) == 0
        if is_warm.any():
            waiting &= ~self._recorded("Newton", is_warm, self._newton)
        if waiting.any():
            waiting &= ~self._recorded("homotopy" if self._reads_ramp else "Newton", waiting, self._from_guesses)
        failed = []
        for k in np.flatnonzero(waiting).tolist():
            one = self._alone(k)
            if not (one.flash() or (may_fall_back() and one.fall_back(self._is_simplified[k]))):
                own = self._block_of == k
                failed.append(unknowns[own])
                if is_warm[k]:
                    shared.values[unknowns[own]] = start[own]
        self._problem.move_to(shared.values[unknowns])
        return failed

    def resume(self, method: str) -> bool:
        waiting = ~self._recorded(method, np.ones(len(self._numbers), bool), self._newton)
        is_solved = all(self._alone(k).from_here() for k in np.flatnonzero(waiting).tolist())
        self._problem.move_to(self._shared.values[self.unknowns])
        return is_solved

    def _alone(self, k: int) -> _FallBacks:
        one = self if len(self._numbers) == 1 else _Blocks(self._shared, self._decomposition, self._numbers[k : k + 1])
        return _FallBacks(self._shared, one._problem, one._reads_ramp)

    def _recorded(self, method: str, wanted: Flags, run: Callable[[Flags], Flags]) -> Flags:
        shared, work = self._shared, self._problem.work
        before, is_solved = work.iterations, run(wanted)
        outcomes: dict[Outcome, Flags] = {"solved": is_solved, "failed": wanted & ~is_solved}
        for outcome, which in outcomes.items():
            shared.record(
                shared.units_of(self.unknowns[which[self._block_of]]), method, outcome, work.iterations - before
            )
        return is_solved

    def _newton(self, wanted: Flags) -> Flags:
        """The blocks that do not converge keep their values."""
        values = self._shared.values
        x, is_solved = correct_blocks(self._problem, values[self.unknowns], self._block_of, wanted)
        values[self.unknowns] = x
        return is_solved

    def _from_guesses(self, wanted: Flags) -> Flags:
        shared = self._shared
        shared.set_ramp(0)
        shared.guess(self.unknowns[wanted[self._block_of]])
        is_solved = self._is_simplified = self._newton(wanted)
        shared.set_ramp(1)
        return self._newton(is_solved) if self._reads_ramp and is_solved.any() else is_solved


class _FallBacks:
    """The fall-backs for one block. Each leaves a root in the values, or else what was there."""

    def __init__(self, shared: InitialisationState, problem: BlockProblem, reads_ramp: bool) -> None:
        self._shared, self._problem, self._reads_ramp = shared, problem, reads_ramp
        self._unknowns = problem.block.unknowns
        self._unit = listed(shared.units_of(self._unknowns))

    def _try(self, method: str, run: Callable[[], bool]) -> bool:
        self._problem.forget_point()
        return self._shared.fall_back(self._unit, method, self._problem, run)

    def flash(self) -> bool:
        return bool(self._is_flashed.any()) and self._shared.attempt(self._unit, "flash", self._problem, self._flash)

    def from_here(self) -> bool:
        return self._try("dogleg", self._dogleg) or self._try("continuation", self._newton_homotopy)

    def fall_back(self, is_simplified: bool) -> bool:
        """`is_simplified` says that the values are a root with `ramp` at 0."""
        if self._reads_ramp and not is_simplified:
            self._shared.set_ramp(0)
            is_simplified = self._try("dogleg", self._dogleg) or self._try("auto", self._auto)
            self._shared.set_ramp(1)
            if is_simplified and self._shared.attempt(self._unit, "homotopy", self._problem, self._jump):
                return True
        return (
            self._try("dogleg", self._dogleg)
            or self._try("continuation", self._in_ramp if is_simplified else self._newton_homotopy)
            or (len(self._unknowns) <= LARGEST_DENSE_SIZE and self._try("pseudo-transient", self._pseudo_transient))
            or self._try("auto", self._auto)
        )

    @property
    def _here(self) -> Floats:
        return self._shared.values[self._unknowns]

    def _kept(self, start: Floats, root: Floats | None) -> bool:
        self._shared.values[self._unknowns] = start if root is None else root
        return root is not None

    def _jump(self) -> bool:
        start, one = self._here, np.ones(1, bool)
        x, is_solved = correct_blocks(self._problem, start, np.zeros(len(start), np.intp), one)
        return self._kept(start, x if is_solved[0] else None)

    def _dogleg(self) -> bool:
        return self._kept(start := self._here, rough_dogleg(self._problem, start, MAX_DOGLEG_STEPS // 2))

    @cached_property
    def _is_flashed(self) -> Flags:
        """The unknowns that their own model guesses from its others, or retries, as a stream does its phases."""
        start, names, unknowns = self._shared.system.start, self._shared.system.names, self._unknowns
        is_own = start.guesses_itself[unknowns] & self._reads_ramp
        guessing = {names.instance_of(slot) for slot in unknowns[is_own & start.has_retry(unknowns)].tolist()}
        retried = np.flatnonzero(start.has_retry(unknowns))
        is_own[retried] |= np.array([names.instance_of(slot) in guessing for slot in unknowns[retried].tolist()], bool)
        return is_own

    def _flash(self) -> bool:
        """Newton steps from the guesses that the models make at `ramp` = 1, which for a stream are its stable phases.

        If that leaves one unknown, such as the temperature at a given enthalpy, that is bracketed, with a flash at each value.
        """
        shared, problem, start = self._shared, self._problem, self._here
        flashed, others = self._unknowns[self._is_flashed], np.flatnonzero(~self._is_flashed)
        low, high = 0.0, np.inf
        for _ in range(MAX_FLASHES):
            shared.retry(flashed)
            problem.forget_point()
            with np.errstate(all="ignore"):
                model = linearise(problem, self._here)
            if model is None or model.singular or len(others) != 1 or not (value := self._here[others[0]]) > 0:
                break
            move = float(np.clip((model.columns * model.newton)[others[0]], -value / 4, value / 3))
            low, high = (value, high) if move > 0 else (low, value)
            if min(abs(move), high - low) < CLOSE * value and self._jump():
                return True
            problem.work.iterations += 1
            shared.values[self._unknowns[others]] = value + move if low < value + move < high else (low + high) / 2
        return self._jump() or self._kept(start, None)

    def _in_ramp(self) -> bool:
        """Where the curve ends short, as it does where a root jumps, the later fall-backs start from its end."""
        self._shared.set_ramp(0)
        has_arrived = continue_in_ramp(self._shared, self._problem)
        self._shared.set_ramp(1)
        return has_arrived or self._dogleg()

    def _newton_homotopy(self) -> bool:
        start, none = self._here, self._unknowns[:0]
        family = HeldFamily(self._shared, self._problem, none, none)
        return Continuation(family, None, shifted=True).descend() or self._kept(start, None)

    def _pseudo_transient(self) -> bool:
        problem, start = self._problem, self._here
        if not np.isfinite(problem.residual(start)).all():
            return False
        outcome = Solver("", partial(pseudo_transient, start=start), ROUGH_TOLERANCE, None).solve(problem, start)
        return self._kept(start, outcome.x if outcome.converged else None)

    def _auto(self) -> bool:
        outcome = solve(self._problem, start := self._here, "auto", ROUGH_TOLERANCE, effort=AUTO_EFFORT)
        return self._kept(start, outcome.x if outcome.converged else None)
