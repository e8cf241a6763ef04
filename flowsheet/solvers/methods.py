"""Solving a problem by a named method."""

from flowsheet.diagnostics import did_you_mean, wrong
from flowsheet.solvers.problem import Problem, Vector
from flowsheet.solvers.recipes import RECIPES
from flowsheet.solvers.solver import Observer, Outcome, Solver

METHODS = ("auto", *RECIPES)


def solve(
    problem: Problem, x0: Vector, method: str = "auto", tol: float = 1e-10, observe: Observer | None = None
) -> Outcome:
    """Look for a root, starting from the point inside the bounds that is nearest to x0."""
    if method not in METHODS:
        hint = did_you_mean(str(method), METHODS) or f"the methods are {', '.join(METHODS)}"
        raise wrong(f"there is no method called {method!r}", hint=hint)
    name = "dogleg" if method == "auto" else method
    return Solver(name, RECIPES[name], tol, observe).solve(problem, x0)
