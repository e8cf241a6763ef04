"""The Newton homotopy f(x) = (1 − t) f(x₀), followed from t = 0 to t = 1.

The parameter here is s = 1 − t, the fraction of the first residual that remains, which floats resolve well near the
root. The path goes on through turning points, where a method that must reduce ‖f‖ would stop. Where it crosses s = 0,
Newton steps in a trust region finish the job. A path that ends without crossing is finished from its point of least
|s|, since it only touches s = 0 at a multiple root or on a bound. Failing that, the other direction is followed.

Weak spots: the path through x₀ may be a closed loop, or run off to infinity or into a bound, without meeting a root.

Reference: N. de Villiers and D. Glasser, "A continuation method for nonlinear regression" (1981), for as many
equations as unknowns.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import nudged
from flowsheet.solvers.continuation.arclength import follow
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import Point, evaluate, norm
from flowsheet.solvers.methods.budget import Budget
from flowsheet.solvers.methods.distant import confirmed
from flowsheet.solvers.methods.dogleg import dogleg
from flowsheet.solvers.methods.driver import NUDGES, Iteration, Observer, Outcome, Solver
from flowsheet.solvers.problem import Magnitudes, Problem
from flowsheet.solvers.scaling import automatic

NAME = "continuation"
MOST_STEPS = 500
# A path has run away when an unknown is this many times its nominal size.
RUNAWAY = 1e12


class _Shifted(Problem):
    """f(x) = shift."""

    def __init__(self, problem: Problem, shift: Floats) -> None:
        super().__init__(problem.lower, problem.upper, problem.nominal, problem.work)
        self._problem, self._shift = problem, shift

    def residual(self, x: Floats) -> Floats:
        return self._problem.residual(x) - self._shift

    def jacobian(self, x: Floats) -> Jacobian:
        return self._problem.jacobian(x)

    def magnitudes(self, x: Floats) -> Magnitudes:
        size, rounding = self._problem.magnitudes(x)
        return Magnitudes(size + np.abs(self._shift), rounding + np.abs(self._shift))


@dataclass(frozen=True)
class NewtonHomotopy:
    problem: Problem
    first_residual: Floats

    def at(self, t: float) -> Problem:
        return _Shifted(self.problem, t * self.first_residual)

    def derivative(self, x: Floats, t: float) -> Floats:
        return -self.first_residual


def continuation(problem: Problem, x0: Floats, tol: float, budget: Budget, observe: Observer | None = None) -> Outcome:
    start = _regular_start(problem, x0)
    if start is None:
        return Outcome(check_convergence(problem, x0, tol), NAME, "an equation is undefined at the start")
    finisher = Solver(NAME, budget.limit(dogleg), tol, observe)
    failures = []
    for direction, fraction in ((-1, 0.5), (1, 0.8)):
        for x in _landings(problem, start, direction, budget.share(fraction), observe):
            outcome = confirmed(problem, finisher.solve(problem, x), tol)
            if outcome.converged:
                return outcome
            failures.append(outcome)
    return replace(failures[0], reason=f"{failures[0].verdict.reason}, and the path from the start meets no root")


def _regular_start(problem: Problem, x0: Floats) -> Point | None:
    """A path has no direction where J is singular, so it starts beside such a point, unless that is a root."""
    point = evaluate(problem, x0)
    if point.defined and not (point.f.any() and automatic(problem, point, problem.jacobian(point.x)).singular):
        return point
    return nudged(problem, point.x, NUDGES[0]) or (point if point.defined else None)


def _landings(
    problem: Problem, start: Point, direction: int, budget: Budget, observe: Observer | None
) -> Iterator[Floats]:
    """The points to finish from: each crossing of s = 0, or else the nearest approach to it."""
    x, s = nearest, least = start.x, 1.0
    path = follow(NewtonHomotopy(problem, start.f), x, s, direction) if start.f.any() else iter(())
    for station in islice(path, MOST_STEPS):
        problem.work.iterations += 1
        if observe:
            residual = abs(station.t) * norm(start.f)
            observe(Iteration(NAME, problem.work.iterations, residual, station.step, station.step))
        if station.t == 0 or (station.t > 0) != (s > 0):
            yield x + s / (s - station.t) * (station.x - x) if station.t else station.x
            least = 0.0
        x, s = station.x, station.t
        if abs(s) < least:
            nearest, least = x, abs(s)
        if budget.spent or (np.abs(x) > RUNAWAY * problem.nominal).any():
            break
    if least > 0 and (direction < 0 or least < 1):
        yield nearest
