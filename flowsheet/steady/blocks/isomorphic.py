"""Isomorphic blocks, such as the columns of a train, which have the same equations and differ only in their numbers.

They share one sparsity pattern, and each is warm-started from the most similar block solved so far: Broyden's method
runs from that block's root, on its LU factors. This could reach another root than the block's own guess points to. So
Newton's steps from the guess are followed too, on reused factors where those serve, until it is plain where they lead.
Every root then faces the convergence test, on the block's own Jacobian.

Weak spot: a guess near a turning point may pick another root than it would if the block were solved alone.

Reference for Broyden's recursion: C. T. Kelley, "Iterative Methods for Linear and Nonlinear Equations" (1995),
section 7.3.
"""

from __future__ import annotations

from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, positions_in, runs
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.convergence.refinement import finish
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linalg.matrix import reciprocal
from flowsheet.solvers.linearisation import broad_scale, evaluate, norm, own_scale
from flowsheet.solvers.methods.corrector import Corrector, shrinks
from flowsheet.solvers.methods.driver import Outcome
from flowsheet.solvers.problem import Point, Problem
from flowsheet.solvers.scaling import equilibrate
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Block, Decomposition
from flowsheet.steady.blocks.solve_block import BlockSolver, Solved

# Below these numbers of isomorphic blocks, and of unknowns in all of them, there is little time to save.
MIN_ISOMORPHIC_BLOCKS, MIN_ISOMORPHIC_UNKNOWNS = 3, 5000
# Each warm start keeps its factors, so fewer are kept of the larger blocks.
MAX_WARM_STARTS, MAX_KEPT_ROWS = 32, 40_000
MAX_SHAPES = 16
# After repeated failures, warm starts are not tried for at most this many blocks.
MAX_SKIPPED_BLOCKS = 32
MAX_BROYDEN_STEPS, MAX_FRESH_JACOBIANS, MAX_STEPS_FROM_GUESS = 15, 2, 6
# Relative steps: after the first the next is lost in rounding, and below the second rounding may stop them shrinking.
LAST_BROYDEN_STEP, NOISY_STEP = 1e-13, 1e-9
# A Newton step leads to a root if it leaves this fraction of the distance. Towards the farther of the two roots of a
# parabola it always leaves more than half.
DISTANCE_LEFT = 0.35
# A step shorter than this fraction of the distance is converging to something else.
CONVERGING_ELSEWHERE = 0.01
# Old factors serve for a step if they put it out by no more than this fraction.
MAX_STEP_ERROR = 0.1
# Points this close, as a fraction of their scale, are the same.
SAME_POINT = 1e-4
MIN_AGREEMENTS = 2


def may_be_isomorphic(decomposition: Decomposition) -> Flags:
    """For each block, whether enough others have the same numbers of unknowns and lets to be worth comparing."""
    sizes, lets = decomposition.sizes, decomposition.let_counts
    _, kind = np.unique(sizes * (lets.max(initial=0) + 1) + lets, return_inverse=True)
    alike = np.bincount(kind, ~decomposition.is_direct)[kind]
    return (alike >= MIN_ISOMORPHIC_BLOCKS) & (alike * sizes >= MIN_ISOMORPHIC_UNKNOWNS) & (sizes > 1)


class IsomorphicBlocks:
    """Solves blocks from warm starts where it can, and by the ordinary block solver where it cannot."""

    def __init__(self, state: Workspace, solver: BlockSolver, tol: float) -> None:
        self._state, self._solver, self._tol = state, solver, tol
        self._families: dict[bytes, _Family] = {}
        self._place = np.zeros(state.graph.size, np.int32)

    def solve(self, block: Block) -> Solved:
        """Leaves the root, or the best point found, in the state."""
        declared = Block(block.lets, np.sort(block.equations), np.sort(block.unknowns))
        shape = self._shape(declared)
        family = self._families.pop(shape) if shape in self._families else _Family(self._state, block, declared)
        # The family that was used longest ago stands first, and is the one to drop.
        self._families[shape] = family
        if len(self._families) > MAX_SHAPES:
            del self._families[next(iter(self._families))]
        problem = family.problem(declared)
        with np.errstate(all="ignore"):
            start = evaluate(problem, self._state.start[problem.block.unknowns])
            if outcome := family.warm_started(problem, start, self._tol):
                problem.move_to(outcome.x)
                return Solved(problem.block, outcome)
            solved = self._solver.solve(problem)
            family.learn(problem, start, solved.outcome)
        return solved

    def _shape(self, block: Block) -> bytes:
        """The templates of the block's rows, and which of its own slots they read. Weights and inputs may differ."""
        graph, own, nodes = self._state.graph, np.concatenate(block), np.concatenate(block[:2])
        rows = graph.rows_of(nodes)
        self._place[own] = np.arange(1, len(own) + 1)
        read = self._place[graph.arguments[runs(rows.first, graph.arity[rows.template])]]
        self._place[own] = 0
        counts = np.array([len(block.lets), len(block.unknowns)])
        return b"".join(part.tobytes() for part in (counts, graph.row_counts[nodes], rows.template, read))


