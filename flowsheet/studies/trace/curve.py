"""A model's equations as a curve in y, which holds its unknowns and, last, one input.

Holding any one entry of y leaves a square system, which is called local parameterisation. At a turning point the system
that holds the input is singular, but the one that holds the fastest-moving unknown is regular. So every point can be
solved, and pass the convergence test, like any other root.

Reference: W. C. Rheinboldt, "Numerical analysis of parametrized nonlinear equations" (1986).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.continuation.arclength import Curve
from flowsheet.solvers.continuation.branch_test import on_same_branch
from flowsheet.solvers.continuation.predictor_corrector import CurvePoint
from flowsheet.solvers.convergence.refinement import SMALL_CORRECTION, finish
from flowsheet.solvers.convergence.singular_roots import rounding_noise
from flowsheet.solvers.linearisation import Linearisation, probe_vector
from flowsheet.solvers.methods.corrector import Corrector, is_finite
from flowsheet.solvers.scaling import linearise
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Block
from flowsheet.steady.solve import Solution
from flowsheet.studies.parametric import Parametric, Root

# The corrector stops after a step of this length.
TRACE_TOLERANCE = 1e-7
# As fractions of its nominal size: the least scale of any unknown, and of one that is zero or lost in rounding.
SMALLEST_SCALE, SCALE_OF_ZERO = 1e-15, 1e-6
# An unknown's scale stays this many times above its rounding error.
ABOVE_ROUNDING = 1e8
# As fractions of a range that includes zero: the least scale of the input at first, and after it has been refined.
FIRST_INPUT_SCALE, MIN_INPUT_SCALE = 1e-2, 1e-30


@dataclass(frozen=True)
class SteadyPoint(CurvePoint):
    """A point of the curve that has passed the convergence test, with the model's solution there."""

    solution: Solution


