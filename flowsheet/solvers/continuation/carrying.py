"""Carries a root along a change of the inputs, and takes care to keep to its branch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.continuation.branch_test import are_alike
from flowsheet.solvers.continuation.natural import LONGEST_CORRECTION, SHORTEST_STRIDE, extrapolated, leap
from flowsheet.solvers.linearisation import Linearisation, evaluate
from flowsheet.solvers.scaling import automatic
from flowsheet.steady.block_problem import BlockProblem

# The share of the way over which a tangent is taken.
NUDGE = 1e-6
# At a kink, or where two branches cross, no stride is short enough to look smooth.
SHORTEST_WARY_STRIDE = 0.002
MAX_STRIDES = 150


def carry(problem: BlockProblem, x: Floats, move_to: Callable[[float], None]) -> Floats | None:
    """From a root at t = 0 to a point close to the one at t = 1; or None."""
    with np.errstate(all="ignore"):
        move_to(NUDGE)
        t, stride, here = 0.0, 1.0, _linearised(problem, x)
        trend = np.nan_to_num(here.columns * here.newton / NUDGE, posinf=0, neginf=0) if here else np.zeros(len(x))
        for _ in range(MAX_STRIDES):
            stride = min(stride, 1 - t)
            move_to(t + stride)
            predicted, wary = extrapolated(problem, x, trend * stride), stride > SHORTEST_WARY_STRIDE
            found = leap(problem, predicted, wary=wary)
            there = None if found is None else _linearised(problem, found)
            if there and (not wary or _continues(here or there, x, predicted, there)):
                t, x, trend, here = t + stride, there.point.x, (there.point.x - x) / stride, there
                stride *= 2
            else:
                stride /= 3
            if t >= 1 or stride < SHORTEST_STRIDE:
                break
    return x if t >= 1 else None


def was_foreseen(correction: Any, prediction: Any) -> Any:
    """Whether a root lies near enough to where a tangent pointed. Both are relative lengths."""
    return correction <= prediction / 2 + LONGEST_CORRECTION / 5


def _continues(here: Linearisation, x: Floats, predicted: Floats, there: Linearisation) -> bool:
    lengths = (np.abs([there.point.x - predicted, predicted - x]) / here.columns).max(axis=1)
    return bool(was_foreseen(*lengths) and (here.singular or there.singular or are_alike(here, there)[0]))


def _linearised(problem: BlockProblem, x: Floats) -> Linearisation | None:
    point = evaluate(problem, x)
    return automatic(problem, point, problem.jacobian(point.x)) if point.defined else None