class _FamilyProblem(BlockProblem):
    """Keeps its last Jacobian. After the convergence test, that is the one at the root, with its factors."""

    last_jacobian: Jacobian

    def jacobian(self, x: Floats) -> Jacobian:
        self.last_jacobian = super().jacobian(x)
        return self.last_jacobian


class WarmStartRecord:
    """Whether the root from a warm start may be taken when Newton's steps from the block's own guess diverge.

    It may be once the full solver has found that same root for a few such blocks, and never a different one.
    """

    def __init__(self) -> None:
        self._agreements, self._has_disagreed = 0, False

    @property
    def is_reliable(self) -> bool:
        return self._agreements >= MIN_AGREEMENTS and not self._has_disagreed

    def compare(self, warm_started: Floats, solved: Floats, scale: Floats) -> None:
        self._agreements += 1
        self._has_disagreed |= norm((solved - warm_started) / scale) > SAME_POINT


class _WarmStart(NamedTuple):
    """A solved block: its guess, its root, the Jacobian there, and those of the first Newton steps from its guess."""

    guess: Floats
    root: Floats
    jacobian: Jacobian
    first_jacobians: list[Jacobian]


class _Heading(Enum):
    """Where Newton's steps from a guess go. They diverge once a step is longer than the one before."""

    TO_THE_ROOT = auto()
    ELSEWHERE = auto()
    DIVERGING = auto()


