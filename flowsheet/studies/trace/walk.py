"""Chooses the steps along a branch, and decides where it ends."""

from __future__ import annotations

import numpy as np

from flowsheet.steady.solving import Solution
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.parametric.inputs import amount
from flowsheet.studies.trace import stepping
from flowsheet.studies.trace.curve import Curve, Station
from flowsheet.studies.trace.path import Path

# The longest step: by the unknowns' sizes so far, by their nominal sizes, and by the range.
LONGEST, LONGEST_BROAD, LONGEST_OF_RANGE = 0.4, 0.037, 0.02
# Points nearer than this to the one before add nothing to a table or a plot.
SPACING = 2e-3
# An unknown this many times its size at the start may be running off.
FAR = 10


class Walk:
    def __init__(self, model: Parametric, path: Path, solution: Solution, first: float, last: float) -> None:
        self._model, self._path, self._first, self._last = model, path, first, last
        self._low, self._high = sorted((first, last))
        self._curve = Curve(model, solution, self._high - self._low)
        self._origin = self._kept = solution.values[self._curve.slots]
        self._heading, self._length = int(np.sign(last - first)), LONGEST_OF_RANGE
        self._solution = solution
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

    def _advance(self, here: Station) -> Station | None:
        """The next station, or None at the end."""
        found = self._smooth_step(here)
        if found is None:
            self._keep(here)
            found = self._corner(here)
        if found is None:
            self._end_at(here)
            return None
        turn, there = found
        if turn is not None:
            self._keep(turn)
            self._path.mark_turning_point()
            if self._is_back(turn):
                self._path.say("the branch is a closed loop", "note")
                return None
        self._heading = stepping.heading(self._curve, there) or self._heading
        if there.solution.status != "converged":
            self._keep(here)
            reasons = "; ".join(m.text for m in there.solution.messages if m.severity == "error")
            self._path.say(f"the branch ends after {self._where(here)}: {reasons}", "warning")
            return None
        is_over = there.y[-1] == (self._high if self._heading > 0 else self._low) or self._runs_off(there, 1e-10)
        if is_over or self._curve.length(there.y - self._kept) >= SPACING:
            self._keep(there)
        self._curve.pass_through(there.y)
        return None if is_over else there

    def _smooth_step(self, here: Station) -> tuple[Station | None, Station] | None:
        """The turning point on the way, if there is one, and the station reached."""
        curve, onwards = self._curve, stepping.direction(self._curve, here)
        # Far from where it began, the unknowns may move faster.
        broad = LONGEST_BROAD * (5 if self._far_unknown(here) is not None else 1) / curve.broad_length(onwards, here.y)
        length = min(1.7 * self._length, LONGEST, broad, LONGEST_OF_RANGE * curve.scale[-1] / abs(onwards[-1]))
        while length >= stepping.SHORTEST:
            self._length, aim = length, here.y[-1] + 1.1 * length * onwards[-1]
            there = None if self._low < aim < self._high else self._to_end(here, aim)
            there = there or stepping.step(curve, here, length)
            if there and not self._is_inside(there):
                there = self._to_end(here, there.y[-1])
            if there and stepping.heading(curve, there) != -self._heading:
                return None, there
            turn = there and (stepping.turning_point(curve, here, there) if stepping.heading(curve, here) else here)
            if there and turn and self._is_inside(turn):
                return (turn, there) if turn.solution.status == "converged" else (None, turn)
            length /= 3
        return None

    def _to_end(self, here: Station, beyond: float) -> Station | None:
        end = self._high if beyond >= self._high else self._low
        is_ahead = (end - here.y[-1]) * here.tangent[-1] > 0
        return stepping.step_to(self._curve, here, self._curve.input, end) if is_ahead else None

    def _corner(self, here: Station) -> tuple[Station | None, Station] | None:
        curve, there = self._curve, stepping.round_corner(self._curve, here)
        if there and not self._is_inside(there):
            y = there.y.copy()
            y[-1] = np.clip(y[-1], self._low, self._high)
            found = curve.corrected(y, curve.input)
            there = found and curve.station(found[0], curve.input, there.tangent)
        if there is None:
            return None
        self._length = stepping.CORNER
        if stepping.heading(curve, there) != -self._heading:
            return None, there
        return stepping.turning_point(curve, here, there) or here, there

    def _end_at(self, here: Station) -> None:
        curve, path = self._curve, self._path
        if (
            abs(here.y[-1] - (self._high if self._heading > 0 else self._low)) < 1e-6 * curve.scale[-1]
            and self._far_unknown(here) is None
        ):
            return
        if self._runs_off(here, 1e-6):
            return
        if blocked := stepping.blocked_part(curve, here):
            here = stepping.step_to(curve, here, *blocked) or here
            self._keep(here)
            slot = int(curve.slots[blocked[0]])
            named = self._model.system.names.variable(slot)
            text = f"the branch ends at {self._where(here)}, where '{named.names[0]}' reaches its bound {amount(named, blocked[1])}"
            path.say(text, "note", slot=slot)
        elif not curve.is_defined(here.y + stepping.CORNER * stepping.direction(curve, here)):
            path.say(f"the branch ends at {self._where(here)}, beyond which an equation is undefined", "warning")
        else:
            hint = "an equation may jump there; to see what lies beyond, start another trace further on"
            path.say(f"the branch could not be followed beyond {self._where(here)}", "error", hint)

    def _runs_off(self, station: Station, stillness: float) -> bool:
        """Whether an unknown grows on while the input stands still. If so, says so."""
        k, (*_, p) = self._far_unknown(station), station.y
        if k is None:
            return False
        drift = abs(station.tangent[-1] / station.tangent[k] * station.y[k])
        is_vanishing = p * station.tangent[-1] <= 0 and abs(p) < stillness * self._curve.scale[-1]
        if not (drift <= stillness * abs(p) or is_vanishing):
            return False
        slot = int(self._curve.slots[k])
        name = self._model.system.names.variable(slot).names[0]
        self._path.say(
            f"the branch runs off to infinity: '{name}' grows without limit near {self._where(station)}",
            "warning",
            slot=slot,
        )
        return True

    def _far_unknown(self, station: Station) -> int | None:
        """The one that has grown most, if it is far out and still growing."""
        x, usual = station.y[:-1], np.maximum(np.abs(self._origin), self._curve.nominal)[:-1]
        growth = np.where(x * station.tangent[:-1] > 0, np.abs(x) / usual, 0)
        return int(np.argmax(growth)) if growth.max(initial=0) > FAR else None

    def _is_inside(self, station: Station) -> bool:
        margin = 1e-13 * self._curve.scale[-1]
        return bool(self._low - margin <= station.y[-1] <= self._high + margin)

    def _is_back(self, turn: Station) -> bool:
        gap = turn.y - self._origin
        return abs(gap[-1]) < 1e-9 * self._curve.scale[-1] and self._curve.broad_length(gap, turn.y) < 1e-4

    def _keep(self, station: Station) -> None:
        if not np.array_equal(station.y, self._kept) and station.solution.status == "converged":
            self._kept = station.y
            self._path.add(station.solution)

    def _where(self, station: Station) -> str:
        return self._model.describe(station.y[-1:])
