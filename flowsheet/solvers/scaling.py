"""The units in which a method measures steps and residuals."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linalg.matrix import reciprocal
from flowsheet.solvers.linearisation import Linearisation, broad_scale, evaluate, own_scale, signed_probe_vector
from flowsheet.solvers.problem import Point, Problem

# Sums with this many sets of signs stand in for |J⁻¹|, which would be dense.
SIGN_SAMPLES = 4
# An unknown's scale is at most this multiple of its start. A nearly singular Jacobian would make it any multiple.
WIDEST = 2


def unscaled(problem: Problem, point: Point, jacobian: Jacobian) -> Linearisation:
    ones = np.ones(jacobian.size)
    return Linearisation(point, jacobian, ones, ones)


def equilibrate(problem: Problem, point: Point, jacobian: Jacobian) -> Linearisation:
    """Scales each unknown by its size, and each equation by how much moves of that size would change it.

    The scales follow the point. That makes ‖f‖ a different measure at each step, so a run can circle; but scales that
    remember a distant start hide the equations that were large there, and fail more often.
    """
    return _rows_equilibrated(point, jacobian, broad_scale(problem, point.x))


def linearise(problem: Problem, x: Floats) -> Linearisation | None:
    """The equilibrated linear model at the point nearest to x inside the bounds, or None if f is undefined there."""
    point = evaluate(problem, x)
    return equilibrate(problem, point, problem.jacobian(point.x)) if point.defined else None


class Bauer:
    """The scaling that minimises the condition number: the unknowns once by |J⁻¹|e, the equations always by |J|e.

    Here e is the size of each equation's terms for the unknowns, and of each unknown for the equations. So the scales
    follow any change of units, even that of an unknown which starts at zero. An unknown that outgrows its scale is
    measured by its own size.

    Reference: equations 3.17 and 3.18 of Paloschi and Perkins (1988), who take them from F. L. Bauer.
    """

    def __init__(self) -> None:
        self._columns: Floats | None = None

    def __call__(self, problem: Problem, point: Point, jacobian: Jacobian) -> Linearisation:
        if self._columns is None:
            self._columns = _bauer_columns(problem, point, jacobian)
        return _rows_equilibrated(point, jacobian, np.maximum(self._columns, np.abs(point.x)))


def _bauer_columns(problem: Problem, point: Point, jacobian: Jacobian) -> Floats:
    x, own = np.abs(point.x), own_scale(problem, point.x)
    terms, balanced = jacobian.absolute_times(x) + np.abs(point.f), jacobian.scaled(np.ones(len(x)), own)
    responses = [balanced.solve(terms * signed_probe_vector(len(x), sample)) for sample in range(SIGN_SAMPLES)]
    columns = np.clip(own * np.abs(responses).max(axis=0), x, np.where(x > 0, WIDEST * x, np.inf))
    return np.where(np.isfinite(columns) & (columns > 0), columns, own)


def _rows_equilibrated(point: Point, jacobian: Jacobian, columns: Floats) -> Linearisation:
    sizes = jacobian.absolute_times(columns)
    return Linearisation(point, jacobian, reciprocal(np.where(sizes > 0, sizes, np.abs(point.f))), columns)
