"""Solves at the start of a range and follows the branch from there, choosing the steps and the points to keep."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.diagnostics import InputError, input_error
from flowsheet.solvers.continuation.predictor_corrector import CurveStep, follow_curve
from flowsheet.steady.solve import Solution
from flowsheet.studies.cases import Cases
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.trace import stepping
from flowsheet.studies.trace.auxiliaries import Auxiliaries
from flowsheet.studies.trace.curve import ModelCurve, SteadyPoint
from flowsheet.studies.trace.endings import Endings
from flowsheet.studies.trace.record import BranchRecord

# The longest step, relative to the unknowns' sizes so far, to their nominal sizes, and to the input's range.
MAX_TRACE_STEP, MAX_NOMINAL_STEP, MAX_RANGE_STEP = 0.4, 0.037, 0.02
TRACE_STEP_GROWTH = 1.7
# Points nearer than this to the one before add nothing to a table or a plot.
MIN_SPACING = 2e-3


def trace(
    model: Parametric, first: float, last: float, kept: Ints, steps: int, start: Mapping[str, float] | None
) -> Cases:
    """The values of the `kept` slots along the branch that starts where the input is `first`, in `steps` steps at most."""
    (varied,) = model.inputs
    if refusal := model.out_of_bounds(np.array([first])):
        raise input_error(f"the range starts where {refusal.messages[0].text}")
    solution = model.solve(np.array([first]), None, start)
    if solution.status == "error":
        raise InputError(*solution.messages)
    record = BranchRecord(model, kept)
    if solution.status == "converged":
        with np.errstate(all="ignore"):
            _Tracer(model, record, solution, first, float(np.clip(last, varied.lower, varied.upper))).run(steps)
    else:
        text = f"there is no solution at the start of the range, {model.describe(np.array([first]))}"
        record.add_message(text, "error", "start the range elsewhere")
        record.messages += [message for message in solution.messages if message not in model.analysis.notes]
    return record.cases()


class _Tracer:
    """Takes smooth steps where it can. Where none succeeds, it tries to pass a kink, and then to bridge a gap."""

    def __init__(self, model: Parametric, record: BranchRecord, solution: Solution, first: float, last: float) -> None:
        self._model, self._record, self._first, self._last = model, record, first, last
        self._low, self._high = sorted((first, last))
        self._curve = ModelCurve(model, solution, (self._low, self._high))
        self._origin = self._kept = solution.values[self._curve.slots]
        self._heading, self._length = int(np.sign(last - first)), MAX_RANGE_STEP
        self._solution, self._auxiliaries = solution, Auxiliaries(model, self._curve)
        self._endings = Endings(model, self._curve, record, self._origin)
        # Of the step in hand: a root that the model's own checks refused, and a turning point that was passed.
        self._refused: SteadyPoint | None = None
        self._turn: SteadyPoint | None = None
        record.add(solution)

    def run(self, steps: int) -> None:
        here = self._first_point() if self._heading else None
        for _ in range(steps):
            if here is None:
                return
            here = self._advance(here)
        if here is not None:
            self._keep(here)
            self._record.add_message(
                f"the trace stopped after {steps:,} steps, at {self._where(here)}", "warning", "allow more with --steps"
            )

    def _first_point(self) -> SteadyPoint | None:
        curve, y = self._curve, self._origin
        onwards = np.r_[np.zeros(curve.input), self._heading]
        point = curve.steady_point(y, curve.input, onwards)
        if point is None or not np.isfinite(point.tangent).all():
            # The range starts at a turning point, where the input cannot add_message which way is onwards.
            beside = self._model.solve(y[-1:] + 1e-6 * (self._last - self._first), self._solution)
            point = (
                curve.steady_point(beside.values[curve.slots], curve.input, onwards)
                if beside.status == "converged"
                else None
            )
        if point is None:
            self._record.add_message(
                "no single branch leads from the start of the range", "error", "start the range elsewhere"
            )
        else:
            # An unknown that starts at zero shows its size by how fast it leaves.
            first_step = point.tangent / point.tangent[-1] * MAX_RANGE_STEP * curve.scale[-1]
            curve.widen_scale(np.maximum(np.abs(point.y), np.minimum(np.abs(first_step), curve.nominal)))
        return point

    @property
    def _end(self) -> float:
        """The end of the range that the input is heading for."""
        return self._high if self._heading > 0 else self._low

    def _advance(self, here: SteadyPoint) -> SteadyPoint | None:
        """The next point, or None at the end of the branch."""
        turn, there = self._smooth_step(here) or self._past_kink(here) or (None, None)
        if there is None and not stepping.bound_ahead(self._curve, here) and self._curve.refine_input_scale(here.t):
            self._length = MAX_RANGE_STEP
            return here
        if there is None or (turn and self._auxiliaries.turn_alone(here, there)):
            here = turn or here
            self._keep(here)
            turn, there, self._length = None, self._auxiliaries.bridge(here, self._end), stepping.KINK_REACH
        if there is None:
            self._endings.stop(here, self._end, self._refused)
            return None
        if turn is not None:
            self._keep(turn)
            self._record.mark_turning_point()
            if self._is_back(turn):
                self._record.add_message("the branch is a closed loop", "note")
                return None
        self._heading = stepping.heading(self._curve, there) or self._heading
        is_over = there.t == self._end or self._endings.runs_off(there)
        if is_over or self._curve.distance(there.y - self._kept) >= MIN_SPACING:
            self._keep(there)
        self._curve.widen_scale(there.y)
        self._curve.rescale_input(there.t, there.t - here.t)
        return None if is_over else there

    def _smooth_step(self, here: SteadyPoint) -> tuple[SteadyPoint | None, SteadyPoint] | None:
        """The turning point on the way, if there is one, and the point reached."""
        self._refused = None
        # The scales change after every point, so each call takes one step.
        points = follow_curve(
            here,
            self._step,
            self._accept,
            first=min(TRACE_STEP_GROWTH * self._length, self._longest(here)),
            shortest=stepping.MIN_TRACE_STEP,
            longest=lambda _: MAX_TRACE_STEP,
        )
        there, self._length = next(points, (None, self._length))
        return (self._turn, there) if there else None

    def _longest(self, here: SteadyPoint) -> float:
        curve, onwards = self._curve, self._curve.direction(here)
        # An unknown that has grown far beyond its start may move faster.
        nominal_step = MAX_NOMINAL_STEP * (1 if self._endings.far_unknown(here) is None else 5)
        by_range = MAX_RANGE_STEP * curve.nominal[-1] / abs(onwards[-1])
        return min(MAX_TRACE_STEP, nominal_step / curve.nominal_distance(onwards, here.y), by_range)

    def _step(self, here: SteadyPoint, length: float) -> CurveStep[SteadyPoint] | None:
        """A pseudo-arclength step, or a step to the end of the range if that is about as near."""
        aim = here.t + 1.1 * length * self._curve.direction(here)[-1]
        if not self._low < aim < self._high and (last := self._to_end(here, aim)):
            return CurveStep(here, length, last.y, last)
        return self._curve.arclength_step(here, length)

    def _accept(self, step: CurveStep[SteadyPoint]) -> tuple[SteadyPoint, float] | None:
        """The step must be smooth and end inside the range. If the input turns back, the turning point must be found."""
        curve, here, self._turn = self._curve, step.start, None
        if isinstance(step.end, SteadyPoint):
            there: SteadyPoint | None = step.end
        else:
            there = stepping.smooth_end(curve, step, curve.fastest(curve.direction(here)))
        there = self._allowed(self._to_end(here, there.t) if there and not self._is_inside(there) else there)
        if there and stepping.heading(curve, there) == -self._heading:
            self._turn = stepping.turning_point(curve, here, there) if stepping.heading(curve, here) else here
            if not (self._turn and self._allowed(self._turn) and self._is_inside(self._turn)):
                return None
        return (there, 1.0) if there else None

    def _allowed(self, point: SteadyPoint | None) -> SteadyPoint | None:
        """The point, unless the model's own checks fail there."""
        if point and point.solution.status != "converged":
            self._refused = point
            return None
        return point

    def _to_end(self, here: SteadyPoint, beyond: float) -> SteadyPoint | None:
        end = self._high if beyond >= self._high else self._low
        is_ahead = (end - here.t) * here.tangent[-1] > 0
        return stepping.step_to(self._curve, here, self._curve.input, end) if is_ahead else None

    def _past_kink(self, here: SteadyPoint) -> tuple[SteadyPoint | None, SteadyPoint] | None:
        curve = self._curve
        self._keep(here)
        there = self._allowed(stepping.past_kink(curve, here, (self._low, self._high)))
        if there is None or not self._is_inside(there):
            return None
        self._length = stepping.KINK_REACH
        if stepping.heading(curve, there) != -self._heading:
            return None, there
        return self._allowed(stepping.turning_point(curve, here, there)) or here, there

    def _is_inside(self, point: SteadyPoint) -> bool:
        margin = 1e-13 * self._curve.scale[-1]
        return bool(self._low - margin <= point.t <= self._high + margin)

    def _is_back(self, turn: SteadyPoint) -> bool:
        """Whether this turning point is the start of the trace, so that the branch has closed."""
        gap = turn.y - self._origin
        return abs(gap[-1]) < 1e-9 * self._curve.nominal[-1] and self._curve.nominal_distance(gap, turn.y) < 1e-4

    def _keep(self, point: SteadyPoint) -> None:
        if not np.array_equal(point.y, self._kept):
            self._kept = point.y
            self._record.add(point.solution)

    def _where(self, point: SteadyPoint) -> str:
        return self._model.describe(point.y[-1:])
