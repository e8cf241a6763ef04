"""The entry point: run a method by name and say how it ended."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.least_squares.continuation import Path, follow
from flowsheet.solvers.least_squares.descent import descend
from flowsheet.solvers.least_squares.objective import Matrix, Objective, Observer, Progress, Residuals
from flowsheet.solvers.least_squares.search import Fit, Search
from flowsheet.solvers.least_squares.stationarity import judge

METHODS = ("auto", "gauss-newton", "newton", "continuation")


@dataclass(frozen=True)
class Estimate:
    """The end of a fit. Under `auto`, `method` names the stage that won, which may be "projection" or "restarts"."""

    x: Floats
    rss: float
    converged: bool
    reason: str
    method: str
    iterations: int
    function_evaluations: int
    jacobian_evaluations: int
    at_bound: Flags
    jacobian: Matrix


def estimate(
    problem: Residuals,
    start: Floats,
    lower: Floats,
    upper: Floats,
    *,
    scale: float,
    method: str = "auto",
    corrector: str = Path.corrector,
    q: float = Path.q,
    predictor: str = Path.predictor,
    steps: int | None = None,
    budget: int = 20000,
    observe: Observer | None = None,
    cautious: bool = False,
    is_enough: Callable[[float], bool] = lambda _: False,
) -> Estimate:
    """Minimise the sum of squared residuals within the bounds.

    `scale` is the norm of the weighted measurements. `corrector`, `q`, `predictor` and `steps` shape the
    continuation. `budget` is about how many evaluations `auto` may spend after its first minimum.
    `observe` is told the method, the iteration and the sum of squares after each step. `is_enough` is given the
    lowest minimum so far, or infinity, and can end the search. `cautious` is for a model that is costly, and more so
    far from the fit.
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    path = Path(corrector, q, predictor, steps)
    start, lower, upper = (np.array(values, dtype=float) for values in (start, lower, upper))
    if not (lower <= upper).all():
        raise ValueError("a lower bound is above its upper bound")
    progress = Progress(observe, method, sizes=np.where(start == 0, 1.0, np.abs(start)) if cautious else None)
    objective = Objective(problem, lower, upper, scale, progress)
    # Overflow is routine far from the fit, and every result is tested for it.
    with np.errstate(all="ignore"):
        first = objective.at(start)
        if method == "auto":
            fit = Search(objective, first, path, budget, is_enough).run()
        else:
            if method == "continuation":
                last = follow(objective, first, path)
            else:
                last = descend(objective, first, newton=method == "newton")
            fit = Fit(last, judge(objective, last, first.x), method)
        point = fit.point
        jacobian = objective.jacobian(point) if point.defined else np.full((len(point.residual), len(start)), np.nan)
    return Estimate(
        x=point.x,
        rss=point.rss,
        converged=fit.verdict.converged,
        reason=fit.verdict.value,
        method=fit.method,
        iterations=progress.iterations,
        function_evaluations=progress.residuals,
        jacobian_evaluations=progress.jacobians,
        at_bound=(point.x <= lower) | (point.x >= upper),
        jacobian=jacobian,
    )
