"""Tells a root from a residual that comes within rounding of zero and then jumps away, as x − floor(x) − 1 does.

Weak spot: where rounding makes f exactly zero, a jump is seen only if it lies at zero or at a round number.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.linearisation import EPS, Linearisation, evaluate, visible_stretch
from flowsheet.solvers.problem import Problem

# A change of this fraction of an equation's size, over a move near rounding, is a jump unless the derivatives explain it.
JUMP = 1e-6
# A number is nearly round within this fraction of itself, and nearly zero within this fraction of its nominal size.
NEARLY = 1e-13
# A move of more than this fraction of an unknown is no longer near rounding.
NEAREST = 1e-9


def ends_at_jump(problem: Problem, model: Linearisation, size: Floats, together: bool = False) -> bool:
    """Whether f jumps right beside a point whose residuals are negligible beside the `size` of their terms.

    If several blocks are tested `together`, what would excuse one of them does not excuse the others.
    """
    return (
        _after_step(problem, model, size, together)
        or _at_round_number(problem, model, size)
        or _at_zero(problem, model, size, together)
    )


def _jumps(problem: Problem, model: Linearisation, size: Floats, x: Floats) -> Flags:
    nearby = evaluate(problem, x)
    explained = model.jacobian.absolute_times(np.abs(nearby.x - model.point.x) / model.columns) / model.rows
    return (np.abs(nearby.f - model.point.f) > JUMP * size + 1e3 * explained) & (size > 0)


def _after_step(problem: Problem, model: Linearisation, size: Floats, together: bool) -> bool:
    x, f = model.point
    if not f.any():
        return False
    step = model.columns * model.newton
    move = visible_stretch(x, step, model.columns) * step
    if together:
        # Each unknown's step must show in its own last digits.
        move = np.sign(step) * np.clip(100 * np.abs(step), 100 * EPS * np.abs(x), NEAREST * model.columns)
    if not (np.abs(move) <= NEAREST * model.columns).all():
        return False
    return bool((_jumps(problem, model, size, x + move) & (f != 0)).any())


def _at_round_number(problem: Problem, model: Linearisation, size: Floats) -> bool:
    x = model.point.x
    unit = 10.0 ** np.clip(9 - np.floor(np.log10(model.columns)), 0, 22)
    rounded = np.round(x * unit) / unit
    rounded = np.where(np.abs(rounded - x) <= NEARLY * np.abs(x), rounded, x)
    return bool((rounded != x).any() and _jumps(problem, model, size, rounded).any())


def _at_zero(problem: Problem, model: Linearisation, size: Floats, together: bool) -> bool:
    """Whether halving the tiny unknowns changes nothing, yet zeroing them does. A real trace amount would matter to both."""
    x, f = model.point
    tiny = (x != 0) & (np.abs(x) <= NEARLY * problem.nominal)
    if not tiny.any():
        return False
    halved, zeroed = (evaluate(problem, np.where(tiny, fraction * x, x)) for fraction in (0.5, 0.0))
    if (halved.x == x).all() or not zeroed.defined or not (together or (halved.f == f).all()):
        return False
    changes = np.where(halved.f == f, np.abs(zeroed.f - f), 0.0)
    if together:
        # The rounding error in a trace's own equation may stay the same by chance.
        changes[changes <= JUMP * size] = 0.0
    return bool(changes.any() and (changes > JUMP * problem.magnitudes(zeroed.x).size).any())
