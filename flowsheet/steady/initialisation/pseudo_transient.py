"""Pseudo-transient continuation for any unit with one inlet and one outlet, a user's own too.

The unit is given a well-mixed holdup, and is followed in time from being full of its feed. An implicit Euler step of that
is the unit's own steady state with a different inlet: its feed, mixed with `weight` times as much of its last outlet. So
no equation has to change. The steps lengthen until the weight is nothing.

It passes where a reactor ignites or a phase vanishes, at which continuation in `ramp` may lose its way.

Reference: R. C. Pattison and M. Baldea, "Equation-oriented flowsheet simulation and optimization using pseudo-transient
models", AIChE Journal 60 (2014).
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import joined
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.streams import flows_among
from flowsheet.steady.initialisation.subsystem import Subsystem
from flowsheet.system.plant import Stream

# The weight is the residence time over the length of a step. Below the least, the steady state itself is tried.
FIRST_WEIGHT, LEAST_WEIGHT, MOST_WEIGHT = 100.0, 0.03, 1e7
MAX_STEPS, MAX_FAILED_STEPS = 50, 8


def relax(shared: InitialisationState, unit: Subsystem, inlet: Stream, outlet: Stream) -> bool:
    """Whether a root was found. If not, the values are left as they were."""
    values, names, leaving = shared.values, shared.system.names, outlet.variables()
    pairs = [
        (slots, leaving[name])
        for name, slots in inlet.variables().items()
        if len(leaving.get(name, ())) == len(slots) > 0 and names.variable(slots[0]).si_unit != "Pa"
    ]
    fed, made = (joined([pair[k] for pair in pairs]) for k in (0, 1))
    is_flow, feed, before = np.isin(fed, flows_among(shared, fed)), values[fed], values[unit.unknowns]
    held, weight, failures = feed, FIRST_WEIGHT, 0
    is_unknown = np.isin(made, unit.unknowns)
    shared.uninitialised[unit.unknowns] = True
    for _ in range(MAX_STEPS if feed[is_flow].sum() > 0 else 0):
        step = weight if weight > LEAST_WEIGHT else 0.0
        share = step * held[is_flow].sum() / (feed + step * held)[is_flow].sum()
        values[fed] = np.where(is_flow, feed + step * held, feed + share * (held - feed))
        values[made[is_unknown]] = np.where(is_flow, (1 + step) * held, held)[is_unknown]
        last = values[unit.unknowns]
        with shared.unrecorded():
            is_solved = unit.solve_plainly()
        if is_solved:
            if step == 0:
                return True
            held, weight = np.where(is_flow, values[made] / (1 + step), values[made]), weight / 2
        elif (failures := failures + 1) < MAX_FAILED_STEPS and weight < MOST_WEIGHT:
            values[unit.unknowns], weight = last, weight * (100 if held is feed else 6)
            shared.uninitialised[unit.unknowns] = held is feed
        else:
            break
    values[fed], values[unit.unknowns], shared.uninitialised[unit.unknowns] = feed, before, False
    return False
