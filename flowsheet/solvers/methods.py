"""Solving a problem by a named method."""

import numpy as np

from flowsheet.diagnostics import did_you_mean, wrong
from flowsheet.solvers.budget import Budget
from flowsheet.solvers.chain import Chain
from flowsheet.solvers.continuation import continuation
from flowsheet.solvers.convergence import judge
from flowsheet.solvers.problem import Problem, Vector
from flowsheet.solvers.recipes import RECIPES, unscaled_recipe
from flowsheet.solvers.solver import Observer, Outcome, Solver

METHODS = ("auto", *RECIPES, "continuation")


def solve(
    problem: Problem,
    x0: Vector,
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
        raise wrong(f"there is no method called {method!r}", hint=hint)
    if not scaled:
        return Solver(method, unscaled_recipe(method), tol, observe).solve(problem, x0)
    if method in RECIPES:
        return Solver(method, RECIPES[method], tol, observe).solve(problem, x0)
    if not len(x0):
        return Outcome(judge(problem, x0), method)
    guess, budget = np.clip(np.asarray(x0, dtype=float), problem.lower, problem.upper), Budget(problem, effort)
    with np.errstate(all="ignore"):
        if method == "continuation":
            return continuation(problem, guess, tol, budget, observe)
        return Chain(problem, guess, tol, budget, observe).solve()
