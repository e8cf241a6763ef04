"""The options of a steady solve."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from numbers import Real

from flowsheet.diagnostics import did_you_mean, input_error
from flowsheet.solvers.methods.driver import Observer
from flowsheet.solvers.methods.registry import unscaled_method
from flowsheet.solvers.solve import METHODS
from flowsheet.steady.attempts import Attempt
from flowsheet.steady.progress import Progress

TEARINGS = ("auto", "none", "elimination", "implicit", "quasi-newton")


@dataclass(frozen=True)
class Options:
    """The user's choices, which are checked here, and a few that one stage of a solve makes for the next."""

    method: str = "auto"
    tearing: str = "auto"
    tol: float = 1e-10
    scaling: bool = True
    observe: Observer | None = None
    observe_attempt: Callable[[Attempt], None] | None = None
    # The slots of the tears that the user named.
    tears: tuple[int, ...] = ()
    # Scales the work that `auto` may spend on a block.
    effort: float = 1.0
    # Whether `auto` may try other roots of earlier blocks.
    backtracks: bool = True
    # Whether the start should be all but a root, as it is after initialisation.
    starts_near: bool = False
    progress: Progress = field(default_factory=Progress, compare=False)

    def __post_init__(self) -> None:
        _require_one_of(self.method, METHODS, "method")
        _require_one_of(self.tearing, TEARINGS, "tearing")
        if not self.scaling:
            unscaled_method(self.method)
        if self.tears and self.tearing == "none":
            raise input_error("tears are named, but tearing is switched off", hint="leave out one or the other")
        if not (isinstance(self.tol, Real) and 0 < self.tol < 1):
            raise input_error(
                f"the tolerance must be a number between 0 and 1, not {self.tol!r}", hint="the default is 1e-10"
            )


def _require_one_of(choice: str, choices: Iterable[str], what: str) -> None:
    if choice not in choices:
        hint = did_you_mean(str(choice), choices) or f"the choices are {', '.join(choices)}"
        raise input_error(f"there is no {what} called {choice!r}", hint=hint)
