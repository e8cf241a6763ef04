"""The last few Newton corrections, which take a point that is nearly a root to machine precision."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.convergence.criteria import ConvergenceResult, check_convergence
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linalg.matrix import reciprocal
from flowsheet.solvers.linearisation import EPS, Linearisation, broad_scale, evaluate, own_scale
from flowsheet.solvers.problem import Point, Problem

# A point is ready for refinement when its Newton correction is below this fraction of the unknowns' scale.
SMALL_CORRECTION = 1e-7
LONGEST_CORRECTION = 10 * SMALL_CORRECTION
# So many chord corrections are made. More follow, up to the second figure, while a trace amount is still converging.
USUAL_CORRECTIONS, MAX_CORRECTIONS = 5, 20
# Trace amounts are corrected for as long as every TRACE_STEPS steps shrink their corrections by the factor TRACE_GAIN.
TRACE_STEPS, TRACE_GAIN, MAX_TRACE_STEPS = 4, 0.5, 100

Check = Callable[[Problem, Floats, float, Jacobian | None], ConvergenceResult]


def finish(
    problem: Problem, point: Point, model: Linearisation, tol: float, check: Check = check_convergence
) -> ConvergenceResult:
    """Refines a point and tests its convergence: with the factors of `model` or, if those fall short, with new ones."""
    point = _corrected(problem, point, model)
    convergence = check(problem, point.x, tol, model.jacobian)
    if convergence.converged:
        return convergence
    # Pivots chosen by the unknowns' own sizes keep the large ones' rounding errors out of trace amounts.
    model = by_own_sizes(problem, point, own_scale(problem, point.x))
    corrected = _corrected(problem, point, model)
    if corrected is not point:
        convergence = check(problem, corrected.x, tol, model.jacobian)
    if convergence.converged:
        return convergence
    resolved = _with_traces_resolved(problem, corrected, model, tol)
    if resolved is not corrected and (last := check(problem, resolved.x, tol, None)).converged:
        return last
    return convergence


def by_own_sizes(problem: Problem, point: Point, columns: Floats) -> Linearisation:
    """The linear model at a point, with the unknowns scaled by `columns` and the equations to suit."""
    jacobian = problem.jacobian(point.x)
    return Linearisation(point, jacobian, reciprocal(jacobian.absolute_times(columns)), columns)


def _with_traces_resolved(problem: Problem, point: Point, model: Linearisation, tol: float) -> Point:
    """Newton steps in which each trace amount is measured against itself, and not against the large unknowns.

    A trace amount may still be too large by dozens of decades when all else has converged. One step removes sixteen
    decades at most, and it only halves an amount whose square is given, as by an equilibrium constant. A method cannot
    be relied on for those steps, because in its scaling they are below the rounding errors of the large unknowns.
    """
    trace_moves: list[float] = []
    for _ in range(MAX_TRACE_STEPS):
        move, scale = model.correction(point.f), broad_scale(problem, point.x)
        moving = (np.abs(point.x) <= SMALL_CORRECTION * scale) & (np.abs(move) > tol / 10 * np.abs(point.x))
        trace_moves.append(relative_length(move * moving, scale))
        # The first correction may come from the Jacobian of an earlier point, so its length is not compared.
        has_stalled = (
            len(trace_moves) > TRACE_STEPS + 1 and trace_moves[-1] > TRACE_GAIN * trace_moves[-1 - TRACE_STEPS]
        )
        if not moving.any():
            return _corrected(problem, point, model)
        if has_stalled or not relative_length(move, scale) <= LONGEST_CORRECTION:
            return point
        if not (following := evaluate(problem, point.x + move)).defined:
            return point
        point = following
        # A trace that the step has taken to zero is smaller than it was, not of its nominal size.
        model = by_own_sizes(problem, point, np.maximum(np.abs(point.x), np.maximum(EPS * model.columns, 1e-290)))
    return point


def relative_length(move: Floats, scale: Floats) -> float:
    """The largest entry of a move, as a fraction of its scale."""
    return float((np.abs(move) / scale).max())


def _corrected(problem: Problem, point: Point, model: Linearisation) -> Point:
    """The point after small chord corrections, for as long as they shrink. It is the same object if none was made."""
    scale = broad_scale(problem, point.x)
    correction = model.correction(point.f)
    for number in range(MAX_CORRECTIONS):
        length = relative_length(correction, scale)
        if not length <= LONGEST_CORRECTION or (np.abs(correction) <= EPS / 2 * np.abs(point.x)).all():
            break
        candidate = evaluate(problem, point.x + correction)
        following = model.correction(candidate.f)
        # Trace amounts may still be contracting when the large unknowns are down to rounding.
        traces_moving = (np.abs(correction) > 1e3 * EPS * np.abs(point.x)).any()
        if not relative_length(following, scale) <= max(0.7 * length, 1e3 * EPS * traces_moving):
            break
        own = own_scale(problem, point.x)
        if number >= USUAL_CORRECTIONS and not relative_length(following, own) < relative_length(correction, own) / 4:
            break
        point, correction = candidate, following
    return point
