"""The methods that the iteration loop runs, by name."""

from collections.abc import Callable
from functools import partial

from flowsheet.diagnostics import input_error
from flowsheet.solvers.methods.dogleg import dogleg
from flowsheet.solvers.methods.loop import Method
from flowsheet.solvers.methods.newton import newton
from flowsheet.solvers.methods.quasi_newton import broyden, scale_invariant
from flowsheet.solvers.problem import Problem

NAMED_METHODS: dict[str, Callable[[Problem], Method]] = {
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


def unscaled_method(method: str) -> Callable[[Problem], Method]:
    """The named method without scaling. It is an input error if that method always scales."""
    if method not in _SCALING_OPTIONAL:
        raise input_error(
            f"the method {method!r} always scales", hint=f"without scaling, choose from {', '.join(_SCALING_OPTIONAL)}"
        )
    return partial(_SCALING_OPTIONAL[method], scaled=False)
