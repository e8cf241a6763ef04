"""Further roots of a problem, for when the first one found will not do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.fallbacks.bracketing import scan
from flowsheet.solvers.fallbacks.multistart import restarts
from flowsheet.solvers.linearisation import broad_scale, evaluate, norm, signed_probe_vector
from flowsheet.solvers.methods.budget import Budget
from flowsheet.solvers.methods.driver import Outcome
from flowsheet.solvers.problem import Problem

# Roots are the same within this fraction of their size. A singular one is known less well.
SAME, SAME_IF_SINGULAR = 1e-6, 1e-3
# The roots from this many restarts are sorted by distance before any is given out.
BATCH = 12


def other_roots(
    problem: Problem, x0: Floats, known: Sequence[Floats], tol: float = 1e-10, effort: float = 1.0
) -> Iterator[Outcome]:
    """Roots that differ from the `known` ones and from each other, roughly nearest to x0 first.

    Work that the caller does between two roots does not count against the search.
    """
    guess = np.clip(np.asarray(x0, dtype=float), problem.lower, problem.upper)
    seen = list(known)
    with np.errstate(all="ignore"):
        if not len(guess) or (seen and _is_linear(problem, seen[0])):
            return
    budget = Budget(problem, effort)
    for outcome in _roots(problem, guess, tol, budget):
        if not any(_same(problem, outcome, x) for x in seen):
            seen.append(outcome.x)
            with budget.paused():
                yield outcome


def _roots(problem: Problem, guess: Floats, tol: float, budget: Budget) -> Iterator[Outcome]:
    if len(guess) == 1:
        yield from scan(problem, float(guess[0]), tol, budget)
        return
    runs = restarts(problem, guess, tol, budget)
    while True:
        with np.errstate(all="ignore"):
            batch = list(islice(runs, BATCH))
        if not batch:
            return
        found = [outcome for outcome in batch if outcome.converged]
        yield from sorted(found, key=lambda outcome: norm((outcome.x - guess) / problem.nominal))


def _same(problem: Problem, outcome: Outcome, x: Floats) -> bool:
    if outcome.convergence.singular:
        return bool((np.abs(outcome.x - x) <= SAME_IF_SINGULAR * broad_scale(problem, x)).all())
    return bool((np.abs(outcome.x - x) <= SAME * np.abs(x) + 1e-14 * problem.nominal).all())


def _is_linear(problem: Problem, x: Floats) -> bool:
    """Whether the linear model at x holds both near and far, on either side."""
    point, scale = evaluate(problem, x), broad_scale(problem, x)
    jacobian = problem.jacobian(point.x)
    for variant, distance in enumerate((0.7, -0.7, 30.0, -30.0, 1e6, -1e6)):
        probe = evaluate(problem, x + distance * scale * signed_probe_vector(len(x), variant // 2))
        misfit = np.abs(probe.f - point.f - jacobian @ (probe.x - point.x))
        if not (misfit <= 1e-12 * jacobian.absolute_times(np.abs(probe.x) + np.abs(point.x))).all():
            return False
    return True
