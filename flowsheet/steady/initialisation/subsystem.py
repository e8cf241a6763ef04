"""Some of a model's equations in as many unknowns, such as one unit's, solved roughly and block by block.

A block whose unknowns are all initialised is solved from their values: by the Newton corrector, and then by the dogleg
method. Any other block, or one for which that fails, is solved from its guesses:

1. With the homotopy parameter `ramp` at 0, by the dogleg method, and then by `auto` at a low effort.
2. If the block reads `ramp`, it jumps to 1: the corrector, the dogleg method, and then the dogleg from fresh guesses.
3. If the jump fails, natural-parameter continuation in `ramp`, and the jump again from where that ends.
4. Pseudo-arclength continuation past a turning point, and the jump again.
5. The dogleg method and `auto` once more, on the real equations.

Steps 4 and 5, and `auto` in step 1, are fall-backs. They are skipped on request, and once the budget is spent.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.continuation.arclength import pass_turning_point
from flowsheet.solvers.continuation.natural import continue_roughly
from flowsheet.solvers.linearisation import probe_vector
from flowsheet.solvers.methods.budget import cost
from flowsheet.solvers.methods.corrector import MAX_DOGLEG_STEPS, ROUGH_TOLERANCE, Corrector, rough_dogleg
from flowsheet.solvers.problem import ShiftedProblem
from flowsheet.solvers.scaling import linearise
from flowsheet.solvers.solve import solve
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.block_triangular import Block, Decomposition
from flowsheet.steady.blocks.schedule import Assignment, Route, schedule
from flowsheet.steady.initialisation.state import InitialisationState

FRESH_GUESSES = 2
FALLBACK_EFFORT = 0.1
FIRST_RAMP_STEP = 0.3
# The dogleg steps that are allowed: once the budget is spent, after the jump to `ramp` = 1, and from a fresh guess.
STEPS_WITHOUT_BUDGET, STEPS_AFTER_JUMP, STEPS_FROM_FRESH_GUESS = 3, 12, 20


class Subsystem:
    """A square part of the model. After `solve`, `failed` holds the unknowns of the blocks that found no root."""

    def __init__(self, shared: InitialisationState, equations: Ints, unknowns: Ints) -> None:
        graph = shared.system.graph
        self._shared, self.equations, self.unknowns = shared, equations, unknowns
        self.decomposition = decomposition = Decomposition(graph, equations, unknowns)
        self.failed = unknowns[:0]
        self._prelude = Evaluator(graph, decomposition.prelude)
        self._steps: list[Assignment | _IteratedBlock] = []
        for route, numbers in schedule(decomposition, batches=False):
            if route is Route.DIRECT:
                self._steps.append(Assignment(shared.state, decomposition.union(numbers)))
            else:
                self._steps += [_IteratedBlock(shared, decomposition.block(number)) for number in numbers.tolist()]

    def solve(self, *, fallbacks: bool = True) -> bool:
        """Whether every block found a root. It goes on past one that fails, since the rest may still be of use."""
        self._prelude.evaluate(self._shared.values)
        failed = []
        for step in self._steps:
            if isinstance(step, Assignment):
                step.assign(clip=True)
            elif not step.solve(fallbacks):
                failed.append(step.unknowns)
            self._shared.uninitialised[step.unknowns] = False
        self.failed = joined(failed)
        return not failed

    def retry(self, suspects: Ints) -> bool:
        """Solves again after the suspects' `retry`: directly, or else by a Newton homotopy from there."""
        shared = self._shared
        shared.retry(suspects)
        retried = shared.values.copy()
        if self.solve(fallbacks=False):
            return True
        shared.values[:] = retried
        return shared.has_budget and self.continue_to(suspects[:0], retried[:0])

    def continue_to(self, specifications: Ints, targets: Floats) -> bool:
        """Continuation from the present values, which moves the specifications to their targets and the residuals to zero.

        Returns whether it got there. The values are left at the last point reached.
        """
        values, problem = self._shared.values, self._whole
        origins, shifted = values[specifications], ShiftedProblem(problem)
        self._prelude.evaluate(values)
        first_residuals = np.nan_to_num(problem.residual(values[problem.block.unknowns]))

        def move_to(t: float) -> None:
            values[specifications] = _interpolated(origins, targets, t)
            shifted.shift_to((1 - t) * first_residuals)
            self._prelude.evaluate(values)

        before = replace(problem.work)
        x, t = continue_roughly(shifted, values[problem.block.unknowns], move_to)
        if t < 1:
            self._shared.failed_work += cost(problem, before)
        problem.move_to(x)
        return t >= 1

    def insensitive(self, candidates: Ints, at: Floats) -> Ints:
        """The candidate unknowns that lie in the Jacobian's null space at the values `at`, which are left in place."""
        problem, values = self._whole, self._shared.values
        values[:] = at
        self._prelude.evaluate(values)
        with np.errstate(all="ignore"):
            if (model := linearise(problem, values[problem.block.unknowns])) is None:
                return candidates[:0]
            probe = probe_vector(len(model.f))
            in_null_space = probe - model.regularised_solve(model.jacobian @ probe)
        return np.intersect1d(candidates, problem.block.unknowns[np.abs(in_null_space) > 1e-3])

    @cached_property
    def _whole(self) -> BlockProblem:
        decomposition = self.decomposition
        return BlockProblem(self._shared.state, decomposition.union(np.arange(decomposition.order.count)))


