"""Unknowns that only help a library model to compute, such as the first drop of a liquid that is not there.

They can turn back or jump while all that an engineer would call the state goes smoothly on.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import joined
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.trace.curve import Curve, Station

# As shares of the input's scale, and of the state's.
GAPS, LONGEST_BRIDGE = (1e-4, 3e-3), 0.03


class Aids:
    def __init__(self, model: Parametric, curve: Curve) -> None:
        self._model, self._curve, system = model, curve, model.system
        members = (group.members[name][0] for group, names in system.annotations.shown.items() for name in names)
        self._is_state = np.isin(curve.slots, joined([model.slots, *(m.slots for m in members if m.slots is not None)]))
        for k in np.flatnonzero(~self._is_state).tolist() if system.annotations.shown else range(curve.input):
            self._is_state[k] = not (system.annotations.shown and system.names.span(int(curve.slots[k])).source.shipped)

    def turn_alone(self, here: Station, there: Station) -> bool:
        """Whether, over a step in which the input turns back, the state only goes back the way it came."""
        if self._is_state.all():
            return False
        scale = np.maximum(np.abs(here.y), self._curve.nominal)
        before, after = ((station.tangent / scale)[self._is_state] for station in (here, there))
        return bool(before @ after < -0.99 * np.linalg.norm(before) * np.linalg.norm(after))

    def bridge(self, here: Station, end: float) -> Station | None:
        """A little further towards that value of the input, by all the means of `solve`, if the state has not jumped."""
        curve, p = self._curve, here.y[-1]
        onwards = np.r_[np.zeros(curve.input), np.sign(end - p)]
        for gap in () if self._is_state.all() else GAPS:
            target = np.clip(end, p - gap * curve.scale[-1], p + gap * curve.scale[-1])
            solution = self._model.solve(np.array([target]), here.solution)
            y = solution.values[curve.slots]
            if (
                solution.status != "converged"
                or curve.broad_length((y - here.y) * self._is_state, here.y) > LONGEST_BRIDGE
            ):
                continue
            if (there := curve.station(y, curve.input, onwards)) and there.solution.status == "converged":
                return there
        return None