class _Family:
    """The blocks of one shape. The most similar solved block is the one whose residuals at its guess were nearest."""

    def __init__(self, state: Workspace, block: Block, declared: Block) -> None:
        self._state, self._first = state, _FamilyProblem(state, block)
        self._equations = positions_in(declared.equations, block.equations)
        self._unknowns = positions_in(declared.unknowns, block.unknowns)
        self._capacity = int(np.clip(MAX_KEPT_ROWS // (len(block.lets) + len(block.unknowns)), 1, MAX_WARM_STARTS))
        self._warm_starts: dict[int, _WarmStart] = {}
        self._residuals = np.empty((self._capacity, len(block.unknowns)))
        self._weights = np.ones(len(block.unknowns))
        self._kept = self._failures = self._skipped = 0
        self._record = WarmStartRecord()
        self._unconfirmed: Point | None = None

    def problem(self, declared: Block) -> _FamilyProblem:
        lets, equations, unknowns = declared
        return self._first.for_isomorphic(
            self._state, Block(lets, equations[self._equations], unknowns[self._unknowns])
        )

    def warm_started(self, problem: _FamilyProblem, start: Point, tol: float) -> Outcome | None:
        """The root from a warm start, or None. Each failure in a row doubles the number of blocks that are not tried."""
        self._skipped, self._unconfirmed = self._skipped - 1, None
        if not self._warm_starts or self._skipped >= 0 or not start.defined:
            return None
        gaps = self._residuals[: len(self._warm_starts)] - self._weights * start.f
        outcome = self._from_warm_start(
            self._warm_starts[int(np.einsum("ij,ij->i", gaps, gaps).argmin())], problem, start, tol
        )
        self._failures = 0 if outcome else self._failures + 1
        self._skipped = min(2**self._failures // 4, MAX_SKIPPED_BLOCKS)
        return outcome

    def _from_warm_start(
        self, warm_start: _WarmStart, problem: _FamilyProblem, start: Point, tol: float
    ) -> Outcome | None:
        point = _broyden_root(problem, warm_start)
        if point is None:
            return None
        newton = _NewtonFromGuess(problem, start, point.x, warm_start.first_jacobians)
        heading = newton.heading()
        is_trusted = self._record.is_reliable and (start.x == warm_start.guess).all()
        if not (heading is _Heading.TO_THE_ROOT or (heading is _Heading.DIVERGING and is_trusted)):
            self._unconfirmed = point
            return None
        convergence = check_convergence(problem, point.x, tol)
        if not convergence.converged and point.defined:
            convergence = finish(problem, point, equilibrate(problem, point, problem.last_jacobian), tol)
        if not convergence.converged or convergence.singular:
            return None
        self._keep(start, _WarmStart(start.x, convergence.x, problem.last_jacobian, newton.jacobians))
        return Outcome(convergence, "broyden")

    def learn(self, problem: _FamilyProblem, start: Point, outcome: Outcome) -> None:
        """Keeps a warm start from a block that the ordinary solver has taken."""
        if not outcome.converged or outcome.convergence.singular or not start.defined:
            return
        scale = broad_scale(problem, outcome.x)
        if self._unconfirmed:
            self._record.compare(self._unconfirmed.x, outcome.x, scale)
        # A warm start saves nothing where the guesses are all but the roots, as they are after initialisation.
        if norm((outcome.x - start.x) / scale) > SAME_POINT:
            if not self._warm_starts:
                self._weights = reciprocal(problem.last_jacobian.absolute_times(scale))
            self._keep(start, _WarmStart(start.x, outcome.x, problem.last_jacobian, []))

    def _keep(self, start: Point, warm_start: _WarmStart) -> None:
        place, self._kept = self._kept % self._capacity, self._kept + 1
        self._warm_starts[place], self._residuals[place] = warm_start, self._weights * start.f


def _broyden_root(problem: Problem, warm_start: _WarmStart) -> Point | None:
    """A point that is a root but for rounding, if Broyden's method converges from the warm start."""
    point, jacobian = evaluate(problem, warm_start.root), warm_start.jacobian
    for _ in range(MAX_FRESH_JACOBIANS + 1):
        broyden = _BroydenCorrector(problem, point, jacobian)
        if (root := broyden.correct(point.x)) is not None:
            return evaluate(problem, root)
        point, shortest = broyden.best
        if shortest <= NOISY_STEP:
            return point
        if not point.defined:
            break
        jacobian = _factorised_jacobian(problem, point.x)
    return None


class _BroydenCorrector(Corrector):
    """Broyden's steps on the factors of one Jacobian. `best` is the point with the shortest step, and that length."""

    def __init__(self, problem: Problem, start: Point, jacobian: Jacobian) -> None:
        super().__init__(problem, shrinks, NOISY_STEP, MAX_BROYDEN_STEPS)
        self._start, self._jacobian, self.best = start, jacobian, (start, np.inf)
        self._scale, self._own_scale = broad_scale(problem, start.x), own_scale(problem, start.x)
        self._steps: list[tuple[Floats, float]] = []

    def newton_step(self, y: Floats) -> tuple[Floats, Floats]:
        point, steps = evaluate(self.problem, y) if self._steps else self._start, self._steps
        step = self._jacobian.estimate(-point.f) / self._scale
        for (earlier, square), (later, _) in pairwise(steps):
            step += later * (earlier @ step / square)
        if steps:
            step /= 1 - steps[-1][0] @ step / steps[-1][1]
        steps.append((step, float(step @ step)))
        if (length := steps[-1][1] ** 0.5) < self.best[1]:
            self.best = point, length
            self.problem.work.iterations += 1
        return point.x, self._scale * step

    def length(self, y: Floats, step: Floats) -> float:
        return self._steps[-1][1] ** 0.5

    def advance(self, y: Floats, step: Floats) -> Floats:
        # The recursion assumes that each step is taken in full.
        return y + step

    def has_converged(self, y: Floats) -> bool:
        return self.lengths[-1] <= self.tol and bool((np.abs(self.step) <= LAST_BROYDEN_STEP * self._own_scale).all())


class _NewtonFromGuess(Corrector):
    """Newton's steps from a guess, each on the `known` Jacobian of another block's step if that serves."""

    def __init__(self, problem: Problem, guess: Point, root: Floats, known: list[Jacobian]) -> None:
        super().__init__(problem, shrinks, max_steps=MAX_STEPS_FROM_GUESS)
        self._guess, self._root, self._known, self._scale = guess, root, known, broad_scale(problem, root)
        self.jacobians: list[Jacobian] = []

    def heading(self) -> _Heading:
        distance = self.length(self._root, self._guess.x - self._root)
        for x in self.iterates(self._guess.x):
            before, distance = distance, self.length(x, x - self._root)
            if distance <= DISTANCE_LEFT * before:
                return _Heading.TO_THE_ROOT
            if self.lengths[-1] < CONVERGING_ELSEWHERE * before:
                break
        return _Heading.ELSEWHERE if shrinks(self.lengths) else _Heading.DIVERGING

    def newton_step(self, y: Floats) -> tuple[Floats, Floats]:
        number = len(self.jacobians)
        point = evaluate(self.problem, y) if number else self._guess
        step = self._checked_step(point, self._known[number]) if number < len(self._known) else None
        self.jacobians.append(_factorised_jacobian(self.problem, point.x) if step is None else self._known[number])
        return point.x, self.jacobians[-1].solve(-point.f) if step is None else step

    def length(self, y: Floats, step: Floats) -> float:
        return norm(step / self._scale)

    def _checked_step(self, point: Point, jacobian: Jacobian) -> Floats | None:
        """The step by another Jacobian, corrected once by the true derivative along it; None if that changes it much."""
        step = jacobian.estimate(-point.f)
        length = norm(step / self._scale)
        fraction = 1e-6 / max(length, 1e-6)
        derivative = (evaluate(self.problem, point.x + fraction * step).f - point.f) / fraction
        correction = jacobian.estimate(-point.f - derivative)
        return step + correction if norm(correction / self._scale) <= MAX_STEP_ERROR * length else None


def _factorised_jacobian(problem: Problem, x: Floats) -> Jacobian:
    """The Jacobian at x, factorised with the pivots that the unknowns' sizes choose."""
    jacobian = problem.jacobian(x)
    jacobian.scaled(np.ones(len(x)), broad_scale(problem, x)).solve(np.zeros(len(x)))
    return jacobian
