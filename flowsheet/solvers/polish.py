"""The last few Newton corrections, which take a point that is nearly a root to machine precision."""

from __future__ import annotations

import numpy as np

from flowsheet.solvers.convergence import Verdict, judge
from flowsheet.solvers.linearisation import EPS, Linearisation, Point, broad_scale, evaluate, own_scale
from flowsheet.solvers.matrix import reciprocal
from flowsheet.solvers.problem import Problem, Vector

# A correction is taken on trust only below this fraction of the unknowns' scale.
SMALL = 1e-7
MOST_CORRECTIONS = 5


def is_close(problem: Problem, point: Point, model: Linearisation) -> bool:
    """Whether the point is worth finishing, by the linear model of a point nearby."""
    scale = broad_scale(problem, point.x)
    if _fraction(model.correction(point.f), scale) <= SMALL:
        return True
    # Rounding alone gives an ill-conditioned problem large corrections.
    terms = model.jacobian.absolute_times(np.abs(point.x) / model.columns)
    return bool((np.abs(model.rows * point.f) <= 100 * EPS * terms).all())


def finish(problem: Problem, point: Point, model: Linearisation, tol: float) -> Verdict:
    """The verdict after corrections with the factors at hand or, if those fall short, with new ones."""
    point = _corrected(problem, point, model)
    verdict = judge(problem, point.x, tol, model.jacobian)
    if verdict.converged:
        return verdict
    # Pivots chosen by the unknowns' own sizes keep the large ones' rounding errors out of trace amounts.
    jacobian, columns = problem.jacobian(point.x), own_scale(problem, point.x)
    model = Linearisation(point, jacobian, reciprocal(jacobian.absolute_times(columns)), columns)
    corrected = _corrected(problem, point, model)
    return verdict if corrected is point else judge(problem, corrected.x, tol, jacobian)


def _fraction(move: Vector, scale: Vector) -> float:
    return float((np.abs(move) / scale).max())


def _corrected(problem: Problem, point: Point, model: Linearisation) -> Point:
    scale = broad_scale(problem, point.x)
    correction = model.correction(point.f)
    for _ in range(MOST_CORRECTIONS):
        length = _fraction(correction, scale)
        if not length <= 10 * SMALL or (np.abs(correction) <= EPS / 2 * np.abs(point.x)).all():
            break
        candidate = evaluate(problem, point.x + correction)
        following = model.correction(candidate.f)
        # Trace amounts may still be contracting when the large unknowns are down to rounding.
        traces_moving = (np.abs(correction) > 1e3 * EPS * np.abs(point.x)).any()
        if not _fraction(following, scale) <= max(0.7 * length, 1e3 * EPS * traces_moving):
            break
        point, correction = candidate, following
    return point
