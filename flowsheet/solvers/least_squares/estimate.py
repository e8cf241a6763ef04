"""Runs a least-squares method by name, and says how it ended."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.least_squares.continuation import ContinuationOptions, minimise_by_continuation
from flowsheet.solvers.least_squares.levenberg_marquardt import minimise
from flowsheet.solvers.least_squares.objective import FitObserver, FitWork, Residuals, SumOfSquares
from flowsheet.solvers.least_squares.search import GlobalSearch, LocalFit
from flowsheet.solvers.least_squares.termination import termination_at

FIT_METHODS = ("auto", "gauss-newton", "newton", "continuation")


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
    jacobian: Floats


def estimate(
    problem: Residuals,
    start: Floats,
    lower: Floats,
    upper: Floats,
    *,
    scale: float,
    method: str = "auto",
    corrector: str = ContinuationOptions.corrector,
    q: float = ContinuationOptions.q,
    predictor: str = ContinuationOptions.predictor,
    steps: int | None = None,
    budget: int = 20000,
    observe: FitObserver | None = None,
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
    if method not in FIT_METHODS:
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(FIT_METHODS)}")
    options = ContinuationOptions(corrector, q, predictor, steps)
    start, lower, upper = (np.array(values, dtype=float) for values in (start, lower, upper))
    if not (lower <= upper).all():
        raise ValueError("a lower bound is above its upper bound")
    work = FitWork(observe, method, sizes=np.where(start == 0, 1.0, np.abs(start)) if cautious else None)
    objective = SumOfSquares(problem, lower, upper, scale, work)
    # Overflow is routine far from the fit, and every result is tested for it.
    with np.errstate(all="ignore"):
        first = objective.at(start)
        if method == "auto":
            fit = GlobalSearch(objective, first, options, budget, is_enough).run()
        else:
            if method == "continuation":
                last = minimise_by_continuation(objective, first, options)
            else:
                last = minimise(objective, first, newton=method == "newton")
            fit = LocalFit(last, termination_at(objective, last, first.x), method)
        point = fit.point
        jacobian = objective.jacobian(point) if point.defined else np.full((len(point.residual), len(start)), np.nan)
    return Estimate(
        x=point.x,
        rss=point.rss,
        converged=fit.termination.converged,
        reason=fit.termination.value,
        method=fit.method,
        iterations=work.iterations,
        function_evaluations=work.residuals,
        jacobian_evaluations=work.jacobians,
        at_bound=(point.x <= lower) | (point.x >= upper),
        jacobian=jacobian,
    )
