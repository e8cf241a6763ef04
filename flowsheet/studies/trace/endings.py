"""Why a branch goes no further."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.trace import stepping
from flowsheet.studies.trace.curve import Curve, Station
from flowsheet.studies.trace.path import Path

# An unknown this many times its size at the start may be running off. It is, if it grows on while the input stands still.
FAR, GROWTH = 10, 1.3
# The input stands still if it moves by this share of itself, or dwindles below this share of its range.
STILL, STILL_AT_A_STOP, VANISHED = 1e-10, 1e-6, 1e-20


class Endings:
    def __init__(self, model: Parametric, curve: Curve, path: Path, origin: Floats) -> None:
        self._model, self._curve, self._path = model, curve, path
        self._usual = np.maximum(np.abs(origin), curve.nominal)
        self._still_since: Floats | None = None

    def far_unknown(self, station: Station) -> int | None:
        """The one that has grown most, if it is far out and has room to grow on."""
        y, (lower, upper) = station.y, self._curve.bounds(station.y)
        is_growing = (y * station.tangent > 0) & np.isinf(np.where(y > 0, upper, lower))
        growth = np.where(is_growing, np.abs(y) / self._usual, 0)[:-1]
        return int(np.argmax(growth)) if growth.max(initial=0) > FAR else None

    def runs_off(self, station: Station) -> bool:
        """To be asked of each station in turn. If it does, says so."""
        k = self._grows_alone(station, STILL)
        self._still_since = None if k is None else station.y if self._still_since is None else self._still_since
        if k is None or self._still_since is None or abs(station.y[k]) < GROWTH * abs(self._still_since[k]):
            return False
        self._say_runs_off(station, k)
        return True

    def stop(self, here: Station, end: float, refused: Station | None) -> None:
        """Where no step succeeds. `refused` is a root just beyond that the model's own checks do not allow."""
        curve, path, where = self._curve, self._path, self._model.describe(here.y[-1:])
        if refused:
            reasons = "; ".join(message.text for message in refused.solution.messages if message.severity == "error")
            path.say(f"the branch ends at {where}: {reasons}", "warning")
        elif blocked := stepping.blocked_part(curve, here):
            self._stop_at_bound(here, *blocked)
        elif (k := self._grows_alone(here, STILL_AT_A_STOP)) is not None:
            self._say_runs_off(here, k)
        elif abs(here.y[-1] - end) < 1e-6 * curve.scale[-1]:
            return
        elif not curve.is_defined(here.y + stepping.CORNER * stepping.direction(curve, here)):
            path.say(f"the branch ends at {where}, beyond which an equation is undefined", "warning")
        else:
            hint = "an equation may jump there; to see what lies beyond, start another trace further on"
            path.say(f"the branch could not be followed beyond {where}", "error", hint)

    def _stop_at_bound(self, here: Station, k: int, bound: float) -> None:
        last, slot = stepping.step_to(self._curve, here, k, bound), int(self._curve.slots[k])
        if last and last.solution.status == "converged" and not np.array_equal(last.y, here.y):
            self._path.add(last.solution)
        named, where = self._model.system.names.variable(slot), self._model.describe((last or here).y[-1:])
        text = f"the branch ends at {where}, where '{named.name}' reaches its bound {named.amount(bound)}"
        self._path.say(text, "note", slot=slot)

    def _grows_alone(self, station: Station, stillness: float) -> int | None:
        k, p = self.far_unknown(station), station.y[-1]
        if k is None:
            return None
        drift = abs(station.tangent[-1] / station.tangent[k] * station.y[k])
        has_vanished = p * station.tangent[-1] <= 0 and abs(p) < VANISHED * stillness / STILL * self._curve.nominal[-1]
        return k if drift <= stillness * abs(p) or has_vanished else None

    def _say_runs_off(self, station: Station, k: int) -> None:
        slot, where = int(self._curve.slots[k]), self._model.describe(station.y[-1:])
        name = self._model.system.names.variable(slot).name
        self._path.say(
            f"the branch runs off to infinity: '{name}' grows without limit near {where}", "warning", slot=slot
        )
