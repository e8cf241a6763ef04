"""The square system of equations that a solver is given."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.linalg.jacobian import Jacobian


class Point(NamedTuple):
    """The unknowns x and the residuals f there."""

    x: Floats
    f: Floats

    @property
    def defined(self) -> bool:
        return bool(np.isfinite(self.f).all())


class JacobianSource(Protocol):
    """Gives a method its Jacobians, which may be exact, kept from an earlier point or updated."""

    def at(self, point: Point) -> Jacobian: ...

    def refresh(self) -> bool:
        """Whether the last Jacobian given was stale, in which case the next must be fresh.

        Called whenever a step is refused or the run stalls, so it should cost nothing when the answer is no.
        """


class Magnitudes(NamedTuple):
    """For each equation: the sum of its terms' magnitudes, and its rounding error in units of machine epsilon."""

    size: Floats
    rounding: Floats


@dataclass
class Work:
    """Counts of what has been done. Problems that are solved one after another may share one."""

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
    def magnitudes(self, x: Floats) -> Magnitudes:
        """The sizes against which the convergence test measures each residual."""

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


class ShiftedProblem(Problem):
    """The equations f(x) = shift of another problem f, which may be given other nominal sizes."""

    def __init__(self, problem: Problem, nominal: Floats | None = None) -> None:
        super().__init__(problem.lower, problem.upper, problem.nominal if nominal is None else nominal, problem.work)
        self._problem, self._shift = problem, np.zeros(len(problem.nominal))

    def shift_to(self, shift: Floats) -> None:
        self._shift = shift

    def residual(self, x: Floats) -> Floats:
        return self._problem.residual(x) - self._shift

    def jacobian(self, x: Floats) -> Jacobian:
        return self._problem.jacobian(x)

    def magnitudes(self, x: Floats) -> Magnitudes:
        size, rounding = self._problem.magnitudes(x)
        return Magnitudes(size + np.abs(self._shift), rounding + np.abs(self._shift))

    def saturates(self, x: Floats) -> bool:
        return self._problem.saturates(x)
