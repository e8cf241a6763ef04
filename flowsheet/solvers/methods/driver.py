"""One run of one method, from a start to the convergence test."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import perturbed
from flowsheet.solvers.convergence.criteria import ConvergenceResult, check_convergence, check_distant_root
from flowsheet.solvers.convergence.refinement import SMALL_CORRECTION, finish, relative_length
from flowsheet.solvers.linearisation import EPS, broad_scale, evaluate, norm
from flowsheet.solvers.methods.loop import Halt, Method, Trial, iterate
from flowsheet.solvers.problem import Point, Problem

# How far to move, as a fraction of scale, each time a run ends where the Jacobian is singular.
PERTURBATIONS = (0.01, 0.3)


class Iteration(NamedTuple):
    """One iteration, as an observer sees it. `residual` is ‖f‖ after the step, and `step` and `radius` are scaled."""

    method: str
    number: int
    residual: float
    step: float
    radius: float


Observer = Callable[[Iteration], object]


@dataclass(frozen=True)
class Outcome:
    """The convergence test at the root or, failing that, at the best point found. `reason` says why there is no root."""

    convergence: ConvergenceResult
    method: str
    reason: str = ""

    @property
    def x(self) -> Floats:
        return self.convergence.x

    @property
    def converged(self) -> bool:
        return self.convergence.converged


@dataclass(frozen=True)
class Solver:
    """Runs the method that `make_method` puts together, until a point passes the convergence test or it gives up."""

    name: str
    make_method: Callable[[Problem], Method]
    tol: float = 1e-10
    observe: Observer | None = None

    def solve(self, problem: Problem, x0: Floats) -> Outcome:
        if not len(x0):
            return Outcome(check_convergence(problem, x0), self.name)
        with np.errstate(all="ignore"):
            start = evaluate(problem, np.asarray(x0, dtype=float))
            point = start if start.defined else perturbed(problem, start.x, PERTURBATIONS[0])
            if point is None:
                return Outcome(
                    check_convergence(problem, start.x, self.tol), self.name, "an equation is undefined at the start"
                )
            best, stuck = self._run(problem, point)
            for fraction in PERTURBATIONS:
                # Where J is singular a maximum or a saddle of ‖f‖ stops a method as surely as a minimum.
                if not stuck or (point := perturbed(problem, best.x, fraction)) is None:
                    break
                outcome, stuck = self._run(problem, point)
                if outcome.converged or norm(outcome.convergence.errors) < 0.99 * norm(best.convergence.errors):
                    best = outcome
            return best

    def _run(self, problem: Problem, start: Point) -> tuple[Outcome, bool]:
        """The outcome, and whether the run was stopped by a singular Jacobian."""
        refusals, next_attempt = 0, 0
        method = self.make_method(problem)
        method = replace(method, source=problem.jacobian_source() or method.source)
        for number, event in enumerate(iterate(problem, start, method)):
            if isinstance(event, Halt):
                convergence = finish(problem, event.point, event.model, self.tol)
                if convergence.converged:
                    break
                reason = f"{convergence.reason}, and {event.reason}"
                return Outcome(convergence, self.name, reason), event.model.singular
            point, trial, radius = event
            if self.observe:
                self.observe(Iteration(self.name, problem.work.iterations, norm(point.f), norm(trial.move), radius))
            if trial.full and number >= next_attempt and _is_close(problem, point, trial):
                convergence = finish(problem, point, trial.model, self.tol)
                if convergence.converged:
                    break
                # A run can look close for hundreds of steps, and the convergence test costs more than a step.
                refusals += 1
                next_attempt = number + int(1.5**refusals)
        return Outcome(convergence, self.name), False


def _is_close(problem: Problem, point: Point, trial: Trial) -> bool:
    """Whether the point that a trial reached is close enough to refine and test."""
    model, scale = trial.model, broad_scale(problem, point.x)
    # The next step shrinks about as the residual has, which saves working it out while it is plainly long.
    is_far = relative_length(trial.move * model.columns, scale) * norm(trial.f) > 100 * SMALL_CORRECTION * norm(model.f)
    if not is_far and relative_length(model.correction(point.f), scale) <= SMALL_CORRECTION:
        return True
    # Rounding alone gives an ill-conditioned problem large corrections.
    terms = model.jacobian.absolute_times(np.abs(point.x) / model.columns)
    return bool((np.abs(model.rows * point.f) <= 100 * EPS * terms).all())


def confirm_distant_root(problem: Problem, outcome: Outcome, tol: float) -> Outcome:
    """The outcome, after any root in it has faced the stricter test for roots that were found far from the guess."""
    if not outcome.converged:
        return outcome
    convergence = check_distant_root(problem, outcome.x, tol)
    return Outcome(convergence, outcome.method, convergence.reason)
