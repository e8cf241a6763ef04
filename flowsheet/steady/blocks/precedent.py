"""Solves a problem with the root and the factors of a like one, its precedent.

Broyden's method runs from the precedent's root, on its factors. That could be another root than the guess points to,
so Newton's steps from the problem's own guess are followed too, until it is plain where they lead. Those steps use the
precedent's factors as well, wherever a difference shows that they serve. Nothing here decides convergence.

Reference for the recursion: C. T. Kelley, "Iterative Methods for Linear and Nonlinear Equations" (1995), section 7.3.
"""

from __future__ import annotations

from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import kept_inside
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import Point, broad_scale, evaluate, norm, own_scale
from flowsheet.solvers.problem import Problem

MOST_BROYDEN_STEPS, MOST_REFRESHES, MOST_NEWTON_STEPS = 15, 2, 6
# Relative steps: after the first the next is lost in rounding, and below the second rounding may stop them shrinking.
LAST_STEP, NOISY_STEP = 1e-13, 1e-9
# A Newton step leads to a root if it leaves this fraction of the way. Towards the farther of two roots of a parabola
# it always leaves more than half.
WAY_LEFT = 0.35
# A step of this fraction of the way is settling on something else.
SETTLING = 0.01
# Old factors serve for a step if they put it out by no more than this fraction.
STEP_ERROR = 0.1


class Lead(Enum):
    """Where Newton's steps from a guess go. They lead nowhere once one is longer than the last."""

    THERE = auto()
    ELSEWHERE = auto()
    NOWHERE = auto()


class Precedent(NamedTuple):
    """`trail` holds the Jacobians of the first Newton steps from its guess."""

    guess: Floats
    root: Floats
    jacobian: Jacobian
    trail: list[Jacobian]


def root_near(problem: Problem, precedent: Precedent) -> Point | None:
    """A point that is a root but for rounding, if the steps close in on one."""
    point, jacobian = evaluate(problem, precedent.root), precedent.jacobian
    for _ in range(MOST_REFRESHES + 1):
        reached, has_settled = _broyden(problem, point, jacobian)
        if has_settled:
            return reached
        if not reached.defined:
            break
        point, jacobian = reached, _balanced_jacobian(problem, reached.x)
    return None


def _broyden(problem: Problem, point: Point, jacobian: Jacobian) -> tuple[Point, bool]:
    """The point from which the step was shortest, and whether that is as close as rounding allows."""
    scale, own = broad_scale(problem, point.x), own_scale(problem, point.x)
    steps: list[tuple[Floats, float]] = []
    best, shortest = point, np.inf
    for _ in range(MOST_BROYDEN_STEPS):
        step = jacobian.estimate(-point.f) / scale
        for (earlier, square), (later, _) in pairwise(steps):
            step += later * (earlier @ step / square)
        if steps:
            step /= 1 - steps[-1][0] @ step / steps[-1][1]
        move, square = scale * step, float(step @ step)
        if not square < shortest:
            return best, bool(shortest <= NOISY_STEP**2)
        best, shortest = point, square
        steps.append((step, square))
        problem.work.iterations += 1
        point = evaluate(problem, point.x + move)
        if square <= NOISY_STEP**2 and (np.abs(move) <= LAST_STEP * own).all():
            return point, True
    return point, False


def trail_to(problem: Problem, start: Point, root: Floats, known: list[Jacobian]) -> tuple[Lead, list[Jacobian]]:
    """Whether Newton's steps lead from the start to the root, and the Jacobians of those that it took to tell."""
    scale, point, longest, trail = broad_scale(problem, root), start, np.inf, []
    for number in range(MOST_NEWTON_STEPS):
        step = _checked_step(problem, point, known[number], scale) if number < len(known) else None
        trail.append(_balanced_jacobian(problem, point.x) if step is None else known[number])
        step = trail[-1].solve(-point.f) if step is None else step
        length, way = norm(step / scale), norm((point.x - root) / scale)
        if not length < longest:
            return Lead.NOWHERE, trail
        x = point.x + kept_inside(problem, point.x, step)
        if norm((x - root) / scale) <= WAY_LEFT * way:
            return Lead.THERE, trail
        if length < SETTLING * way:
            break
        point, longest = evaluate(problem, x), length
    return Lead.ELSEWHERE, trail


def _checked_step(problem: Problem, point: Point, jacobian: Jacobian, scale: Floats) -> Floats | None:
    """The Newton step by another Jacobian, corrected once by the true derivative along it; None if that changed it much."""
    step = jacobian.estimate(-point.f)
    length = norm(step / scale)
    fraction = 1e-6 / max(length, 1e-6)
    derivative = (evaluate(problem, point.x + fraction * step).f - point.f) / fraction
    correction = jacobian.estimate(-point.f - derivative)
    return step + correction if norm(correction / scale) <= STEP_ERROR * length else None


def _balanced_jacobian(problem: Problem, x: Floats) -> Jacobian:
    """Factorised with the pivots that the unknowns' sizes choose."""
    jacobian = problem.jacobian(x)
    jacobian.scaled(np.ones(len(x)), broad_scale(problem, x)).solve(np.zeros(len(x)))
    return jacobian