def _interpolated(start: Floats, end: Floats, t: float) -> Floats:
    """Fractions move evenly in their log-odds and other positive values in their logarithms, so a purity goes by decades."""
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


class _IteratedBlock:
    """A block that needs iteration."""

    def __init__(self, shared: InitialisationState, block: Block) -> None:
        graph = shared.system.graph
        self._shared, self.unknowns = shared, block.unknowns
        self._reads_ramp = bool(shared.depends_on_ramp[block.equations].any())
        if self._reads_ramp:
            # A let that follows `ramp` must be evaluated with the block, even if no unknown moves it.
            ramped = graph.nodes_behind(block.equations, shared.depends_on_ramp & graph.is_node)
            block = block._replace(lets=np.union1d(block.lets, ramped))
        self._problem = BlockProblem(shared.state, block)

    def solve(self, fallbacks: bool) -> bool:
        """Leaves the root in the values. Without one, it leaves the old values if they were initialised, or its best start."""
        shared, problem, unknowns = self._shared, self._problem, self.unknowns
        start, is_warm = shared.values[unknowns], not shared.uninitialised[unknowns].any()
        before, fallbacks = replace(problem.work), fallbacks and shared.has_budget
        dogleg_steps = MAX_DOGLEG_STEPS if shared.has_budget else STEPS_WITHOUT_BUDGET
        root = self._from_nearby(start, dogleg_steps) if is_warm else None
        if root is None and (fallbacks or not is_warm):
            shared.values[unknowns] = start
            root = self._from_guesses(fallbacks)
        if root is None:
            shared.failed_work += cost(problem, before)
        shared.set_ramp(1)
        problem.move_to(root if root is not None else start if is_warm else shared.values[unknowns])
        return root is not None

    def _from_guesses(self, fallbacks: bool) -> Floats | None:
        """The root, or None. The best start that was found is left in the values."""
        shared, problem, unknowns = self._shared, self._problem, self.unknowns
        shared.set_ramp(0)
        shared.guess(unknowns)
        start = shared.values[unknowns]
        root = simplified = self._from_afar(start, fallbacks)
        if self._reads_ramp:
            root = self._at_full_ramp(start if simplified is None else simplified)
            if root is None and simplified is not None:
                start, level = continue_roughly(problem, simplified, shared.set_ramp, FIRST_RAMP_STEP)
                root = start if level >= 1 else self._at_full_ramp(start)
                if root is None and fallbacks and level > 0:
                    root = self._at_full_ramp(pass_turning_point(problem, start, level, shared.set_ramp))
            if root is None and fallbacks:
                root = self._from_afar(start, fallbacks)
        shared.values[unknowns] = start
        return root

    @cached_property
    def _retried(self) -> Ints:
        """The unknowns with a `retry`, in those models that also make guesses for them from their own variables."""
        start, names = self._shared.system.start, self._shared.system.names
        slots = self.unknowns[start.has_retry(self.unknowns)]
        if start.guesses is None or len(slots) == 0:
            return slots
        guessing = {
            names.member(k).group for k in slots[start.guesses_itself[slots] & start.guesses.is_derived[slots]].tolist()
        }
        return slots[[names.member(k).group in guessing for k in slots.tolist()]]

    def _at_full_ramp(self, start: Floats) -> Floats | None:
        """The root of the real equations, from the start or from the guesses that the model makes there."""
        shared, unknowns = self._shared, self.unknowns
        shared.set_ramp(1)
        root = self._from_nearby(start, STEPS_AFTER_JUMP)
        if root is None and shared.system.start.guesses_itself[unknowns].any():
            shared.values[unknowns] = start
            for _ in range(FRESH_GUESSES):
                shared.guess_again(np.setdiff1d(unknowns, self._retried))
                shared.retry(self._retried)
                if (root := rough_dogleg(self._problem, shared.values[unknowns], STEPS_FROM_FRESH_GUESS)) is not None:
                    break
        return root

    def _from_nearby(self, start: Floats, dogleg_steps: int) -> Floats | None:
        root = Corrector(self._problem).correct(start)
        return rough_dogleg(self._problem, start, dogleg_steps) if root is None else root

    def _from_afar(self, start: Floats, fallbacks: bool) -> Floats | None:
        root = rough_dogleg(self._problem, start)
        if root is None and fallbacks:
            outcome = solve(self._problem, start, "auto", ROUGH_TOLERANCE, effort=FALLBACK_EFFORT)
            return outcome.x if outcome.converged else None
        return root
