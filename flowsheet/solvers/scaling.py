"""The units in which a method measures steps and residuals."""

from __future__ import annotations

import numpy as np

from flowsheet.solvers.jacobian import Jacobian
from flowsheet.solvers.linearisation import Linearisation, Point, broad_scale
from flowsheet.solvers.matrix import reciprocal
from flowsheet.solvers.problem import Problem


def unscaled(problem: Problem, point: Point, jacobian: Jacobian) -> Linearisation:
    ones = np.ones(jacobian.size)
    return Linearisation(point, jacobian, ones, ones)


def automatic(problem: Problem, point: Point, jacobian: Jacobian) -> Linearisation:
    """Each unknown by its size, and each equation by how much moves of that size would change it.

    The scales follow the point. That makes ‖f‖ a different measure at each step, so a run can circle; but scales that
    remember a distant start hide the equations that were large there, and fail more often.
    """
    columns = broad_scale(problem, point.x)
    sizes = jacobian.absolute_times(columns)
    return Linearisation(point, jacobian, reciprocal(np.where(sizes > 0, sizes, np.abs(point.f))), columns)
