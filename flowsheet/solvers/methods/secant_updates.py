"""A source of Jacobians that evaluates few of them, and corrects each by the steps that follow.

After the step p has changed f by y, B becomes B + (y − Bp) vᵀ/(vᵀp), so that Bp = y. Here v = D⁻²p, which makes the
change the least one in the units D. Broyden's update takes the method's units. The scale-invariant one takes the
sizes that the unknowns have had, so that a change of units changes nothing else.

Weak spots: B is corrected along the steps only, so Bᵀf may be far from the true gradient.

References: J. R. Paloschi and J. D. Perkins, "An implementation of quasi-Newton methods for solving sets of nonlinear
equations" (1988), equation 2.8; for the guard, J. J. Moré and J. A. Trangenstein, "On the global convergence of
Broyden's method" (1976).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linalg.matrix import reciprocal
from flowsheet.solvers.linearisation import Linearisation, norm
from flowsheet.solvers.methods.loop import ExactJacobians
from flowsheet.solvers.problem import Point, Problem
from flowsheet.solvers.scaling import equilibrate

# This bounds the memory of the product form, and the rounding that builds up in either form.
MAX_UPDATES = 30
# An update leaves at least this fraction of the determinant.
MIN_DETERMINANT = 0.01
# Progress has stalled after this many steps in a row that each leave this fraction of the residual.
SLOW_STEPS, SLOW_FRACTION = 3, 0.9


def secant_update(jacobian: Jacobian, step: Floats, change: Floats, units: Floats) -> Jacobian | None:
    """The nearest B with B·step = change, or a part of that update if B would be all but singular.

    None if there is no such matrix, because `jacobian` is singular or the step is nothing.
    """
    relative = step / units
    length = np.float64(norm(relative))
    v = relative / length / units / length
    # The new determinant over the old.
    ratio = v @ jacobian.solve(change)
    if not np.isfinite(ratio):
        return None
    part = 1 if abs(ratio) >= MIN_DETERMINANT else (1 - math.copysign(MIN_DETERMINANT, ratio)) / (1 - ratio)
    return jacobian.updated(part * (change - jacobian @ step), v, units)


class Updates:
    """A source of Jacobians by secant updates, for any kind of step.

    `first` gives the first approximation, and `fresh` those after a stall. Both default to the exact Jacobian.
    `scaling` should be the method's, as it gives the units of Broyden's update.
    """

    def __init__(
        self,
        problem: Problem,
        first: Callable[[Point], Jacobian] | None = None,
        fresh: Callable[[Point], Jacobian] | None = None,
        scale_invariant: bool = False,
        *,
        scaling: Callable[[Problem, Point, Jacobian], Linearisation] = equilibrate,
    ) -> None:
        self._problem, self._scale_invariant, self._scaling = problem, scale_invariant, scaling
        self._first, self._fresh = first, fresh or ExactJacobians(problem).at
        self._last: tuple[Point, Jacobian] | None = None
        self._stale, self._slow_steps = False, 0
        self._sizes = np.zeros(len(problem.nominal))

    def at(self, point: Point) -> Jacobian:
        self._sizes = np.maximum(self._sizes, np.abs(point.x))
        jacobian: Jacobian | None
        if self._first:
            jacobian, self._first = self._first(point), None
        else:
            jacobian = self._updated_to(point)
        self._stale = jacobian is not None
        if jacobian is None:
            jacobian, self._slow_steps = self._fresh(point), 0
        self._last = point, jacobian
        return jacobian

    def refresh(self) -> bool:
        if self._stale:
            self._last = None
        return self._stale

    def _updated_to(self, point: Point) -> Jacobian | None:
        """The last Jacobian, updated, or None if it is time for a fresh one."""
        if self._last is None:
            return None
        earlier, jacobian = self._last
        model = self._scaling(self._problem, earlier, jacobian)
        slow = norm(model.rows * point.f) > SLOW_FRACTION * norm(model.f)
        self._slow_steps = self._slow_steps + 1 if slow else 0
        if self._slow_steps >= SLOW_STEPS or jacobian.updates >= MAX_UPDATES:
            return None
        units = 1 / reciprocal(self._sizes) if self._scale_invariant else model.columns
        return secant_update(jacobian, point.x - earlier.x, point.f - earlier.f, units)
