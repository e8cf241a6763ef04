"""Continuation on some of a model's equations: in `ramp`, from a start that is no root, or to design specifications."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.continuation.manifold import Descent
from flowsheet.steady.attempts import Shortfall
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.initialisation.scan import FACTORS, TEMPERATURE_FACTORS, Solver, scan
from flowsheet.steady.initialisation.specifications import DesignSpecifications
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.system.plant import ModelInstance

MAX_ITERATIONS = 80
# The iterations that a whole scan may take, and one of its moves.
MAX_SCAN_ITERATIONS, MAX_MOVE_ITERATIONS = 600, 25
# A held value has run off once it has grown, or has come nearer to a bound, by this factor.
RUN_OFF = 100
# How many of the worst equations a repair looks at.
MAX_REPAIRED = 20
_DIFFERENCE = 1e-7


class HeldFamily:
    """A block whose parameters are some `held` slots, and last the share s of its first residuals that is still left.

    Bringing s from 1 to 0 is a Newton homotopy. `prelude` holds the lets that the block reads from outside.
    """

    def __init__(self, shared: InitialisationState, problem: BlockProblem, held: Ints, prelude: Ints) -> None:
        state, graph, (lets, equations, unknowns) = shared.state, shared.system.graph, problem.block
        self.problem, self.held, self._values, self._slots = problem, held, shared.values, np.r_[unknowns, held]
        self.lower, self.upper = np.r_[state.lower[self._slots], -np.inf], np.r_[state.upper[self._slots], np.inf]
        self.nominal = np.r_[state.nominal(self._slots), 1.0]
        nodes = np.r_[prelude, lets, equations]
        is_moved = graph.moved_by(held, nodes) if len(held) else np.zeros(len(nodes), bool)
        self._prelude, self._moved = (
            Evaluator(graph, prelude[is_moved[: len(prelude)]]),
            Evaluator(graph, nodes[is_moved]),
        )
        self._shared, self._shift = shared, np.zeros(len(equations))

    def start(self, *, shifted: bool) -> Floats:
        """The present values as a point. With `shifted`, it is a root whatever their residuals are."""
        y, self._shift = np.r_[self._values[self._slots], float(shifted)], np.zeros(len(self._shift))
        if shifted:
            self._shift = np.nan_to_num(self.residual(y))
        return y

    def free(self, *, shifted: bool) -> Ints:
        return np.arange(len(self.problem.nominal), len(self._slots) + shifted)

    def scan_factors(self) -> list[Floats]:
        names = self._shared.system.names
        return [TEMPERATURE_FACTORS if names.variable(slot).si_unit == "K" else FACTORS for slot in self.held.tolist()]

    def store(self, y: Floats) -> None:
        self._values[self._slots] = y[:-1]

    def residual(self, y: Floats) -> Floats:
        self.store(y)
        self._prelude.evaluate(self._values)
        self.problem.forget_point()
        return self.problem.residual(y[: len(self._shift)]) - y[-1] * self._shift

    def parameter_derivatives(self, y: Floats, which: Ints) -> list[Floats]:
        return [self._by_held(y, k) if k < len(self._slots) else -self._shift for k in which.tolist()]

    def repaired(self, y: Floats) -> Floats | None:
        """The point after the `retry` of the models whose equations are furthest out.

        An absent phase's equations jump where its root of the equation of state appears, and a flash finds the new one.
        """
        system, (_, equations, unknowns) = self._shared.system, self.problem.block
        errors = np.nan_to_num(np.abs(self.residual(y)) / self.problem.magnitudes(y[: len(unknowns)]).size)
        worst = equations[np.argsort(-errors)[: min(MAX_REPAIRED, np.count_nonzero(errors > 0.1 * errors.max()))]]
        parts = {system.names.instance_of(slot) for slot in worst.tolist()}
        slots = np.intersect1d(
            joined([own for part in parts for own in ModelInstance(*part).variables().values()]), unknowns
        )
        if len(slots := slots[system.start.has_retry(slots)]) == 0 or not system.start.guesses_itself[slots].any():
            return None
        self._shared.retry(slots)
        return np.r_[self._values[self._slots], y[-1]]

    def _by_held(self, y: Floats, k: int) -> Floats:
        values, nodes, equations = self._values, self._moved.nodes, self.problem.block.equations
        kept, before = values[nodes], values[equations]
        step = _DIFFERENCE * (abs(y[k]) if y[k] and self.lower[k] >= 0 else max(abs(y[k]), self.nominal[k]))
        step = step if y[k] + step <= self.upper[k] else -step
        values[self._slots[k]] = y[k] + step
        self._moved.evaluate(values)
        derivative = (values[equations] - before) / step
        values[nodes], values[self._slots[k]] = kept, y[k]
        return derivative


def continue_in_ramp(shared: InitialisationState, problem: BlockProblem) -> bool:
    """From a root at `ramp` = 0 to one at 1, through any turning point. The values are left at the last point reached."""
    assert shared.system.ramp is not None
    family = HeldFamily(shared, problem, np.array([shared.system.ramp]), np.zeros(0, np.intp))
    family.lower[-2], family.upper[-2] = 0, 1
    descent = Descent(family, lambda y: y[-2:-1] - 1, family.free(shifted=False), onward=True)
    has_arrived = descent.run(start := family.start(shifted=False), MAX_ITERATIONS)
    family.residual(start if descent.best is None else descent.best)
    return has_arrived


class Continuation:
    """Moves a family's held values until the specifications are met. With `shifted`, its residuals go to zero as well.

    Each method leaves the values at the best point found so far.
    """

    def __init__(self, family: HeldFamily, specifications: DesignSpecifications | None, *, shifted: bool) -> None:
        self.family, self._specifications, self._shifted = family, specifications, shifted
        self._first = family.start(shifted=shifted)
        self._free = family.free(shifted=shifted)
        self._best, self._least, self._has_scanned = self._first, np.inf, False

    @property
    def problem(self) -> BlockProblem:
        return self.family.problem

    @property
    def has_closed(self) -> bool:
        """Whether the best point is a root of the family's own equations."""
        return self._least < np.inf and abs(self._best[-1]) < 1e-3

    def descend(self, max_iterations: int = MAX_ITERATIONS, start: Floats | None = None) -> bool:
        is_curve = self._specifications is None and len(self._free) == 1
        descent = Descent(self.family, self._errors, self._free, onward=is_curve)
        has_arrived = descent.run(self._first if start is None else start, max_iterations)
        if descent.best is not None and (has_arrived or descent.error < self._least):
            self._best, self._least = descent.best, descent.error
        self.family.residual(self._best)
        return has_arrived

    def scan(self, solved_at: Solver) -> bool:
        """The fall-back of `descend`."""
        family, work = self.family, self.problem.work
        limit = work.iterations + MAX_SCAN_ITERATIONS

        def within_limit(near: Floats, k: int, setting: float) -> Floats | None:
            return solved_at(near, k, setting) if work.iterations < limit else None

        positions = dict(zip(self._free.tolist(), family.scan_factors(), strict=False))
        for start in scan(family, self._errors, within_limit, self._first, positions, lambda: self._least):
            if self.descend(start=start):
                return True
            if work.iterations > limit:
                break
        family.residual(self._best)
        self._has_scanned = work.iterations <= limit
        return False

    def shortfall(self) -> Shortfall:
        """At the present values, which must be a root at the best point's held values."""
        assert self._specifications is not None
        family, positions = self.family, self._free[: len(self.family.held)]
        first, best = self._first[positions], self._best[positions]
        gap = np.minimum(best - family.lower[positions], family.upper[positions] - best)
        is_at_limit = (np.abs(best) > RUN_OFF * np.maximum(np.abs(first), family.nominal[positions])) | (
            gap * RUN_OFF < np.abs(first)
        )
        errors = np.abs(self._specifications.errors())
        is_missed = errors > 0.01 * errors.max()
        reached, wanted = self._specifications.sides()[:, is_missed]
        return Shortfall(
            self._specifications.slots[is_missed],
            reached,
            wanted,
            family.held,
            best,
            family.held[is_at_limit & self._has_scanned],
        )

    def _moved(self, near: Floats, k: int, setting: float) -> Floats | None:
        size = max(abs(setting), abs(near[k]))
        move = Descent(self.family, lambda y: (y[k : k + 1] - setting) / size, np.array([k]), onward=True)
        return move.best if move.run(near, MAX_MOVE_ITERATIONS) else None

    def moved_or_restarted(self, make_pass: Callable[[], None], near: Floats, k: int, setting: float) -> Floats | None:
        """Where continuation is lost, as it may be at a phase boundary, a pass through the units makes a fresh start."""
        if (moved := self._moved(near, k, setting)) is not None:
            return moved
        family = copy(self.family)
        family.store(np.where(np.arange(len(near)) == k, setting, near))
        make_pass()
        closing = Descent(family, lambda y: y[-1:], np.array([len(near) - 1]), onward=True)
        return closing.best if closing.run(family.start(shifted=True), MAX_MOVE_ITERATIONS) else None

    def _errors(self, y: Floats) -> Floats:
        self.family.store(y)
        return np.r_[self._specifications.errors() if self._specifications else [], y[-1:] if self._shifted else []]
