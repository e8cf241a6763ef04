"""Blocks of one shape, such as the columns of a train, which share their structure and learn from each other's roots."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats, positions_in, runs
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.convergence.refinement import finish
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linalg.matrix import reciprocal
from flowsheet.solvers.linearisation import Point, broad_scale, evaluate, norm
from flowsheet.solvers.methods.driver import Outcome
from flowsheet.solvers.scaling import automatic
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.block_triangular import Block, Decomposition
from flowsheet.steady.blocks.precedent import Lead, Precedent, root_near, trail_to
from flowsheet.steady.blocks.solve_block import Solved, Strategy
from flowsheet.steady.blocks.trust import SAME_POINT, Trust

# Below these numbers of like blocks, and of unknowns in them, there is little time to save.
FEWEST_TWINS, FEWEST_UNKNOWNS = 3, 5000
# Each precedent keeps its factors, so there are fewer of the larger ones.
MOST_PRECEDENTS, MOST_KEPT_ROWS = 32, 40_000
MOST_SHAPES, LONGEST_REST = 16, 32


def may_have_twins(decomposition: Decomposition) -> Flags:
    """For each block, going by its numbers of unknowns and lets."""
    sizes, lets = decomposition.sizes, decomposition.let_counts
    _, kind = np.unique(sizes * (lets.max(initial=0) + 1) + lets, return_inverse=True)
    alike = np.bincount(kind, ~decomposition.is_direct)[kind]
    return (alike >= FEWEST_TWINS) & (alike * sizes >= FEWEST_UNKNOWNS) & (sizes > 1)


class Twins:
    def __init__(self, state: State, strategy: Strategy, tol: float) -> None:
        self._state, self._strategy, self._tol = state, strategy, tol
        self._families: dict[bytes, _Family] = {}
        self._place = np.zeros(state.graph.size, np.int32)

    def solve(self, block: Block) -> Solved:
        """Leaves the root, or the best point found, in the state."""
        declared = Block(block.lets, np.sort(block.equations), np.sort(block.unknowns))
        shape = self._shape(declared)
        family = self._families.pop(shape) if shape in self._families else _Family(self._state, block, declared)
        # The one that was used longest ago stands first.
        self._families[shape] = family
        if len(self._families) > MOST_SHAPES:
            del self._families[next(iter(self._families))]
        problem = family.problem(declared)
        with np.errstate(all="ignore"):
            start = evaluate(problem, self._state.start[problem.block.unknowns])
            if outcome := family.by_precedent(problem, start, self._tol):
                problem.move_to(outcome.x)
                return Solved(problem.block, outcome)
            solved = self._strategy.solve(problem)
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


class _Member(BlockProblem):
    """Keeps its last Jacobian, which after a verdict is the one at the root, with its factors."""

    last_jacobian: Jacobian

    def jacobian(self, x: Floats) -> Jacobian:
        self.last_jacobian = super().jacobian(x)
        return self.last_jacobian


class _Family:
    """The nearest precedent is the one whose residuals at its start were most alike."""

    def __init__(self, state: State, block: Block, declared: Block) -> None:
        self._state, self._first = state, _Member(state, block)
        self._equations = positions_in(declared.equations, block.equations)
        self._unknowns = positions_in(declared.unknowns, block.unknowns)
        self._room = int(np.clip(MOST_KEPT_ROWS // (len(block.lets) + len(block.unknowns)), 1, MOST_PRECEDENTS))
        self._precedents: dict[int, Precedent] = {}
        self._residuals = np.empty((self._room, len(block.unknowns)))
        self._weights = np.ones(len(block.unknowns))
        self._kept = self._failures = self._rest = 0
        self._trust = Trust()
        self._unconfirmed: Point | None = None

    def problem(self, declared: Block) -> _Member:
        lets, equations, unknowns = declared
        return self._first.twin(self._state, Block(lets, equations[self._equations], unknowns[self._unknowns]))

    def by_precedent(self, problem: _Member, start: Point, tol: float) -> Outcome | None:
        """After each failure in a row it rests for twice as many blocks."""
        self._rest, self._unconfirmed = self._rest - 1, None
        if not self._precedents or self._rest >= 0 or not start.defined:
            return None
        gaps = self._residuals[: len(self._precedents)] - self._weights * start.f
        outcome = self._following(
            self._precedents[int(np.einsum("ij,ij->i", gaps, gaps).argmin())], problem, start, tol
        )
        self._failures = 0 if outcome else self._failures + 1
        self._rest = min(2**self._failures // 4, LONGEST_REST)
        return outcome

    def _following(self, precedent: Precedent, problem: _Member, start: Point, tol: float) -> Outcome | None:
        point = root_near(problem, precedent)
        if point is None:
            return None
        lead, trail = trail_to(problem, start, point.x, precedent.trail)
        is_trusted = self._trust.is_earned and (start.x == precedent.guess).all()
        if not (lead is Lead.THERE or (lead is Lead.NOWHERE and is_trusted)):
            self._unconfirmed = point
            return None
        verdict = check_convergence(problem, point.x, tol)
        if not verdict.converged and point.defined:
            verdict = finish(problem, point, automatic(problem, point, problem.last_jacobian), tol)
        if not verdict.converged or verdict.singular:
            return None
        self._keep(start, Precedent(start.x, verdict.x, problem.last_jacobian, trail))
        return Outcome(verdict, "broyden")

    def learn(self, problem: _Member, start: Point, outcome: Outcome) -> None:
        """From a block that was solved alone."""
        if not outcome.converged or outcome.verdict.singular or not start.defined:
            return
        scale = broad_scale(problem, outcome.x)
        if self._unconfirmed:
            self._trust.compare(self._unconfirmed.x, outcome.x, scale)
        # A start that is all but the root, as after a walk, leaves a precedent nothing to save.
        if norm((outcome.x - start.x) / scale) > SAME_POINT:
            if not self._precedents:
                self._weights = reciprocal(problem.last_jacobian.absolute_times(scale))
            self._keep(start, Precedent(start.x, outcome.x, problem.last_jacobian, []))

    def _keep(self, start: Point, precedent: Precedent) -> None:
        place, self._kept = self._kept % self._room, self._kept + 1
        self._precedents[place], self._residuals[place] = precedent, self._weights * start.f
