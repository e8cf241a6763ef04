"""Bounding a search by the work that it has done, so that its result never depends on the machine or its load.

Costs are in units of about a microsecond. They are estimates from a problem's size: fill-in of the factors and the
cost of a user's function are not seen.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from flowsheet.arrays import Floats
from flowsheet.solvers.linearisation import Linearisation
from flowsheet.solvers.methods.loop import Method, Step
from flowsheet.solvers.problem import Problem

# A whole search gets a fixed allowance and the cost of so many Jacobians, up to a limit.
BASE_COST, JACOBIANS, MOST_COST = 0.15e6, 1000, 15e6
# However large a problem is, it gets this many.
FEWEST_JACOBIANS = 200


class Budget:
    """`effort` times the usual allowance, counted from now."""

    def __init__(self, problem: Problem, effort: float = 1.0) -> None:
        self._problem, self._effort = problem, effort
        size, terms = len(problem.nominal), problem.terms
        # Short batches are evaluated term by term, and long ones by NumPy.
        self._evaluation = 40 + 0.4 * min(terms, 1000) + 0.02 * terms
        self._jacobian = 500 + 3 * self._evaluation + 4 * size + 0.2 * min(size, 150) ** 2
        self._allowance = min(BASE_COST + JACOBIANS * self._jacobian, MOST_COST)
        self._before = replace(problem.work)

    @property
    def left(self) -> float:
        work, before = self._problem.work, self._before
        jacobians = work.jacobian_evaluations - before.jacobian_evaluations
        cost = (work.function_evaluations - before.function_evaluations) * self._evaluation + jacobians * self._jacobian
        used = cost / self._allowance
        return self._effort - min(used, max(jacobians / FEWEST_JACOBIANS, used / 10))

    @property
    def spent(self) -> bool:
        return self.left <= 0

    def share(self, fraction: float) -> Budget:
        """A part of what is left. What it spends is gone from this budget too."""
        return Budget(self._problem, fraction * self.left)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leaves out the work done meanwhile, since problems may share their counts."""
        work, then = self._problem.work, replace(self._problem.work)
        yield
        self._before.function_evaluations += work.function_evaluations - then.function_evaluations
        self._before.jacobian_evaluations += work.jacobian_evaluations - then.jacobian_evaluations

    def limit(self, recipe: Callable[[Problem], Method]) -> Callable[[Problem], Method]:
        """The same method, but one that halts once the budget is spent."""

        def limited(problem: Problem) -> Method:
            method = recipe(problem)

            def step(problem: Problem, model: Linearisation) -> Step:
                return _NoStep(model.point.x) if self.spent else method.step(problem, model)

            return replace(method, step=step)

        return limited


@dataclass(frozen=True)
class _NoStep:
    x: Floats

    def within(self, radius: float) -> tuple[Floats, bool]:
        return self.x, False

    def at_minimum(self, radius: float) -> bool:
        return True
