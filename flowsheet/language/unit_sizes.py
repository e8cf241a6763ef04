"""The everyday units, whose sizes are exact by definition. pint takes half a second to load, and knows the rest."""

from fractions import Fraction
from typing import NamedTuple

from flowsheet.language.dimensions import Dimension, dimension_of


class Meaning(NamedTuple):
    """What a unit's name stands for in SI."""

    factor: Fraction
    dimension: Dimension


def _meaning(factor: str, **powers: int) -> Meaning:
    return Meaning(Fraction(factor), dimension_of(**powers))


_POWERS_OF_TEN = {"n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "": 0, "k": 3, "M": 6, "G": 9}
_WITH_PREFIXES = {
    "g": _meaning("1e-3", kg=1),
    "m": _meaning("1", m=1),
    "L": _meaning("1e-3", m=3),
    "s": _meaning("1", s=1),
    "Hz": _meaning("1", s=-1),
    "K": _meaning("1", K=1),
    "mol": _meaning("1", mol=1),
    "N": _meaning("1", kg=1, m=1, s=-2),
    "Pa": _meaning("1", kg=1, m=-1, s=-2),
    "bar": _meaning("1e5", kg=1, m=-1, s=-2),
    "P": _meaning("0.1", kg=1, m=-1, s=-1),
    "J": _meaning("1", kg=1, m=2, s=-2),
    "Wh": _meaning("3600", kg=1, m=2, s=-2),
    "W": _meaning("1", kg=1, m=2, s=-3),
}
EVERYDAY = {
    **{
        prefix + symbol: Meaning(factor * Fraction(10) ** power, dimension)
        for symbol, (factor, dimension) in _WITH_PREFIXES.items()
        for prefix, power in _POWERS_OF_TEN.items()
    },
    "t": _meaning("1000", kg=1),
    "lb": _meaning("0.45359237", kg=1),
    "ft": _meaning("0.3048", m=1),
    "in": _meaning("0.0254", m=1),
    "min": _meaning("60", s=1),
    "h": _meaning("3600", s=1),
    "day": _meaning("86400", s=1),
    "atm": _meaning("101325", kg=1, m=-1, s=-2),
    "percent": _meaning("0.01"),
    "ppm": _meaning("1e-6"),
}
