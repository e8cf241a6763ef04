"""Natural-parameter continuation: each step fixes a new t between 0 and 1, and solves for x.

The caller gives one problem, and a function `move_to(t)` that changes it into F(·, t) = 0. The predictor is the secant
through the last two points. Nothing here decides convergence.

Weak spot: t cannot turn back, so the continuation ends at a turning point. `arclength` goes on from there.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.continuation.branch_test import on_same_branch
from flowsheet.solvers.continuation.predictor_corrector import (
    PARAMETER_DIFFERENCE,
    CurvePoint,
    CurveStep,
    extrapolated,
    follow_curve,
)
from flowsheet.solvers.methods.corrector import (
    MAX_STEP_ON_BRANCH,
    Corrector,
    does_not_diverge,
    stays_on_branch,
)
from flowsheet.solvers.problem import Problem
from flowsheet.solvers.scaling import linearise

MIN_NATURAL_STEP = 1e-4
MAX_BRANCH_ATTEMPTS = 150
# At a kink, or where two branches cross, no step is short enough to look smooth. One this short is not tested.
UNTESTED_STEP = 0.002


def continue_on_branch(problem: Problem, x: Floats, move_to: Callable[[float], None]) -> Floats | None:
    """From the root x at t = 0 to a point close to the root at t = 1 on the same branch; or None."""
    with np.errstate(all="ignore"):
        move_to(PARAMETER_DIFFERENCE)
        before = linearise(problem, x)
        derivative = before.columns * before.newton / PARAMETER_DIFFERENCE if before else np.zeros(len(x))

        def correct(here: CurvePoint, predicted: Floats, length: float) -> Floats | None:
            return Corrector(problem, stays_on_branch if length > UNTESTED_STEP else does_not_diverge).correct(
                predicted
            )

        def accept(step: CurveStep[CurvePoint]) -> tuple[CurvePoint, float] | None:
            nonlocal before
            if (after := linearise(problem, step.end.x)) is None:
                return None
            if step.length > UNTESTED_STEP:
                model, predicted = before or after, step.predicted[:-1]
                lengths = (np.abs([step.end.x - predicted, predicted - step.start.x]) / model.columns).max(axis=1)
                if not is_near_prediction(*lengths):
                    return None
                if not (model.singular or after.singular or on_same_branch(model, after)[0]):
                    return None
            before = after
            return step.end, 2.0

        derivative = np.nan_to_num(derivative, posinf=0, neginf=0)
        last = continue_towards_one(problem, move_to, x, derivative, correct, accept, 1.0, MAX_BRANCH_ATTEMPTS)
    return last.x if last.t >= 1 else None


def is_near_prediction(correction: Any, prediction: Any) -> Any:
    """Whether the corrector's move was short beside the predictor's. Both are relative lengths, or arrays of them."""
    return correction <= prediction / 2 + MAX_STEP_ON_BRANCH / 5


def continue_towards_one(
    problem: Problem,
    move_to: Callable[[float], None],
    x: Floats,
    derivative: Floats,
    correct: Callable[[CurvePoint, Floats, float], Floats | None],
    accept: Callable[[CurveStep[CurvePoint]], tuple[CurvePoint, float] | None],
    first: float,
    max_attempts: int,
) -> CurvePoint:
    """The last point reached from x at t = 0, where dx/dt is `derivative`."""

    def natural_step(here: CurvePoint, length: float) -> CurveStep[CurvePoint] | None:
        t, iterations = here.t + length, problem.work.iterations
        move_to(t)
        predicted = extrapolated(problem, here.x, length * here.tangent[:-1])
        if (root := correct(here, predicted, length)) is None:
            return None
        end = CurvePoint(np.append(root, t), np.append((root - here.x) / length, 1.0))
        return CurveStep(here, length, np.append(predicted, t), end, problem.work.iterations - iterations)

    last = CurvePoint(np.append(x, 0.0), np.append(derivative, 1.0))
    points = follow_curve(
        last,
        natural_step,
        accept,
        first=first,
        shortest=MIN_NATURAL_STEP,
        longest=lambda here: 1 - here.t,
        max_attempts=max_attempts,
    )
    for last, _ in points:
        if last.t >= 1:
            break
    return last
