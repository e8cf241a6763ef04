"""The method `auto`: a local fit, then a search for a lower minimum."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.least_squares.continuation import ContinuationOptions, follow_minimum, minimise_by_continuation
from flowsheet.solvers.least_squares.levenberg_marquardt import minimise
from flowsheet.solvers.least_squares.multistart import StartSampler
from flowsheet.solvers.least_squares.objective import EPSILON, FitPoint, SumOfSquares, norm
from flowsheet.solvers.least_squares.projection import ProjectedSumOfSquares, linear_parameters
from flowsheet.solvers.least_squares.termination import PERFECT, Termination, termination_at

# Evaluations allowed for finding a first minimum, however small the budget.
MIN_SEARCH_EVALUATIONS = 600
# Restarts that must end at the best minimum before it is trusted; more when others were found on the way.
CONFIRMATIONS = 6
# A best minimum that is seldom found again is trusted after this many evaluations, plus twice what it took to find.
UNCONFIRMED_EVALUATIONS = 5000


@dataclass
class LocalFit:
    """Where one local minimisation ended, why, and which method led there."""

    point: FitPoint
    termination: Termination
    method: str


class GlobalSearch:
    """Keeps the lowest minimum found, and the lowest point that is not one."""

    def __init__(
        self,
        objective: SumOfSquares,
        start: FitPoint,
        options: ContinuationOptions,
        budget: int,
        is_enough: Callable[[float], bool],
    ) -> None:
        self.is_enough = is_enough
        self.objective, self.start, self.options, self.budget = objective, start, options, budget
        self.work = objective.work
        self.minimum: LocalFit | None = None
        self.unfinished = LocalFit(
            FitPoint(start.x, np.full_like(start.residual, np.nan)), Termination.UNDEFINED, "gauss-newton"
        )
        self.local: LocalFit | None = None
        self.confirmed = self.improved = self.found_at = 0

    def run(self) -> LocalFit:
        self.work.method = "gauss-newton"
        if self.work.sizes is None:
            self._record(minimise(self.objective, self.start, iterations=min(max(self.budget, 100), 500)))
        else:
            self._begin_cautiously(self.work.sizes)
        self.local = self.minimum
        if self.minimum is None:
            self.work.limit = self.work.spent + max(self.budget, MIN_SEARCH_EVALUATIONS)
        if not self._done():
            self._explore()
        self.work.limit = math.inf
        if self.unfinished.point.rss < self._lowest() and self.unfinished.termination is Termination.SLOPING:
            self.work.method = self.unfinished.method
            self._record(minimise(self.objective, self.unfinished.point, iterations=min(self.budget, 1000)))
        # A minimum is not worth reporting when the fit gets far better elsewhere without reaching one.
        if self.minimum is None or self.unfinished.point.rss < 0.5 * self._lowest() - self._margin():
            return self.unfinished
        self._restore_signs()
        return self.minimum

    def _begin_cautiously(self, sizes: Floats) -> None:
        """The first fit of a model that is too costly for many restarts.

        Parameters that a rough fit leaves undetermined go back to their starts for a second one. If some are still
        undetermined, continuation is tried.
        """
        objective, rough = self.objective, [self.start]
        for attempt in range(3):
            if attempt < 2:
                point = minimise(objective, rough.pop(), tolerance=1e-4, iterations=30)
            else:
                self.work.method = "continuation"
                point = follow_minimum(objective, self.start, replace(self.options, steps=20))
                point = minimise(objective, point, tolerance=1e-4, iterations=30)
            rough.append(point)
            if not point.defined or not (undetermined := self._undetermined(point, sizes)).any():
                break
            if attempt == 0:
                rough.append(objective.at(np.where(undetermined, self.start.x, point.x)))
        self._record(minimise(objective, min(rough, key=lambda point: point.rss), iterations=100))

    def _undetermined(self, point: FitPoint, sizes: Floats) -> Flags:
        """The parameters that could change by their own size without doubling the sum of squares."""
        scaled = np.nan_to_num(self.objective.jacobian(point) * np.maximum(sizes, np.abs(point.x)))
        _, values, directions = np.linalg.svd(scaled, full_matrices=False)
        return point.rss * ((directions / np.maximum(values, 1e-100)[:, None]) ** 2).sum(axis=0) > 1

    def _restore_signs(self) -> None:
        """Where the model does not care about a sign, or a pair of signs, report those of the start."""
        assert self.minimum is not None
        changed = np.flatnonzero(self.minimum.point.x * self.start.x < 0).tolist()
        groups = [changed, *combinations(changed, 1), *combinations(changed, 2)] if len(changed) > 1 else [changed]
        for group in map(list, groups[: 1 + self.budget // 10]):
            point = self.minimum.point
            if group and (point.x[group] * self.start.x[group] < 0).all():
                x = point.x.copy()
                x[group] *= -1
                mirror = self.objective.at(x)
                if norm(mirror.residual - point.residual) <= 10 * EPSILON * self.objective.scale:
                    self.minimum.point = mirror

    def _explore(self) -> None:
        """Tries variable projection, Newton's method, restarts and continuation, until the search is done."""
        objective, start = self.objective, self.start
        linear = linear_parameters(objective, start.x)
        if not linear.any() and self.minimum and self.budget > 10 * len(linear):
            # The model may have underflowed at the start.
            linear = linear_parameters(objective, self.minimum.point.x)
        varied = ~linear & (objective.lower < objective.upper)
        if not varied.any() and self.minimum:
            return  # A linear fit has one minimum.
        reduced = ProjectedSumOfSquares(objective, linear) if linear.any() else objective
        if linear.any():
            self._try(reduced, reduced.at(start.x), "projection")
        if (
            self.minimum is None
            and not self._done()
            and self.unfinished.termination in (Termination.SLOPING, Termination.SADDLE)
        ):
            self.work.method = "newton"
            self._record(minimise(objective, self.unfinished.point, newton=True, iterations=30))
        if not varied.any():
            return
        restarts = StartSampler(reduced, start.x, varied, draws=min(max(self.budget // 50, 2), 12))
        turn = 0
        while not self._done():
            turn += 1
            if turn == 5 and self.work.limit - self.work.spent > 500:
                self._try_continuation()
            elif turn % 2 == 0 and self._lowest_point().defined and np.count_nonzero(varied) > 1:
                self._try(reduced, restarts.near(self._lowest_point().x), "restarts")
            elif turn % 10 == 7 and linear.any():
                # Projection cannot carry a linear parameter's given sign and size into the fit.
                x = np.where(linear, start.x, restarts.independent().x)
                self._try(objective, objective.at(x), "restarts")
            else:
                self.confirmed += self._try(reduced, restarts.independent(), "restarts")

    def _try_continuation(self) -> None:
        self.work.method = "continuation"
        limit = self.work.limit
        self.work.limit = min(limit, self.work.spent + 500)
        point = minimise_by_continuation(self.objective, self.start, self.options)
        self.work.limit = limit
        self._try(self.objective, point, "continuation")

    def _try(self, objective: SumOfSquares, point: FitPoint, method: str) -> bool:
        """Descend roughly, and finish if the result may be the best. True if it is the best minimum again."""
        self.work.method = method
        lowest = self._lowest()
        point = minimise(objective, point, tolerance=1e-4, iterations=60, rival=self._lowest_point().rss)
        if not point.defined or point.rss > lowest + self._margin():
            return False
        again = point.rss >= lowest - self._margin()
        if again and not self._is_nearer(point.x):
            return True
        if not again and self.unfinished.point.rss * (1 - 1e-3) < point.rss < self.unfinished.point.rss * (1 + 1e-6):
            return False  # The same dead end as before.
        # A point that beats the best is finished even as the budget runs out.
        limit, self.work.limit = self.work.limit, max(self.work.limit, self.work.spent + 30)
        point = minimise(self.objective, self.objective.at(point.x), iterations=100)
        self.work.limit = limit
        self._record(point)
        return again

    def _record(self, point: FitPoint) -> None:
        """Keeps the point if it is the lowest minimum so far, or the lowest point that is not a minimum."""
        fit = LocalFit(point, termination_at(self.objective, point, self.start.x), self.work.method)
        if not fit.termination.converged:
            if point.rss <= self.unfinished.point.rss:
                self.unfinished = fit
        elif self.minimum is None:
            self.minimum = fit
            self.work.limit = min(self.work.limit, self.work.spent + self.budget)
        elif point.rss < self._lowest() - self._margin():
            self.minimum, self.confirmed = fit, 0
            self.improved += 1
            self.found_at = self.work.spent
        elif point.rss <= self._lowest() + self._margin() and self._is_nearer(point.x):
            self.minimum = fit

    def _done(self) -> bool:
        if (self.minimum and self.minimum.termination is Termination.PERFECT) or self.is_enough(self._lowest()):
            return True
        beaten = self.unfinished.point.rss < self._lowest() - self._margin()
        if self.minimum and not beaten and self.work.spent > UNCONFIRMED_EVALUATIONS + 3 * self.found_at:
            return True
        return self.work.exhausted or self.confirmed >= CONFIRMATIONS * (1 + self.improved + 2 * beaten)

    def _lowest_point(self) -> FitPoint:
        return (
            self.minimum.point
            if self.minimum and self._lowest() <= self.unfinished.point.rss
            else self.unfinished.point
        )

    def _lowest(self) -> float:
        return self.minimum.point.rss if self.minimum else math.inf

    def _margin(self) -> float:
        """Sums of squares closer than this to the lowest are equal to it."""
        return 1e-6 * self._lowest() + (PERFECT * self.objective.scale) ** 2 if self.minimum else 0.0

    def _is_nearer(self, x: Floats) -> bool:
        """Whether x should replace a minimum of the same depth. The local fit from the user's start stays."""
        if self.minimum is None or self.minimum is self.local:
            return False
        return _distance(x, self.start.x) < _distance(self.minimum.point.x, self.start.x) - 1e-2


def _distance(x: Floats, start: Floats) -> float:
    """A sum of squared relative differences, each at most one."""
    size = np.abs(x) + np.abs(start)
    return float((((x - start) / np.where(size > 0, size, 1.0)) ** 2).sum())
