"""The `auto` method: the cheapest method first, and others for as long as the budget lasts.

Methods that stay near the guess come before those that roam, so the root found is the one that the guess points to.
Each gets a share of the work that is left, so that none can starve the rest.

Weak spot: giving up does not prove that there is no root.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.continuation.newton_homotopy import continuation
from flowsheet.solvers.convergence.singular_roots import FAR_FROM_NOMINAL
from flowsheet.solvers.fallbacks.bracketing import falls_steadily, scan
from flowsheet.solvers.fallbacks.domain_search import repaired_starts
from flowsheet.solvers.fallbacks.multistart import restarts, run_from
from flowsheet.solvers.linalg.jacobian import LARGEST_DENSE_SIZE
from flowsheet.solvers.linalg.matrix import reciprocal
from flowsheet.solvers.linearisation import evaluate, norm
from flowsheet.solvers.methods.budget import Budget
from flowsheet.solvers.methods.dogleg import dogleg
from flowsheet.solvers.methods.driver import Observer, Outcome, Solver, confirm_distant_root
from flowsheet.solvers.methods.levenberg_marquardt import levenberg_marquardt
from flowsheet.solvers.methods.loop import Method
from flowsheet.solvers.methods.pseudo_transient import pseudo_transient
from flowsheet.solvers.methods.registry import NAMED_METHODS
from flowsheet.solvers.problem import Problem

MAX_REPAIRS = 8


@dataclass(frozen=True)
class FallbackSequence:
    """One run of `auto`. If it finds no root, its outcome is the failure that came nearest to one."""

    problem: Problem
    guess: Floats
    tol: float
    budget: Budget
    observe: Observer | None = None

    def solve(self) -> Outcome:
        best = self._solver("dogleg", dogleg, 0.5).solve(self.problem, self.guess)
        if best.converged:
            return self._nearest(best) if len(self.guess) == 1 else best
        for outcome in self._attempts():
            if outcome.converged:
                return outcome
            if self._is_better_failure(outcome, best):
                best = outcome
            if self.budget.spent:
                break
        reason = best.convergence.reason if np.isfinite(best.convergence.residual).all() else best.reason
        return replace(best, reason=f"{reason}, and a wider search found no root")

    def _solver(self, name: str, make_method: Callable[[Problem], Method], share: float) -> Solver:
        return Solver(name, self.budget.share(share).limit(make_method), self.tol, self.observe)

    def _nearest(self, found: Outcome) -> Outcome:
        """The root nearest to the guess, for one unknown. A Newton step from a flat place can jump over roots."""
        guess, root = float(self.guess[0]), float(found.x[0])
        if falls_steadily(self.problem, guess, root):
            return found
        reach = (1 - 1e-6) * abs(root - guess)
        return next(scan(self.problem, guess, self.tol, self.budget, self.observe, reach), found)

    def _attempts(self) -> Iterator[Outcome]:
        problem, start, tol, budget, observe = self.problem, self.guess, self.tol, self.budget, self.observe
        if len(start) == 1:
            yield from scan(problem, float(start[0]), tol, budget.share(0.5), observe)
        repairing = budget.share(0.4)
        for number, repaired in enumerate(islice(repaired_starts(problem, self.guess, repairing), MAX_REPAIRS)):
            if not number:
                start = repaired
            yield run_from(problem, repaired, Solver("repair", repairing.limit(dogleg), tol, observe))
        if evaluate(problem, start).defined:
            makers = {"regularised": levenberg_marquardt, "newton": NAMED_METHODS["newton"]}
            if len(start) <= LARGEST_DENSE_SIZE:
                makers["pseudo-transient"] = partial(pseudo_transient, start=start)
            for name, make_method in makers.items():
                yield confirm_distant_root(problem, self._solver(name, make_method, 0.1).solve(problem, start), tol)
            yield continuation(problem, start, tol, budget.share(0.35), observe)
        yield from restarts(problem, start, tol, budget, observe)

    def _is_better_failure(self, outcome: Outcome, best: Outcome) -> bool:
        """Whether a failure is clearly nearer to a root. One that ended at a bound or an asymptote is kept, as it says why."""
        if not np.isfinite(outcome.convergence.residual).all():
            return False
        if not np.isfinite(best.convergence.residual).all():
            return True
        if best.convergence.blocked.any() or best.convergence.errors.max() <= self.tol:
            return False
        if (np.abs(outcome.x) > FAR_FROM_NOMINAL * self.problem.nominal).any():
            return False
        # Each point's own term sizes would favour the one with the largest terms.
        weights = reciprocal(self.problem.magnitudes(best.x).size)
        needed = 1.001 if outcome.convergence.blocked.any() else 0.5
        return bool(norm(weights * outcome.convergence.residual) < needed * norm(weights * best.convergence.residual))
