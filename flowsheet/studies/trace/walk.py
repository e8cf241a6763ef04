"""Chooses the steps along a branch, and the points to keep."""

from __future__ import annotations

import numpy as np

from flowsheet.steady.solve import Solution
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.trace import stepping
from flowsheet.studies.trace.aids import Aids
from flowsheet.studies.trace.curve import Curve, Station
from flowsheet.studies.trace.endings import Endings
from flowsheet.studies.trace.path import Path

# The longest step: by the unknowns' sizes so far, by their nominal sizes, and by the range.
LONGEST, LONGEST_BROAD, LONGEST_OF_RANGE = 0.4, 0.037, 0.02
# Points nearer than this to the one before add nothing to a table or a plot.
SPACING = 2e-3


class Walk:
    def __init__(self, model: Parametric, path: Path, solution: Solution, first: float, last: float) -> None:
        self._model, self._path, self._first, self._last = model, path, first, last
        self._low, self._high = sorted((first, last))
        self._curve = Curve(model, solution, (self._low, self._high))
        self._origin = self._kept = solution.values[self._curve.slots]
        self._heading, self._length = int(np.sign(last - first)), LONGEST_OF_RANGE
        self._solution, self._aids = solution, Aids(model, self._curve)
        self._endings = Endings(model, self._curve, path, self._origin)
        self._refused: Station | None = None
        path.add(solution)

    def run(self, steps: int) -> None:
        here = self._first_station() if self._heading else None
        for _ in range(steps):
            if here is None:
                return
            here = self._advance(here)
        if here is not None:
            self._keep(here)
            self._path.say(
                f"the trace stopped after {steps:,} steps, at {self._where(here)}", "warning", "allow more with --steps"
            )

    def _first_station(self) -> Station | None:
        curve, y = self._curve, self._origin
        onwards = np.r_[np.zeros(curve.input), self._heading]
        station = curve.station(y, curve.input, onwards)
        if station is None or not np.isfinite(station.tangent).all():
            # The range starts at a turning point, where the input cannot say which way is onwards.
            beside = self._model.solve(y[-1:] + 1e-6 * (self._last - self._first), self._solution)
            station = (
                curve.station(beside.values[curve.slots], curve.input, onwards)
                if beside.status == "converged"
                else None
            )
        if station is None:
            self._path.say("no single branch leads from the start of the range", "error", "start the range elsewhere")
        else:
            # An unknown that starts at zero shows its size by how fast it leaves.
            first_step = station.tangent / station.tangent[-1] * LONGEST_OF_RANGE * curve.scale[-1]
            curve.pass_through(np.maximum(np.abs(station.y), np.minimum(np.abs(first_step), curve.nominal)))
        return station

    @property
    def _end(self) -> float:
        return self._high if self._heading > 0 else self._low

    def _advance(self, here: Station) -> Station | None:
        """The next station, or None at the end."""
        turn, there = self._smooth_step(here) or self._corner(here) or (None, None)
        if there is None and not stepping.blocked_part(self._curve, here) and self._curve.look_closer(here.y[-1]):
            self._length = LONGEST_OF_RANGE
            return here
        if there is None or (turn and self._aids.turn_alone(here, there)):
            here = turn or here
            self._keep(here)
            turn, there, self._length = None, self._aids.bridge(here, self._end), stepping.CORNER
        if there is None:
            self._endings.stop(here, self._end, self._refused)
            return None
        if turn is not None:
            self._keep(turn)
            self._path.mark_turning_point()
            if self._is_back(turn):
                self._path.say("the branch is a closed loop", "note")
                return None
        self._heading = stepping.heading(self._curve, there) or self._heading
        is_over = there.y[-1] == self._end or self._endings.runs_off(there)
        if is_over or self._curve.length(there.y - self._kept) >= SPACING:
            self._keep(there)
        self._curve.pass_through(there.y)
        self._curve.focus(there.y[-1], there.y[-1] - here.y[-1])
        return None if is_over else there

    def _smooth_step(self, here: Station) -> tuple[Station | None, Station] | None:
        """The turning point on the way, if there is one, and the station reached."""
        curve, onwards, self._refused = self._curve, stepping.direction(self._curve, here), None
        # Far from where it began, the unknowns may move faster.
        broad = (
            LONGEST_BROAD * (1 if self._endings.far_unknown(here) is None else 5) / curve.broad_length(onwards, here.y)
        )
        length = min(1.7 * self._length, LONGEST, broad, LONGEST_OF_RANGE * curve.nominal[-1] / abs(onwards[-1]))
        while length >= stepping.SHORTEST:
            self._length, aim = length, here.y[-1] + 1.1 * length * onwards[-1]
            there = None if self._low < aim < self._high else self._to_end(here, aim)
            there = there or stepping.step(curve, here, length)
            there = self._allowed(self._to_end(here, there.y[-1]) if there and not self._is_inside(there) else there)
            if there and stepping.heading(curve, there) != -self._heading:
                return None, there
            turn = there and (stepping.turning_point(curve, here, there) if stepping.heading(curve, here) else here)
            if there and turn and self._allowed(turn) and self._is_inside(turn):
                return turn, there
            length /= 3
        return None

    def _allowed(self, station: Station | None) -> Station | None:
        if station and station.solution.status != "converged":
            self._refused = station
            return None
        return station

    def _to_end(self, here: Station, beyond: float) -> Station | None:
        end = self._high if beyond >= self._high else self._low
        is_ahead = (end - here.y[-1]) * here.tangent[-1] > 0
        return stepping.step_to(self._curve, here, self._curve.input, end) if is_ahead else None

    def _corner(self, here: Station) -> tuple[Station | None, Station] | None:
        curve = self._curve
        self._keep(here)
        there = self._allowed(stepping.round_corner(curve, here, (self._low, self._high)))
        if there is None or not self._is_inside(there):
            return None
        self._length = stepping.CORNER
        if stepping.heading(curve, there) != -self._heading:
            return None, there
        return self._allowed(stepping.turning_point(curve, here, there)) or here, there

    def _is_inside(self, station: Station) -> bool:
        margin = 1e-13 * self._curve.scale[-1]
        return bool(self._low - margin <= station.y[-1] <= self._high + margin)

    def _is_back(self, turn: Station) -> bool:
        gap = turn.y - self._origin
        return abs(gap[-1]) < 1e-9 * self._curve.nominal[-1] and self._curve.broad_length(gap, turn.y) < 1e-4

    def _keep(self, station: Station) -> None:
        if not np.array_equal(station.y, self._kept):
            self._kept = station.y
            self._path.add(station.solution)

    def _where(self, station: Station) -> str:
        return self._model.describe(station.y[-1:])
