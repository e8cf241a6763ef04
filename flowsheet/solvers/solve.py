"""Solves a problem by a named method."""

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.diagnostics import did_you_mean, input_error
from flowsheet.solvers.continuation.newton_homotopy import continuation
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.fallbacks.sequence import FallbackSequence
from flowsheet.solvers.methods.budget import Budget
from flowsheet.solvers.methods.driver import Observer, Outcome, Solver
from flowsheet.solvers.methods.registry import NAMED_METHODS, unscaled_method
from flowsheet.solvers.problem import Problem

METHODS = ("auto", *NAMED_METHODS, "continuation")


def solve(
    problem: Problem,
    x0: Floats,
    method: str = "auto",
    tol: float = 1e-10,
    observe: Observer | None = None,
    effort: float = 1.0,
    scaled: bool = True,
) -> Outcome:
    """Look for a root, starting from the point inside the bounds that is nearest to x0.

    `effort` multiplies the work after which `auto` and `continuation` give up. The other methods make one short run.
    """
    if method not in METHODS:
        hint = did_you_mean(str(method), METHODS) or f"the methods are {', '.join(METHODS)}"
        raise input_error(f"there is no method called {method!r}", hint=hint)
    if not scaled:
        return Solver(method, unscaled_method(method), tol, observe).solve(problem, x0)
    if method in NAMED_METHODS:
        return Solver(method, NAMED_METHODS[method], tol, observe).solve(problem, x0)
    if not len(x0):
        return Outcome(check_convergence(problem, x0), method)
    guess, budget = np.clip(np.asarray(x0, dtype=float), problem.lower, problem.upper), Budget(problem, effort)
    with np.errstate(all="ignore"):
        if method == "continuation":
            return continuation(problem, guess, tol, budget, observe)
        return FallbackSequence(problem, guess, tol, budget, observe).solve()
