"""A model's equations as a curve in y: its unknowns and, last, one input.

Holding any one part of y leaves a square system. At a turning point the one that holds the input is singular, but the
one that holds the fastest-moving unknown is regular, so every point can be solved and judged like any other root.

Reference: W. C. Rheinboldt, "Numerical analysis of parametrized nonlinear equations" (1986).
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.continuation.branch_test import are_alike
from flowsheet.solvers.convergence.refinement import SMALL, finish
from flowsheet.solvers.convergence.singular_roots import rounding_noise
from flowsheet.solvers.linearisation import Linearisation, evaluate, irregular
from flowsheet.solvers.scaling import automatic
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.block_triangular import Block
from flowsheet.steady.solve import Solution
from flowsheet.studies.parametric import Parametric, Root

NEWTON_STEPS = 10
CLOSE_ENOUGH = 1e-7
# As fractions of its nominal size: the least scale of any unknown, and of one that is zero or lost in rounding.
SMALLEST_SCALE, SCALE_OF_NOTHING = 1e-15, 1e-6
ABOVE_ROUNDING = 1e8
# As fractions of a range that holds zero: the least scale of the input, at first and at all.
FIRST_FOCUS, CLOSEST_FOCUS = 1e-2, 1e-30


class Station(NamedTuple):
    """A root that has been judged. `tangent` points onwards, at any length."""

    y: Floats
    tangent: Floats
    solution: Solution


class Curve:
    """`scale` is the largest that each unknown has been so far. For the input it is the range, but less close to zero."""

    def __init__(self, model: Parametric, first: Solution, ends: tuple[float, float]) -> None:
        width = ends[1] - ends[0]
        self._finest = FIRST_FOCUS * width if ends[0] <= 0 <= ends[1] else 0.0
        graph, start = model.system.graph, model.system.start
        self._model, self.slots = model, np.r_[model.unknowns, model.slots]
        self.input = len(model.unknowns)
        lower, upper = start.lower.copy(), start.upper.copy()
        lower[model.slots], upper[model.slots] = -np.inf, np.inf
        self._state = State(graph, start.values.copy(), lower, upper, start.guessed, start.nominal, model.work)
        self.nominal = np.r_[self._state.nominal(model.unknowns), width]
        self._state.values[:] = first.values
        self._equations = model.block.equations
        moving = graph.downstream_of(self.slots) & graph.upstream_of(self._equations) & graph.is_node
        self._lets = np.setdiff1d(np.flatnonzero(moving), self._equations)
        self._evaluator = Evaluator(graph, np.r_[self._lets, self._equations])
        self._holding = lru_cache(maxsize=4)(self._problem_holding)
        self.scale = np.r_[SMALLEST_SCALE * self.nominal[:-1], width]
        self.pass_through(first.values[self.slots])

    def pass_through(self, y: Floats) -> None:
        self.scale[:-1] = np.maximum(self.scale, np.abs(y))[:-1]

    def focus(self, p: float, last_move: float) -> None:
        """A range of 0..1 may hide its turning points at 1e-12."""
        self.scale[-1] = min(self.nominal[-1], max(5 * abs(p), 10 * abs(last_move), self._finest))

    def look_closer(self, p: float) -> bool:
        """Whether the input's scale could be made much finer. At once to go all the way would make passing zero endless."""
        before, self._finest = self.scale[-1], max(min(self._finest, abs(p)), CLOSEST_FOCUS * self.nominal[-1])
        self.focus(p, 0.0)
        return bool(self.scale[-1] < before / 10)

    def is_continued(self, here: Floats, there: Floats, held: int) -> bool:
        """As against being on another branch that runs close by."""
        if not self.input:
            return True
        first, second = self._linearised(here, held), self._linearised(there, held)
        return bool(first and second and are_alike(first, second)[0])

    def length(self, move: Floats) -> float:
        return float(np.abs(move / self.scale).max())

    def broad_length(self, move: Floats, y: Floats) -> float:
        """To which an unknown far below its nominal size adds little."""
        return float(np.abs(move / np.r_[np.maximum(np.abs(y), self.nominal)[:-1], self.nominal[-1]]).max())

    def bounds(self, y: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._model.bounds(y[-1:])
        return np.r_[lower, -np.inf], np.r_[upper, np.inf]

    def is_defined(self, y: Floats) -> bool:
        return self._linearised(y, self.input) is not None

    def corrected(self, y: Floats, held: int, along: Floats | None = None) -> tuple[Floats, Floats] | None:
        """A point very near the curve, and the tangent there, by Newton's method.

        The moves are at right angles to `along`, which is the pseudo-arclength condition. Without it, `held` stays put.
        """
        y, last = y.copy(), np.inf
        if not self.input:
            return y, np.ones(1)
        for _ in range(NEWTON_STEPS):
            if (model := self._linearised(y, held)) is None:
                return None
            (problem, free), point = self._holding(held), model.point
            y[free], move, tangent = point.x, np.zeros(len(y)), self._tangent(model, held)
            move[free] = model.correction(point.f)
            if along is not None:
                normal = along / self.scale**2
                move -= (normal @ move) / (normal @ tangent) * tangent
            problem.work.iterations += 1
            # The input may be far smaller than its range.
            length = max(self.length(move), abs(move[-1]) / max(abs(y[-1]), 1e-300))
            has_settled = max(self.broad_length(move, y), abs(move[-1]) / self.scale[-1]) <= SMALL and length > last / 2
            y[free] += kept_inside(problem, point.x, move[free])
            y[held] += move[held]
            if length <= CLOSE_ENOUGH or has_settled:
                return y, tangent
            if not np.isfinite(move).all():
                return None
            last = length
        return None

    def station(self, y: Floats, held: int, onwards: Floats, *, even_singular: bool = False) -> Station | None:
        """Polishes a point that has been `corrected`, and has it judged."""
        y, tangent, residual = y.copy(), np.ones(1), 0.0
        if self.input:
            if (model := self._linearised(y, held)) is None:
                return None
            (problem, free), point = self._holding(held), model.point
            tangent = self._tangent(model, held)
            blur = np.abs(model.correction(rounding_noise(problem.magnitudes(point.x)) * irregular(self.input)))
            verdict = finish(problem, point, model, self._model.options.tol)
            if not verdict.converged or (verdict.singular and not even_singular):
                return None
            y[free], residual = verdict.x, float(verdict.errors.max())
            lower, upper = self.bounds(y)
            if not ((lower <= y) & (y <= upper)).all():
                return None
            is_idle = (y[free] == 0) & (tangent[free] == 0)
            least = np.fmin(np.where(is_idle, np.inf, ABOVE_ROUNDING * blur), SCALE_OF_NOTHING * self.nominal[free])
            self.scale[free] = np.maximum(self.scale[free], least)
        tangent *= np.copysign(1, (tangent / self.scale) @ (onwards / self.scale))
        return Station(y, tangent, self._model.evaluated(Root(y[-1:], y[:-1]), residual))

    def _linearised(self, y: Floats, held: int) -> Linearisation | None:
        self._state.values[self.slots] = y
        problem, free = self._holding(held)
        problem.lower, problem.upper = (ends[free] for ends in self.bounds(y))
        point = evaluate(problem, y[free])
        return automatic(problem, point, problem.jacobian(point.x)) if point.defined else None

    def _problem_holding(self, held: int) -> tuple[BlockProblem, np.ndarray]:
        """The problem in the other parts, and which those are."""
        free = np.arange(self.input)
        free[free == held] = self.input
        return BlockProblem(self._state, Block(self._lets, self._equations, self.slots[free])), free

    def _tangent(self, model: Linearisation, held: int) -> Floats:
        """With 1 for the part that is held. The values must be those of the model's point."""
        changes, tangent = np.zeros(len(self._state.values)), np.ones(len(self.slots))
        changes[self.slots[held]] = 1
        self._evaluator.propagate(self._evaluator.gradient(self._state.values), changes)
        tangent[self._holding(held)[1]] = model.correction(changes[self._equations])
        return tangent
