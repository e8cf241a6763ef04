"""Limits a search by the work that it has done, so that its result never depends on the machine or its load.

Costs are in units of about a microsecond. They are estimates from a problem's size, which see neither the fill-in of
the factors nor the cost of a user's function.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from flowsheet.arrays import Floats
from flowsheet.solvers.linearisation import Linearisation
from flowsheet.solvers.methods.loop import Method, Step
from flowsheet.solvers.problem import Problem, Work

# A whole search is allowed a fixed cost and that of so many Jacobians, up to a limit.
BASE_COST, ALLOWED_JACOBIANS, MAX_COST = 0.15e6, 1000, 15e6
# A problem that reaches the limit still gets this many Jacobians, within ten times the limit.
MIN_JACOBIANS = 200


def evaluation_cost(terms: int) -> float:
    """The cost of evaluating so many terms. Short batches are evaluated term by term, and long ones by NumPy."""
    return 40 + 0.4 * min(terms, 1000) + 0.02 * terms


def jacobian_cost(terms: int, unknowns: int) -> float:
    """The cost of evaluating and factorising one Jacobian."""
    return 500 + 3 * evaluation_cost(terms) + 4 * unknowns + 0.2 * min(unknowns, 150) ** 2


def cost(problem: Problem, since: Work | None = None) -> float:
    """The cost of the work that the problem has counted, in all or `since` an earlier copy of its counts."""
    work, since, terms = problem.work, since or Work(), problem.terms
    evaluations = work.function_evaluations - since.function_evaluations
    jacobians = work.jacobian_evaluations - since.jacobian_evaluations
    return evaluations * evaluation_cost(terms) + jacobians * jacobian_cost(terms, len(problem.nominal))


class Budget:
    """The work that a search may do from now on, which is `effort` times the usual allowance."""

    def __init__(self, problem: Problem, effort: float = 1.0) -> None:
        self._problem, self._effort, self._before = problem, effort, replace(problem.work)
        one_jacobian = jacobian_cost(problem.terms, len(problem.nominal))
        self._allowance = min(BASE_COST + ALLOWED_JACOBIANS * one_jacobian, MAX_COST)

    @property
    def left(self) -> float:
        """The effort that is left."""
        jacobians = self._problem.work.jacobian_evaluations - self._before.jacobian_evaluations
        used = cost(self._problem, self._before) / self._allowance
        return self._effort - min(used, max(jacobians / MIN_JACOBIANS, used / 10))

    @property
    def spent(self) -> bool:
        return self.left <= 0

    def share(self, fraction: float) -> Budget:
        """A part of what is left. What it spends is gone from this budget too."""
        return Budget(self._problem, fraction * self.left)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Does not charge for the work done meanwhile, which other problems may count in the same `Work`."""
        work, then = self._problem.work, replace(self._problem.work)
        yield
        self._before.function_evaluations += work.function_evaluations - then.function_evaluations
        self._before.jacobian_evaluations += work.jacobian_evaluations - then.jacobian_evaluations

    def limit(self, make_method: Callable[[Problem], Method]) -> Callable[[Problem], Method]:
        """The same method, but one that halts once the budget is spent."""

        def limited(problem: Problem) -> Method:
            method = make_method(problem)

            def step(problem: Problem, model: Linearisation) -> Step:
                return _NoStep(model.point.x) if self.spent else method.step(problem, model)

            return replace(method, step=step)

        return limited


@dataclass(frozen=True)
class _NoStep:
    """A step that goes nowhere, which makes the iteration loop halt."""

    x: Floats

    def within(self, radius: float) -> tuple[Floats, bool]:
        return self.x, False

    def at_minimum(self, radius: float) -> bool:
        return True
