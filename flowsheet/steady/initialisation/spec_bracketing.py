"""Turns one usual specification until one of a unit's own is nearly met, by bisection.

A recovery is flat at 0 or at 1 for all but a narrow range of boilup, so no derivative says where that range is.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.steady.initialisation.subsystem import Starter, Subsystem

FACTOR, TURNS, HALVINGS = 2.5, 4, 8


def dial(starter: Starter, usual: Subsystem, knob: int, error: Callable[[], float]) -> bool:
    """From a root of `usual`, to one where the error changes sign, if any is found."""
    values, state, sign = starter.values, starter.state, np.sign(error())

    def turned(near: Floats, setting: float) -> Floats | None:
        values[:] = near
        values[knob] = setting
        if not usual.solve(persist=False):
            starter.unsettled[usual.unknowns] = True
            if not usual.solve(persist=False):
                return None
        return values.copy()

    def bisect(short: Floats, past: Floats) -> None:
        for _ in range(HALVINGS):
            if (middle := turned(short, math.sqrt(short[knob] * past[knob]))) is None:
                break
            short, past = (middle, past) if np.sign(error()) == sign else (short, middle)
        values[:] = past

    ends = {FACTOR: values.copy(), 1 / FACTOR: values.copy()} if values[knob] > 0 else {}
    for _ in range(TURNS):
        for factor, near in list(ends.items()):
            setting = factor * near[knob]
            far = turned(near, setting) if state.lower[knob] < setting < state.upper[knob] else None
            if far is None:
                del ends[factor]
            elif np.sign(error()) == sign:
                ends[factor] = far
            else:
                bisect(near, far)
                return True
    return False
