"""Units of measure: from their text to a conversion to and from SI."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from flowsheet.cache import shared
from flowsheet.diagnostics import InputError, Span, input_error
from flowsheet.language.dimensions import DIMENSIONLESS, Dimension, describe, si_text
from flowsheet.language.unit_names import STANDARD_VOLUME_HINT, meaning_of
from flowsheet.language.unit_text import Powers, powers_of

__all__ = ["DIMENSIONLESS", "Dimension", "UnitOfMeasure", "describe", "lookalike_hint", "parse_unit", "si_text"]

# A float or an array; this package does not import NumPy to say so.
Values = TypeVar("Values", bound=Any)

_ATMOSPHERE = 101325.0
_OFFSETS = {
    **dict.fromkeys(("degC", "celsius"), 273.15),
    **dict.fromkeys(("degF", "fahrenheit"), float(Fraction("459.67") * 5 / 9)),
    **dict.fromkeys(("barg", "mbarg", "psig", "kPag", "MPag"), _ATMOSPHERE),
}
_DIFFERENCES = ("delta_degC", "delta_degF", "delta_K")
_STANDARD_VOLUME = re.compile(r"\b[NnSs]m(?:\^|\*\*)?[3³]")
_METRE_OR_MILLI = {"mK": "K", "ms": "s"}
_LOOKALIKES = (
    (r"(?<![\w°º])(?<!deg )C\b", "[C] is the coulomb; for degrees Celsius write [degC]"),
    (r"(?<![\w°º])(?<!deg )F\b", "[F] is the farad; for degrees Fahrenheit write [degF]"),
    (r"\bT\b", "[T] is the tesla; for tonnes write [t]"),
    (r"\bH\b", "[H] is the henry; for hours write [h]"),
    (r"\bS\b", "[S] is the siemens; for seconds write [s]"),
    (r"^kg/cm\^?[2²]$", "[kg] is a mass; for a pressure write [kgf/cm^2]"),
    (r"^lb/(?:in|ft)\^?[2²]$", "[lb] is a mass; for a force write [lbf]"),
)


@dataclass(frozen=True)
class UnitOfMeasure:
    """A value in this unit is `value * factor + offset` in SI."""

    text: str
    factor: float
    offset: float
    dimension: Dimension
    difference: bool = False

    def to_si(self, value: Values) -> Values:
        scaled = value / self._divisor if self._divisor else value * self.factor
        return scaled + self.offset

    def from_si(self, value: Values) -> Values:
        shifted = value - self.offset
        return shifted * self._divisor if self._divisor else shifted / self.factor

    @cached_property
    def _divisor(self) -> float | None:
        """Dividing by 1000 rounds once, where multiplying by 0.001 rounds twice."""
        whole = float(round(1 / self.factor)) if 1e-22 < self.factor < 1 else 0.0
        return whole if whole and 1 / whole == self.factor else None


def parse_unit(text: str, span: Span | None = None) -> UnitOfMeasure:
    try:
        return _unit(text)
    except InputError as error:
        raise InputError(*(replace(message, span=span) for message in error.messages)) from None


def lookalike_hint(text: str) -> str:
    """For a dimension error: what the writer of this unit may have meant instead, or nothing."""
    return next((hint for pattern, hint in _LOOKALIKES if re.search(pattern, text)), "")


@lru_cache(maxsize=4096)
def _unit(text: str) -> UnitOfMeasure:
    return shared("units", ("language/unit", "language/dimensions.py"), ("pint",)).get(text, lambda: _read_unit(text))


def _read_unit(text: str) -> UnitOfMeasure:
    powers = powers_of(text)
    _refuse_misleading(text, powers)
    meanings = [(meaning_of(name), power) for name, power in powers]
    dimension = tuple(
        float(sum(Fraction(meaning.dimension[base]) * power for meaning, power in meanings))
        for base in range(len(DIMENSIONLESS))
    )
    try:
        factor = float(math.prod(meaning.factor**power for meaning, power in meanings))
    except (OverflowError, ZeroDivisionError):
        factor = math.inf
    if not 1e-300 < factor < 1e300:
        raise input_error(f"the unit '{text}' is too large or too small to compute with", hint="use one nearer to SI")
    # In a compound unit a degree or a gauge pressure is a difference, with no offset.
    alone = powers[0][0] if len(powers) == 1 and powers[0][1] == 1 else ""
    return UnitOfMeasure(text, factor, _OFFSETS.get(alone, 0.0), dimension, alone in _DIFFERENCES)


def _refuse_misleading(text: str, powers: Powers) -> None:
    if _STANDARD_VOLUME.search(text):
        raise input_error(f"the unit '{text}' depends on reference conditions that vary", hint=STANDARD_VOLUME_HINT)
    for name, power in powers:
        if name in _METRE_OR_MILLI and power < 0 and len(powers) > 1:
            base = _METRE_OR_MILLI[name]
            hint = f"for a metre times [{base}] write (m*{base}); for a thousandth, use [{base}] and scale the value"
            raise input_error(f"'{name}' is ambiguous in the unit '{text}'", hint=hint)
