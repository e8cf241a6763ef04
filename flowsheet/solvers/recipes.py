"""The methods that the one iteration loop runs, by name."""

from collections.abc import Callable

from flowsheet.solvers.dogleg import dogleg
from flowsheet.solvers.iteration import Method
from flowsheet.solvers.newton import newton
from flowsheet.solvers.problem import Problem
from flowsheet.solvers.quasi_newton import broyden, scale_invariant

RECIPES: dict[str, Callable[[Problem], Method]] = {
    "dogleg": dogleg,
    "newton": newton,
    "broyden": broyden,
    "scale-invariant": scale_invariant,
}
