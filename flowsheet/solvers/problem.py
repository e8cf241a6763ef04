"""What a solver is given, and what it gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from flowsheet.arrays import Floats

if TYPE_CHECKING:
    from flowsheet.solvers.linalg.jacobian import Jacobian
    from flowsheet.solvers.methods.loop import JacobianSource


class Magnitudes(NamedTuple):
    """For each equation: the sum of its terms' magnitudes, and its rounding error in units of machine epsilon."""

    size: Floats
    rounding: Floats


@dataclass
class Work:
    iterations: int = 0
    function_evaluations: int = 0
    jacobian_evaluations: int = 0


class Problem(ABC):
    """As many equations f(x) = 0 as unknowns, with lower <= x <= upper.

    `nominal` is each unknown's positive scale where its value gives none: its guess, or 1.
    Implementations count their evaluations in `work`; solvers count their iterations there.
    """

    def __init__(self, lower: Floats, upper: Floats, nominal: Floats, work: Work | None = None) -> None:
        self.lower, self.upper, self.nominal = lower, upper, nominal
        self.work = work or Work()

    @abstractmethod
    def residual(self, x: Floats) -> Floats:
        """f(x), holding NaN or infinity where an equation is undefined."""

    @abstractmethod
    def jacobian(self, x: Floats) -> Jacobian:
        """df/dx, with finite entries."""

    @abstractmethod
    def magnitudes(self, x: Floats) -> Magnitudes: ...

    @property
    def terms(self) -> int:
        """About how many operations one evaluation takes, so that a search can bound its time without a clock."""
        return 10 * len(self.nominal)

    def jacobian_source(self) -> JacobianSource | None:
        """A source of Jacobians for one run, where the problem has its own to put in place of the method's."""
        return None

    def saturates(self, x: Floats) -> bool:
        """Whether f or df/dx underflows or overflows at x, so that a zero there proves nothing."""
        return False
