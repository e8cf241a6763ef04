"""The torn system g(x(y), y) = 0 as a problem in the tears y alone, with three ways to dg/dy.

    elimination     g_y − g_x f_x⁻¹ f_y, the Schur complement that a `Jacobian` is when the x are hidden like lets
    implicit        differences of g, solving f anew for each tear
    quasi-newton    rank-one updates, starting from g_y

Weak spots: tearing a long cascade is shooting, and the guesses for x are lost.

Reference: R. P. Tewarson and J. L. Stephenson, "Solution of large sparse systems of non-linear equations",
equations 2.10 and 2.14.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from flowsheet.arrays import Floats, Ints, positions_in
from flowsheet.solvers.callables.finite_differences import Differences
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import broad_scale, evaluate, norm, own_scale, probe_vector
from flowsheet.solvers.methods.corrector import Corrector, is_finite
from flowsheet.solvers.methods.secant_updates import Updates
from flowsheet.solvers.problem import JacobianSource, Point, Problem, Work
from flowsheet.solvers.solve import solve
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Block
from flowsheet.steady.blocks.tear_selection import TornBlock
from flowsheet.steady.options import Options

# An error in a tear that grows by more than this on its way through f leaves too few digits for the tolerance.
MAX_GROWTH = 1e6
# dg/dy is kept while each step with it leaves less than this fraction of the residual.
REUSE_BELOW = 0.2
INNER_TOLERANCE = 1e-9


class UnstableTearing(Exception):
    """An error in a tear grows too fast through f: the tearing has turned into shooting."""


class TornProblem(BlockProblem):
    """A block in its tears alone. With `checks_growth`, its Jacobian may raise `UnstableTearing`."""

    def __init__(
        self, state: Workspace, block: Block, partition: TornBlock, options: Options, *, checks_growth: bool
    ) -> None:
        self._state, self._partition, self._options, self._checks_growth = state, partition, options, checks_growth
        (f, x, g, y, is_explicit), graph, self._lets = partition, state.graph, block.lets
        self._inner = None if is_explicit else _InnerSystem(state, block.lets, partition)
        if is_explicit:
            rows = graph.solved_for(graph.rows_of(np.r_[block.lets, block.equations]), f, x)
            super().__init__(state, Block(np.r_[block.lets, x], g, y), rows)
        else:
            super().__init__(state, Block(block.lets, g, y))

    def move_to(self, x: Floats) -> None:
        if self._inner:
            self._values[self.block.unknowns] = x
            self._inner.solve()
        super().move_to(x)

    def jacobian(self, x: Floats) -> Jacobian:
        if self._options.tearing in ("implicit", "quasi-newton"):
            self.work.jacobian_evaluations += 1
            return self._differences.jacobian(evaluate(self, x), careful=False)
        eliminated, move = self._partition.x, broad_scale(self, x) * probe_vector(len(x))
        if self._inner:
            self._at(x)
            jacobian, response = self._inner.eliminated(move)
        else:
            jacobian = super().jacobian(x)
            response = jacobian.hidden_response(move)[positions_in(self.hidden, eliminated)]
        scale = np.maximum(np.abs(self._values[eliminated]), self._state.nominal(eliminated))
        if self._checks_growth and not (np.abs(response) <= MAX_GROWTH * scale).all():
            raise UnstableTearing
        return jacobian

    @cached_property
    def _differences(self) -> Differences:
        return Differences(self, None)

    def jacobian_source(self) -> JacobianSource | None:
        if self._options.tearing == "quasi-newton":
            return Updates(self, first=self._partial_jacobian)
        updates_its_own = self._options.method in ("broyden", "scale-invariant")
        return _ChordJacobians(self) if self._options.tearing == "elimination" and not updates_its_own else None

    def _partial_jacobian(self, point: Point) -> Jacobian:
        """g_y, with x held still; or dg/dy itself where g does not hold every tear."""
        self.move_to(point.x)
        partial = BlockProblem(self._state, Block(self._lets, self._partition.g, self._partition.y)).jacobian(point.x)
        return partial if np.isfinite(partial.solve(point.f)).all() else self.jacobian(point.x)


class _InnerSystem:
    """The system f(x, y) = 0 in x, for when its equations do not all give their x outright."""

    def __init__(self, state: Workspace, lets: Ints, partition: TornBlock) -> None:
        f, x, g, y, _ = partition
        self._values, self._root = state.values, state.start[x]
        self._f = BlockProblem(state, Block(lets, f, x))
        self._whole = BlockProblem(state, Block(lets, np.r_[f, g], np.r_[x, y]))
        self._f.work = Work()

    def solve(self) -> None:
        """Finds x for the y in the value vector. If there is none, x becomes NaN, which makes g undefined."""
        # The last x is close and f is triangular, so the corrector nearly always succeeds.
        root = _InnerCorrector(self._f, is_finite, INNER_TOLERANCE).correct(self._root)
        if root is None and (outcome := solve(self._f, self._root, "dogleg")).converged:
            root = outcome.x
        self._root = self._root if root is None else root
        self._values[self._f.block.unknowns] = np.nan if root is None else root

    def eliminated(self, move: Floats) -> tuple[Jacobian, Floats]:
        """dg/dy, a column at a time, and how x follows a move of y."""
        point, count = self._values[self._whole.block.unknowns], len(self._root)
        self._f.move_to(point[:count])
        whole, f_x = self._whole.jacobian(point), self._f.jacobian(point[:count])

        def followed(dy: Floats) -> Floats:
            return np.r_[-f_x.solve((whole @ np.r_[np.zeros(count), dy])[:count]), dy]

        columns = [(whole @ followed(dy))[count:] for dy in np.eye(len(move))]
        return Jacobian.of(np.nan_to_num(columns).T), followed(move)[:count]


class _InnerCorrector(Corrector):
    """Measures each step against the unknown itself, so that trace amounts converge too."""

    def length(self, y: Floats, step: Floats) -> float:
        return float(np.abs(step / own_scale(self.problem, y)).max())


class _ChordJacobians:
    """Keeps a Jacobian over several steps, as long as they go well."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._kept: Jacobian | None = None
        self._last_step, self._is_stale = np.inf, False

    def at(self, point: Point) -> Jacobian:
        scale = broad_scale(self._problem, point.x)
        step = norm(self._kept.solve(point.f) / scale) if self._kept else np.inf
        self._is_stale = bool(step < REUSE_BELOW * self._last_step)
        if self._kept is None or not self._is_stale:
            self._kept = self._problem.jacobian(point.x)
            step = norm(self._kept.solve(point.f) / scale)
        self._last_step = step
        return self._kept

    def refresh(self) -> bool:
        self._kept = None
        return self._is_stale
