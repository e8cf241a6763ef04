"""Checks a compound's constants against their other sources and against its boiling point.

Sources copy one another, so a majority proves little. The first source stands unless there is evidence against it.
"""

import math
from itertools import product

# A value in SI units, and its source.
Sourced = tuple[float, str]

_ATMOSPHERE = 101325.0
# These come from reference equations of state, and from a network of reactions, and are never overruled.
_TRUSTED = ("HEOS", "ATCT_G")
# The constants fail if they miss the pressure at the boiling point by the first, and others pass within the second.
_MISS, _HIT = 0.2, 0.06
# Boiling points agree within this many kelvin, and heats of formation within this many J/mol.
_SAME_TB, _SAME_HF = 2.0, 2e4


def boiling_miss(Tb: float, Tc: float, Pc: float, omega: float) -> float:
    """The logarithm of the vapour pressure at Tb over one atmosphere, by Ambrose and Walton's corresponding states."""
    from chemicals import Ambrose_Walton

    pressure = Ambrose_Walton(Tb, Tc, Pc, omega) if Tb < Tc else 0.0
    return abs(math.log(pressure / _ATMOSPHERE)) if pressure > 0 else math.inf


def confirmed(values: list[Sourced], within: float) -> Sourced | None:
    """The first value that another source agrees with."""
    return next((one for one in values if sum(abs(other - one[0]) <= within for other, _ in values) > 1), None)


def heat_of_formation(values: list[Sourced]) -> Sourced:
    return values[0] if values[0][1] in _TRUSTED else confirmed(values, _SAME_HF) or values[0]


def boiling_point(values: list[Sourced], melting_point: float | None) -> float | None:
    """None if it is not confirmed, or if it is a solid's sublimation point."""
    found = confirmed(values, _SAME_TB)
    return found[0] if found and found[0] > (melting_point or 0) + _SAME_TB else None


def critical_constants(
    Tc: list[Sourced], Pc: list[Sourced], omega: list[Sourced], Tb: float | None
) -> tuple[Sourced, Sourced, Sourced]:
    """The first of each, unless they miss the boiling point. Then the first set that meets it, with Tc and Pc from one source."""
    first = Tc[0], Pc[0], omega[0]
    if Tb is None or Tc[0][1] in _TRUSTED or boiling_miss(Tb, *(value for value, _ in first)) < _MISS:
        return first
    points = [(Tc[0], Pc[0]), *((T, P) for T, P in product(Tc, Pc) if T[1] == P[1])]
    sets = ((T, P, w) for (T, P), w in product(points, omega) if boiling_miss(Tb, T[0], P[0], w[0]) < _HIT)
    return next(sets, first)
