"""Solves blocks from a start that is all but their root, as it is after initialisation.

Newton's method needs no safeguards there, and no tearing. One Jacobian serves for the last corrections and a second for
the convergence test, and many blocks can share both.

A column with very pure products can be singular to working precision: moving its composition front changes no residual.
Newton's step along such a direction is made of rounding errors, so there the shortest step that does as well is taken.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.convergence.criteria import ConvergenceResult, check_blocks_together, check_convergence
from flowsheet.solvers.convergence.refinement import (
    LONGEST_CORRECTION,
    Check,
    by_own_sizes,
    by_solution,
    finish,
    moving_traces,
    relative_length,
    with_traces_resolved,
)
from flowsheet.solvers.linearisation import (
    EPS,
    Linearisation,
    broad_scale,
    evaluate,
    norm,
    own_scale,
    signed_probe_vector,
)
from flowsheet.solvers.methods.driver import Iteration
from flowsheet.solvers.problem import Point
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.options import Options

# The first step may be this fraction of the unknowns' scale, and each later one this fraction of the step before.
LONGEST_STEP, CONTRACTION = 1e-3, 0.25
# Newton's step cannot be trusted if rounding alone could move an amount by more than this fraction of itself.
MAX_DRIFT = 1e-7
MAX_DAMPED_ROUNDS = 12


def solve_from_near(problem: BlockProblem, options: Options, *, is_one_block: bool) -> ConvergenceResult | None:
    """The root, which is left in the value vector; or None, with the start left there.

    Several blocks pass only at a root that is plainly regular.
    """
    start = problem.present()
    with np.errstate(all="ignore"):
        found = _root(problem, options, is_one_block)
    if found is None or not found.converged or (found.singular and not is_one_block):
        problem.move_to(start)
        return None
    problem.move_to(found.x)
    return found


def _root(problem: BlockProblem, options: Options, is_one_block: bool) -> ConvergenceResult | None:
    point, longest = evaluate(problem, problem.present()), LONGEST_STEP
    check = check_convergence if is_one_block else check_blocks_together
    while point.defined:
        model = by_solution(problem, point)
        if model.singular and not is_one_block:
            return None
        if not model.singular and _has_wrong_traces(problem, model):
            model = with_traces_resolved(problem, model, LONGEST_STEP, problem.lower >= 0)
            point = model.point
        if model.singular or _is_ill_determined(problem, model):
            return _by_damped_steps(problem, model, options, check)
        move, scale = model.columns * model.newton, broad_scale(problem, point.x)
        if not (length := relative_length(move, scale)) <= longest:
            return None
        point, longest = _after(problem, model, move, options), CONTRACTION * length
        if length <= LONGEST_CORRECTION and point.defined:
            return finish(problem, point, model, options.tol, check)
    return None


def _has_wrong_traces(problem: BlockProblem, model: Linearisation) -> bool:
    """Whether all else is close, but some traces are wrong even in their first digit, as after a rough solve."""
    if np.abs(model.f).max() <= LONGEST_STEP:
        return False
    is_close = relative_length(model.columns * model.newton, broad_scale(problem, model.point.x)) <= LONGEST_CORRECTION
    return is_close and bool((moving_traces(problem, model, 0.1) & (problem.lower >= 0) & (model.point.x > 0)).any())


def _is_ill_determined(problem: BlockProblem, model: Linearisation) -> bool:
    """Whether the equations all but hold, the traces' own included, and rounding alone would move an amount far.

    Unknowns that may change sign are left out, since those that should be zero are made of rounding errors.
    """
    if np.abs(model.f).max() > LONGEST_STEP:
        return False
    drift = EPS * model.jacobian.solve(signed_probe_vector(len(model.f), 0))
    return not (np.abs(drift) <= MAX_DRIFT)[(problem.lower >= 0) & (model.point.x > 0)].all()


def _by_damped_steps(
    problem: BlockProblem, model: Linearisation, options: Options, check: Check
) -> ConvergenceResult | None:
    """Damped steps leave alone what the equations hardly determine. A full step is taken only if they do not suffice."""
    for _ in range(MAX_DAMPED_ROUNDS):
        move = model.columns * model.regularised_solve(-model.f)
        if not relative_length(move, broad_scale(problem, model.point.x)) <= LONGEST_STEP:
            break
        point = _after(problem, model, move, options)
        if relative_length(move, model.columns) <= LONGEST_CORRECTION:
            if (found := check(problem, point.x, options.tol, model.jacobian)).converged or model.singular:
                return found
            move = model.correction(point.f)
            if not relative_length(move, broad_scale(problem, point.x)) <= LONGEST_STEP:
                break
            point = evaluate(problem, point.x + kept_inside(problem, point.x, move))
        if not point.defined:
            break
        model = by_own_sizes(problem, point, own_scale(problem, point.x))
    return None


def _after(problem: BlockProblem, model: Linearisation, move: Floats, options: Options) -> Point:
    """The point after a move, which counts as an iteration. Rounding in the move does not disturb an exact zero."""
    x = model.point.x
    move = np.where((x == 0) & (np.abs(move) < EPS * problem.nominal), 0.0, move)
    point = evaluate(problem, x + kept_inside(problem, x, move))
    problem.work.iterations += 1
    if options.observe:
        length = norm(move / broad_scale(problem, x))
        options.observe(Iteration("newton", problem.work.iterations, norm(point.f), length, length))
    return point
