"""Why a branch goes no further."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.trace import stepping
from flowsheet.studies.trace.curve import ModelCurve, SteadyPoint
from flowsheet.studies.trace.record import BranchRecord

# An unknown runs off to infinity if it is FAR_OUT times its size at the start, and then grows by RUN_OFF_GROWTH
# while the input stands still.
FAR_OUT, RUN_OFF_GROWTH = 10, 1.3
# The input stands still if it moves by STILL of itself while the unknown doubles, or by STILL_AT_A_STOP where no step
# succeeds. It also does if it has dwindled below VANISHED of its range.
STILL, STILL_AT_A_STOP, VANISHED = 1e-10, 1e-6, 1e-20


class Endings:
    """Recognises the end of a branch, and adds the message for it to the record."""

    def __init__(self, model: Parametric, curve: ModelCurve, record: BranchRecord, origin: Floats) -> None:
        self._model, self._curve, self._record = model, curve, record
        self._usual = np.maximum(np.abs(origin), curve.nominal)
        self._still_since: Floats | None = None

    def far_unknown(self, point: SteadyPoint) -> int | None:
        """The place in y of the unknown that has grown most, if it is far out and no bound will stop it."""
        y, (lower, upper) = point.y, self._curve.bounds(point.y)
        is_growing = (y * point.tangent > 0) & np.isinf(np.where(y > 0, upper, lower))
        growth = np.where(is_growing, np.abs(y) / self._usual, 0)[:-1]
        return int(np.argmax(growth)) if growth.max(initial=0) > FAR_OUT else None

    def runs_off(self, point: SteadyPoint) -> bool:
        """Whether the branch runs off to infinity, in which case that is recorded. It must see each point in turn."""
        k = self._grows_alone(point, STILL)
        self._still_since = None if k is None else point.y if self._still_since is None else self._still_since
        if k is None or self._still_since is None or abs(point.y[k]) < RUN_OFF_GROWTH * abs(self._still_since[k]):
            return False
        self._say_runs_off(point, k)
        return True

    def stop(self, here: SteadyPoint, end: float, refused: SteadyPoint | None) -> None:
        """Records why no step succeeds from here. `refused` is a root just beyond, at which the model's own checks fail."""
        curve, record, where = self._curve, self._record, self._model.describe(here.y[-1:])
        if refused:
            reasons = "; ".join(message.text for message in refused.solution.messages if message.severity == "error")
            record.add_message(f"the branch ends at {where}: {reasons}", "warning")
        elif blocked := stepping.bound_ahead(curve, here):
            self._stop_at_bound(here, *blocked)
        elif (k := self._grows_alone(here, STILL_AT_A_STOP)) is not None:
            self._say_runs_off(here, k)
        elif abs(here.t - end) < 1e-6 * curve.scale[-1]:
            return
        elif not curve.is_defined(here.y + stepping.KINK_REACH * curve.direction(here)):
            record.add_message(f"the branch ends at {where}, beyond which an equation is undefined", "warning")
        else:
            hint = "an equation may jump there; to see what lies beyond, start another trace further on"
            record.add_message(f"the branch could not be followed beyond {where}", "error", hint)

    def _stop_at_bound(self, here: SteadyPoint, k: int, bound: float) -> None:
        last, slot = stepping.step_to(self._curve, here, k, bound), int(self._curve.slots[k])
        if last and last.solution.status == "converged" and not np.array_equal(last.y, here.y):
            self._record.add(last.solution)
        named, where = self._model.system.names.variable(slot), self._model.describe((last or here).y[-1:])
        text = f"the branch ends at {where}, where '{named.name}' reaches its bound {named.amount(bound)}"
        self._record.add_message(text, "note", slot=slot)

    def _grows_alone(self, point: SteadyPoint, stillness: float) -> int | None:
        """The place in y of an unknown that is far out and grows while the input stands still."""
        k, p = self.far_unknown(point), point.t
        if k is None:
            return None
        drift = abs(point.tangent[-1] / point.tangent[k] * point.y[k])
        has_vanished = p * point.tangent[-1] <= 0 and abs(p) < VANISHED * stillness / STILL * self._curve.nominal[-1]
        return k if drift <= stillness * abs(p) or has_vanished else None

    def _say_runs_off(self, point: SteadyPoint, k: int) -> None:
        slot, where = int(self._curve.slots[k]), self._model.describe(point.y[-1:])
        name = self._model.system.names.variable(slot).name
        self._record.add_message(
            f"the branch runs off to infinity: '{name}' grows without limit near {where}", "warning", slot=slot
        )
