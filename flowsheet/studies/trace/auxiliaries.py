"""Auxiliary unknowns, which only help a library model to compute, such as the composition of a liquid that is absent.

They can turn back or jump while the state, which is all that the model shows, goes smoothly on. The trace passes such
places without reporting a turning point.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import joined
from flowsheet.steady.verification.empty_streams import variables_of_empty_streams
from flowsheet.studies.parametric import Parametric
from flowsheet.studies.trace.curve import ModelCurve, SteadyPoint

# The gaps to try, as fractions of the input's scale, and the furthest that the state may move over one.
BRIDGE_GAPS, LONGEST_BRIDGE = (1e-4, 3e-3), 0.03


class Auxiliaries:
    """Tells a curve's auxiliary unknowns from its state."""

    def __init__(self, model: Parametric, curve: ModelCurve) -> None:
        self._model, self._curve, system = model, curve, model.system
        members = (group.members[name][0] for group, names in system.annotations.shown.items() for name in names)
        self._is_state = np.isin(curve.slots, joined([model.slots, *(m.slots for m in members if m.slots is not None)]))
        for k in np.flatnonzero(~self._is_state).tolist() if system.annotations.shown else range(curve.input):
            self._is_state[k] = not (system.annotations.shown and system.names.span(int(curve.slots[k])).source.shipped)

    def turn_alone(self, here: SteadyPoint, there: SteadyPoint) -> bool:
        """Whether only auxiliary unknowns make the turn between two points, so that the state goes back the way it came."""
        if self._is_state.all():
            return False
        scale = np.maximum(np.abs(here.y), self._curve.nominal)
        before, after = ((point.tangent / scale)[self._is_state] for point in (here, there))
        return bool(before @ after < -0.99 * np.linalg.norm(before) * np.linalg.norm(after))

    def bridge(self, here: SteadyPoint, end: float) -> SteadyPoint | None:
        """A point from a full solve with the input a little nearer to `end`; or None if the state jumps there."""
        curve, p = self._curve, here.t
        onwards = np.r_[np.zeros(curve.input), np.sign(end - p)]
        for gap in () if self._is_state.all() else BRIDGE_GAPS:
            target = np.clip(end, p - gap * curve.scale[-1], p + gap * curve.scale[-1])
            solution = self._model.solve(np.array([target]), here.solution)
            if solution.status != "converged":
                continue
            # The composition of an empty stream jumps when another phase starts to flow in it.
            empty = (variables_of_empty_streams(self._model.system, s.values) for s in (here.solution, solution))
            y, counts = solution.values[curve.slots], self._is_state & ~np.isin(curve.slots, joined(list(empty)))
            if curve.nominal_distance((y - here.y) * counts, here.y) > LONGEST_BRIDGE:
                continue
            if (there := curve.steady_point(y, curve.input, onwards)) and there.solution.status == "converged":
                return there
        return None
