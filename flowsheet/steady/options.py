"""How to solve."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real

from flowsheet.diagnostics import did_you_mean, wrong
from flowsheet.solvers.methods import METHODS
from flowsheet.solvers.recipes import unscaled_recipe
from flowsheet.solvers.solver import Observer
from flowsheet.steady.progress import Progress

TEARINGS = ("auto", "none", "elimination", "implicit", "quasi-newton")


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    tearing: str = "auto"
    tol: float = 1e-10
    scaling: bool = True
    observe: Observer | None = None
    # The slots of the tears that the user named.
    tears: tuple[int, ...] = ()
    # Scales the work that `auto` may spend on a block.
    effort: float = 1.0
    goes_back: bool = True
    progress: Progress = field(default_factory=Progress, compare=False)

    def __post_init__(self) -> None:
        _require_one_of(self.method, METHODS, "method")
        _require_one_of(self.tearing, TEARINGS, "tearing")
        if not self.scaling:
            unscaled_recipe(self.method)
        if self.tears and self.tearing == "none":
            raise wrong("tears are named, but tearing is switched off", hint="leave out one or the other")
        if not (isinstance(self.tol, Real) and 0 < self.tol < 1):
            raise wrong(
                f"the tolerance must be a number between 0 and 1, not {self.tol!r}", hint="the default is 1e-10"
            )


def _require_one_of(choice: str, choices: Iterable[str], what: str) -> None:
    if choice not in choices:
        hint = did_you_mean(str(choice), choices) or f"the choices are {', '.join(choices)}"
        raise wrong(f"there is no {what} called {choice!r}", hint=hint)
