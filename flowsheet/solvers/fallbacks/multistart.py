"""Multistart: short runs from seeded random starts, which spread outwards from the guess.

A guess can be wrong in several ways, so the starts take turns: a shift of each unknown, a factor on each, one factor
on all, and a draw from the bounds that forgets the guess. Each run measures the unknowns by its own start, since a
guess that is far out is a poor scale too.

Weak spot: the chance that a start lies in a root's basin falls quickly with the number of unknowns.

Reference: A. H. G. Rinnooy Kan and G. T. Timmer, "Stochastic global optimization methods" (1987).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.linearisation import broad_scale, evaluate
from flowsheet.solvers.methods.budget import Budget
from flowsheet.solvers.methods.dogleg import dogleg
from flowsheet.solvers.methods.driver import Observer, Outcome, Solver, confirm_distant_root
from flowsheet.solvers.problem import Problem, ShiftedProblem

MAX_START_ROUNDS = 60
# The powers of ten to try as the one factor on all unknowns.
COMMON_POWERS = (-1, 1, -2, 2, -3, 3, -0.5, 0.5, -1.5, 2.5, -2.5, 1.5, -4, 4, -6, 6, -9, 9)
# One run may use this share of the budget that is left.
RUN_SHARE = 0.1


def run_from(problem: Problem, start: Floats, solver: Solver) -> Outcome:
    """A run that is scaled by its start. A root must pass in the problem's own scale as well."""
    outcome = solver.solve(ShiftedProblem(problem, np.where(start == 0, problem.nominal, np.abs(start))), start)
    return confirm_distant_root(problem, outcome, solver.tol)


def restarts(
    problem: Problem, guess: Floats, tol: float, budget: Budget, observe: Observer | None = None
) -> Iterator[Outcome]:
    """The outcome of each run."""
    makers = (dogleg, partial(dogleg, delta0=0.5), partial(dogleg, scaled=False))
    for number, start in enumerate(_starts(problem, guess)):
        if budget.spent:
            return
        if evaluate(problem, start).defined:
            make_method = budget.share(min(1, max(RUN_SHARE, 0.03 / budget.left))).limit(makers[number % len(makers)])
            yield run_from(problem, start, Solver("restarts", make_method, tol, observe))


def _starts(problem: Problem, guess: Floats) -> Iterator[Floats]:
    rng, size = np.random.default_rng(0), len(guess)
    scale, width = broad_scale(problem, guess), problem.upper - problem.lower
    base = np.where(guess == 0, scale, guess)
    for turn in range(MAX_START_ROUNDS):
        spread = 0.5 * 1.5 ** (turn % 15)
        factors = np.exp(min(spread, 8) * rng.normal(size=size))
        common = 10.0 ** COMMON_POWERS[turn % len(COMMON_POWERS)]
        anywhere = np.where(np.isfinite(width), problem.lower + width * rng.random(size), rng.uniform(-1, 1, size))
        for start in (
            guess + spread * np.minimum(scale, width) * rng.normal(size=size),
            base * common * rng.uniform(0.5, 1.5, size),
            base * factors,
            anywhere,
        ):
            yield _folded(problem, start, rng.random(size))


def _folded(problem: Problem, x: Floats, fractions: Floats) -> Floats:
    """The point reflected in the bounds, or else placed between them, since a start on a bound is often singular."""
    lower, upper = problem.lower, problem.upper
    x = np.where(x < lower, 2 * lower - x, np.where(x > upper, 2 * upper - x, x))
    return np.where((lower <= x) & (x <= upper), x, lower + fractions * (upper - lower))
