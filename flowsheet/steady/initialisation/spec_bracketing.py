"""Brackets a design specification by varying one standard specification, and then bisects the bracket.

A recovery is flat at 0 or at 1 for all but a narrow range of boilup, so no derivative says where that range is.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.subsystem import Subsystem

# The manipulated variable is multiplied and divided by this factor, so many times, and then bisected in its logarithm.
BRACKET_FACTOR, MAX_WIDENINGS, BISECTIONS = 2.5, 4, 8


def bracket_specification(
    shared: InitialisationState, standard: Subsystem, manipulated: int, error: Callable[[], float]
) -> bool:
    """From a root of `standard`, varies the slot `manipulated` until the specification's `error` changes sign.

    Returns whether it did, in which case the values are left just beyond the change.
    """
    values, state, sign = shared.values, shared.state, np.sign(error())

    def solved_at(near: Floats, setting: float) -> Floats | None:
        values[:] = near
        values[manipulated] = setting
        if not standard.solve(fallbacks=False):
            shared.uninitialised[standard.unknowns] = True
            if not standard.solve(fallbacks=False):
                return None
        return values.copy()

    def bisect(short: Floats, past: Floats) -> None:
        for _ in range(BISECTIONS):
            if (middle := solved_at(short, math.sqrt(short[manipulated] * past[manipulated]))) is None:
                break
            short, past = (middle, past) if np.sign(error()) == sign else (short, middle)
        values[:] = past

    ends = {BRACKET_FACTOR: values.copy(), 1 / BRACKET_FACTOR: values.copy()} if values[manipulated] > 0 else {}
    for _ in range(MAX_WIDENINGS):
        for factor, near in list(ends.items()):
            setting = factor * near[manipulated]
            far = solved_at(near, setting) if state.lower[manipulated] < setting < state.upper[manipulated] else None
            if far is None:
                del ends[factor]
            elif np.sign(error()) == sign:
                ends[factor] = far
            else:
                bisect(near, far)
                return True
    return False
