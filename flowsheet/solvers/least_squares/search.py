"""The method `auto`: a local fit, then a search for a lower minimum."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.least_squares.continuation import Path, approach, follow
from flowsheet.solvers.least_squares.descent import descend
from flowsheet.solvers.least_squares.objective import EPSILON, Objective, Point, norm
from flowsheet.solvers.least_squares.projection import Projected, linear_parameters
from flowsheet.solvers.least_squares.restarts import Restarts
from flowsheet.solvers.least_squares.stationarity import PERFECT, Verdict, judge

# Evaluations allowed for finding a first minimum, however small the budget.
RESCUE = 600
# Restarts that must end at the best minimum before it is trusted; more when others were found on the way.
CONFIRMATIONS = 6
# A best minimum that is seldom found again is trusted after this many evaluations, plus twice what it took to find.
PATIENCE = 5000


@dataclass
class Fit:
    point: Point
    verdict: Verdict
    method: str


class Search:
    """Keeps the lowest minimum found, and the lowest point that is not one."""

    def __init__(
        self, objective: Objective, start: Point, path: Path, budget: int, is_enough: Callable[[float], bool]
    ) -> None:
        self.is_enough = is_enough
        self.objective, self.start, self.path, self.budget = objective, start, path, budget
        self.progress = objective.progress
        self.minimum: Fit | None = None
        self.unfinished = Fit(Point(start.x, np.full_like(start.residual, np.nan)), Verdict.UNDEFINED, "gauss-newton")
        self.local: Fit | None = None
        self.confirmed = self.improved = self.found_at = 0

    def run(self) -> Fit:
        self.progress.method = "gauss-newton"
        if self.progress.sizes is None:
            self._record(descend(self.objective, self.start, iterations=min(max(self.budget, 100), 500)))
        else:
            self._begin_cautiously(self.progress.sizes)
        self.local = self.minimum
        if self.minimum is None:
            self.progress.limit = self.progress.spent + max(self.budget, RESCUE)
        if not self._done():
            self._explore()
        self.progress.limit = math.inf
        if self.unfinished.point.rss < self._lowest() and self.unfinished.verdict is Verdict.DERIVATIVE:
            self.progress.method = self.unfinished.method
            self._record(descend(self.objective, self.unfinished.point, iterations=min(self.budget, 1000)))
        # A minimum is not worth reporting when the fit gets far better elsewhere without reaching one.
        if self.minimum is None or self.unfinished.point.rss < 0.5 * self._lowest() - self._margin():
            return self.unfinished
        self._restore_signs()
        return self.minimum

    def _begin_cautiously(self, sizes: Floats) -> None:
        """Restarts are too costly to rely on. What the fit leaves loose is put back, and then continuation is tried."""
        objective, rough = self.objective, [self.start]
        for attempt in range(3):
            if attempt < 2:
                point = descend(objective, rough.pop(), tolerance=1e-4, iterations=30)
            else:
                self.progress.method = "continuation"
                point = approach(objective, self.start, replace(self.path, steps=20))
                point = descend(objective, point, tolerance=1e-4, iterations=30)
            rough.append(point)
            if not point.defined or not (loose := self._loose(point, sizes)).any():
                break
            if attempt == 0:
                rough.append(objective.at(np.where(loose, self.start.x, point.x)))
        self._record(descend(objective, min(rough, key=lambda point: point.rss), iterations=100))

    def _loose(self, point: Point, sizes: Floats) -> Flags:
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
        objective, start = self.objective, self.start
        linear = linear_parameters(objective, start.x)
        if not linear.any() and self.minimum and self.budget > 10 * len(linear):
            # The model may have underflowed at the start.
            linear = linear_parameters(objective, self.minimum.point.x)
        varied = ~linear & (objective.lower < objective.upper)
        if not varied.any() and self.minimum:
            return  # A linear fit has one minimum.
        reduced = Projected(objective, linear) if linear.any() else objective
        if linear.any():
            self._try(reduced, reduced.at(start.x), "projection")
        if (
            self.minimum is None
            and not self._done()
            and self.unfinished.verdict in (Verdict.DERIVATIVE, Verdict.SADDLE)
        ):
            self.progress.method = "newton"
            self._record(descend(objective, self.unfinished.point, newton=True, iterations=30))
        if not varied.any():
            return
        restarts = Restarts(reduced, start.x, varied, draws=min(max(self.budget // 50, 2), 12))
        turn = 0
        while not self._done():
            turn += 1
            if turn == 5 and self.progress.limit - self.progress.spent > 500:
                self._follow()
            elif turn % 2 == 0 and self._leader().defined and np.count_nonzero(varied) > 1:
                self._try(reduced, restarts.near(self._leader().x), "restarts")
            elif turn % 10 == 7 and linear.any():
                # Projection cannot carry a linear parameter's given sign and size into the fit.
                x = np.where(linear, start.x, restarts.afresh().x)
                self._try(objective, objective.at(x), "restarts")
            else:
                self.confirmed += self._try(reduced, restarts.afresh(), "restarts")

    def _follow(self) -> None:
        self.progress.method = "continuation"
        limit = self.progress.limit
        self.progress.limit = min(limit, self.progress.spent + 500)
        point = follow(self.objective, self.start, self.path)
        self.progress.limit = limit
        self._try(self.objective, point, "continuation")

    def _try(self, objective: Objective, point: Point, method: str) -> bool:
        """Descend roughly, and finish if the result may be the best. True if it is the best minimum again."""
        self.progress.method = method
        lowest = self._lowest()
        point = descend(objective, point, tolerance=1e-4, iterations=60, rival=self._leader().rss)
        if not point.defined or point.rss > lowest + self._margin():
            return False
        again = point.rss >= lowest - self._margin()
        if again and not self._is_nearer(point.x):
            return True
        if not again and self.unfinished.point.rss * (1 - 1e-3) < point.rss < self.unfinished.point.rss * (1 + 1e-6):
            return False  # The same dead end as before.
        # A point that beats the best is finished even as the budget runs out.
        limit, self.progress.limit = self.progress.limit, max(self.progress.limit, self.progress.spent + 30)
        point = descend(self.objective, self.objective.at(point.x), iterations=100)
        self.progress.limit = limit
        self._record(point)
        return again

    def _record(self, point: Point) -> None:
        fit = Fit(point, judge(self.objective, point, self.start.x), self.progress.method)
        if not fit.verdict.converged:
            if point.rss <= self.unfinished.point.rss:
                self.unfinished = fit
        elif self.minimum is None:
            self.minimum = fit
            self.progress.limit = min(self.progress.limit, self.progress.spent + self.budget)
        elif point.rss < self._lowest() - self._margin():
            self.minimum, self.confirmed = fit, 0
            self.improved += 1
            self.found_at = self.progress.spent
        elif point.rss <= self._lowest() + self._margin() and self._is_nearer(point.x):
            self.minimum = fit

    def _done(self) -> bool:
        if (self.minimum and self.minimum.verdict is Verdict.PERFECT) or self.is_enough(self._lowest()):
            return True
        beaten = self.unfinished.point.rss < self._lowest() - self._margin()
        if self.minimum and not beaten and self.progress.spent > PATIENCE + 3 * self.found_at:
            return True
        return self.progress.exhausted or self.confirmed >= CONFIRMATIONS * (1 + self.improved + 2 * beaten)

    def _leader(self) -> Point:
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