class ModelCurve(Curve):
    """The steady states of a model with one input, which is the entry `input` of y.

    An unknown's `scale` is the largest that it has been so far. The input's is its range, or less when it is near zero.
    """

    def __init__(self, model: Parametric, first: Solution, ends: tuple[float, float]) -> None:
        width = ends[1] - ends[0]
        self._finest = FIRST_INPUT_SCALE * width if ends[0] <= 0 <= ends[1] else 0.0
        graph, start = model.system.graph, model.system.start
        self._model, self.slots = model, np.r_[model.unknowns, model.slots]
        self.input = len(model.unknowns)
        lower, upper = start.lower.copy(), start.upper.copy()
        lower[model.slots], upper[model.slots] = -np.inf, np.inf
        self._state = Workspace(graph, start.values.copy(), lower, upper, start.guessed, start.nominal, model.work)
        self.nominal = np.r_[self._state.nominal(model.unknowns), width]
        self._state.values[:] = first.values
        self._equations = model.block.equations
        moving = graph.downstream_of(self.slots) & graph.upstream_of(self._equations) & graph.is_node
        self._lets = np.setdiff1d(np.flatnonzero(moving), self._equations)
        self._evaluator = Evaluator(graph, np.r_[self._lets, self._equations])
        self.holding = lru_cache(maxsize=4)(self._problem_holding)
        self.scale = np.r_[SMALLEST_SCALE * self.nominal[:-1], width]
        self.widen_scale(first.values[self.slots])

    def widen_scale(self, y: Floats) -> None:
        """Makes each unknown's scale at least its size in y."""
        self.scale[:-1] = np.maximum(self.scale, np.abs(y))[:-1]

    def rescale_input(self, p: float, last_move: float) -> None:
        """Shrinks the input's scale as its value p nears zero, since a range of 0..1 may have a turning point at 1e-12."""
        self.scale[-1] = min(self.nominal[-1], max(5 * abs(p), 10 * abs(last_move), self._finest))

    def refine_input_scale(self, p: float) -> bool:
        """Lowers the least scale of the input to |p|, and says whether that has made the scale much finer.

        This waits until a step has failed, because a scale that always followed p would never let p pass through zero.
        """
        before, self._finest = self.scale[-1], max(min(self._finest, abs(p)), MIN_INPUT_SCALE * self.nominal[-1])
        self.rescale_input(p, 0.0)
        return bool(self.scale[-1] < before / 10)

    def on_same_branch(self, here: Floats, there: Floats, held: int) -> bool:
        """False if the second point is on another branch that runs close by."""
        if not self.input:
            return True
        first, second = self.linearised(here, held), self.linearised(there, held)
        return bool(first and second and on_same_branch(first, second)[0])

    def scale_at(self, y: Floats) -> Floats:
        return self.scale

    def distance(self, move: Floats, y: Floats | None = None) -> float:
        return float(np.abs(move / self.scale).max())

    def nominal_distance(self, move: Floats, y: Floats) -> float:
        """The length of a move in a measure to which an unknown far below its nominal size adds little."""
        return float(np.abs(move / np.r_[np.maximum(np.abs(y), self.nominal)[:-1], self.nominal[-1]]).max())

    def bounds(self, y: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._model.bounds(y[-1:])
        return np.r_[lower, -np.inf], np.r_[upper, np.inf]

    def is_defined(self, y: Floats) -> bool:
        return self.linearised(y, self.input) is not None

    def fastest(self, direction: Floats) -> int:
        """The entry of y that moves fastest, which is the one to hold."""
        return int(np.argmax(np.abs(direction / self.scale)))

    def corrector(self, direction: Floats, length: float) -> Corrector:
        return _LocalCorrector(self, self.fastest(direction))

    def corrected(self, y: Floats, held: int) -> CurvePoint | None:
        """The point of the curve near y that has the same entry `held`, or None."""
        corrector = _LocalCorrector(self, held)
        found = corrector.correct(y)
        return None if found is None else CurvePoint(found, corrector.tangent)

    def steady_point(self, y: Floats, held: int, onwards: Floats, *, even_singular: bool = False) -> SteadyPoint | None:
        """Refines a corrected point and tests its convergence. Its tangent is turned to agree with `onwards`."""
        y, tangent, residual = y.copy(), np.ones(1), 0.0
        if self.input:
            if (model := self.linearised(y, held)) is None:
                return None
            (problem, free), point = self.holding(held), model.point
            tangent = self.tangent(model, held)
            uncertainty = np.abs(
                model.correction(rounding_noise(problem.magnitudes(point.x)) * probe_vector(self.input))
            )
            convergence = finish(problem, point, model, self._model.options.tol)
            if not convergence.converged or (convergence.singular and not even_singular):
                return None
            y[free], residual = convergence.x, float(convergence.errors.max())
            lower, upper = self.bounds(y)
            if not ((lower <= y) & (y <= upper)).all():
                return None
            is_idle = (y[free] == 0) & (tangent[free] == 0)
            least = np.fmin(np.where(is_idle, np.inf, ABOVE_ROUNDING * uncertainty), SCALE_OF_ZERO * self.nominal[free])
            self.scale[free] = np.maximum(self.scale[free], least)
        tangent *= np.copysign(1, (tangent / self.scale) @ (onwards / self.scale))
        return SteadyPoint(y, tangent, self._model.evaluated(Root(y[-1:], y[:-1]), residual))

    def linearised(self, y: Floats, held: int) -> Linearisation | None:
        self._state.values[self.slots] = y
        problem, free = self.holding(held)
        problem.lower, problem.upper = (ends[free] for ends in self.bounds(y))
        return linearise(problem, y[free])

    def _problem_holding(self, held: int) -> tuple[BlockProblem, Ints]:
        """The square problem in the other entries of y, and the places of those entries."""
        free = np.arange(self.input)
        free[free == held] = self.input
        return BlockProblem(self._state, Block(self._lets, self._equations, self.slots[free])), free

    def tangent(self, model: Linearisation, held: int) -> Floats:
        """The tangent whose held entry is 1. The value vector must be at the point of the linear model."""
        changes, tangent = np.zeros(len(self._state.values)), np.ones(len(self.slots))
        changes[self.slots[held]] = 1
        self._evaluator.propagate(self._evaluator.gradient(self._state.values), changes)
        tangent[self.holding(held)[1]] = model.correction(changes[self._equations])
        return tangent


class _LocalCorrector(Corrector):
    """The corrector in y, whose linear algebra is that of the square problem with one entry of y held."""

    def __init__(self, curve: ModelCurve, held: int) -> None:
        problem, self._free = curve.holding(held)
        super().__init__(problem, is_finite, TRACE_TOLERANCE)
        self._curve, self._held = curve, held

    def correct(self, y: Floats, normal: Floats | None = None) -> Floats | None:
        # In a model with no unknowns, every value of the input is on the curve.
        self.tangent = np.ones(1)
        return super().correct(y, normal) if len(self._free) else y

    def newton_step(self, y: Floats) -> tuple[Floats, Floats] | None:
        if (model := self._curve.linearised(y, self._held)) is None:
            return None
        self.problem.work.iterations += 1
        y, step, self.tangent = y.copy(), np.zeros(len(y)), self._curve.tangent(model, self._held)
        y[self._free], step[self._free] = model.point.x, model.correction(model.point.f)
        return y, step

    def length(self, y: Floats, step: Floats) -> float:
        # The input may be far smaller than its range, so it is measured against itself too.
        return max(self._curve.distance(step), abs(step[-1]) / max(abs(y[-1]), 1e-300))

    def advance(self, y: Floats, step: Floats) -> Floats:
        moved = y + step
        moved[self._free] = super().advance(y[self._free], step[self._free])
        return moved

    def has_converged(self, y: Floats) -> bool:
        """A trace amount may be lost in rounding, so it is enough that the steps are small and no longer shrink."""
        curve, (before, last) = self._curve, [np.inf, *self.lengths][-2:]
        is_small = max(curve.nominal_distance(self.step, y), abs(self.step[-1]) / curve.scale[-1]) <= SMALL_CORRECTION
        return last <= self.tol or (is_small and last > before / 2)
