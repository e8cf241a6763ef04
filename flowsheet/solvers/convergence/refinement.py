"""The last few Newton corrections, which take a point that is nearly a root to machine precision."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.convergence.criteria import ConvergenceResult, check_convergence
from flowsheet.solvers.convergence.singular_roots import DENORMAL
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
# A step has cancelled a trace if it leaves this fraction of it, and has outgrown its scale if it is this many times that.
CANCELLED, OUTGROWN = 1e-12, 1e4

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
    model = with_traces_resolved(problem, by_solution(problem, corrected), tol)
    resolved = _corrected(problem, model.point, model)
    if resolved is not corrected and (last := check(problem, resolved.x, tol, None)).converged:
        return last
    return convergence


def by_own_sizes(problem: Problem, point: Point, columns: Floats) -> Linearisation:
    """The linear model at a point, with the unknowns scaled by `columns` and the equations to suit."""
    jacobian = problem.jacobian(point.x)
    return Linearisation(point, jacobian, reciprocal(jacobian.absolute_times(columns)), columns)


def by_solution(problem: Problem, point: Point) -> Linearisation:
    """The linear model whose step is accurate in every trace amount, where each is measured against itself.

    A zero is taken for a trace as small as any other. If the step proves a scale far too small, the step's own size is
    taken instead, or rounding in that trace would spoil the rest.
    """
    columns = own_scale(problem, point.x)
    columns[point.x == 0] = columns.min()
    model = by_own_sizes(problem, point, columns)
    if not (np.abs(model.exact_step) <= OUTGROWN).all():
        model = by_own_sizes(
            problem,
            point,
            own_scale(problem, point.x) if model.singular else columns * np.maximum(np.abs(model.exact_step), 1),
        )
    return model


def moving_traces(problem: Problem, model: Linearisation, tol: float) -> Flags:
    """The trace amounts that Newton's step would move by more than this fraction of themselves."""
    x, move = np.abs(model.point.x), np.abs(model.columns * model.newton)
    return (x <= SMALL_CORRECTION * broad_scale(problem, x)) & (move > tol * x + DENORMAL)


def with_traces_resolved(
    problem: Problem, model: Linearisation, tol: float, among: Flags | bool = True
) -> Linearisation:
    """The model after Newton steps that are taken for as long as any trace amount, `among` those flagged, still moves.

    A trace amount may still be too large by dozens of decades when all else has converged. One step removes sixteen
    decades at most, and it only halves an amount whose square is given, as by an equilibrium constant. A method cannot
    be relied on for those steps, because in its scaling they are below the rounding errors of the large unknowns.
    """
    progress: list[tuple[float, int]] = []
    for _ in range(MAX_TRACE_STEPS):
        x, move, moving = model.point.x, model.columns * model.newton, among & moving_traces(problem, model, tol / 10)
        scale = broad_scale(problem, x)
        progress.append((relative_length(move * moving, scale), int(moving.sum())))
        # Either the largest move must shrink, or the number of traces that move.
        has_stalled = len(progress) > TRACE_STEPS and all(
            now > TRACE_GAIN * before for now, before in zip(progress[-1], progress[-1 - TRACE_STEPS], strict=True)
        )
        if not moving.any() or has_stalled or not relative_length(move, scale) <= LONGEST_CORRECTION:
            break
        # What is left of a trace that the step cancels is rounding. From zero, the next step finds its true size.
        point = evaluate(problem, np.where(moving & (np.abs(x + move) < CANCELLED * np.abs(x)), 0.0, x + move))
        if not point.defined and not (point := evaluate(problem, x + move)).defined:
            break
        model = by_solution(problem, point)
    return model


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
