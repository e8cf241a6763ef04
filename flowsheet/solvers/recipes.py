"""The methods that the one iteration loop runs, by name."""

from collections.abc import Callable
from functools import partial

from flowsheet.diagnostics import wrong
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
_SCALING_OPTIONAL: dict[str, Callable[..., Method]] = {
    "dogleg": dogleg,
    "broyden": broyden,
    "scale-invariant": scale_invariant,
}


def unscaled_recipe(method: str) -> Callable[[Problem], Method]:
    if method not in _SCALING_OPTIONAL:
        raise wrong(
            f"the method {method!r} always scales", hint=f"without scaling, choose from {', '.join(_SCALING_OPTIONAL)}"
        )
    return partial(_SCALING_OPTIONAL[method], scaled=False)
