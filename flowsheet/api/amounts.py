"""Numbers for a name of the model as users give them: one, a list, or a range, each with or without its unit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from flowsheet.api.spelling import UNSIGNED_NUMBER
from flowsheet.api.values import value_text
from flowsheet.arrays import Floats
from flowsheet.diagnostics import input_error
from flowsheet.language.reading import source_of
from flowsheet.language.units import UnitOfMeasure, describe, lookalike_hint, parse_unit
from flowsheet.system.names import Named

_AMOUNT = re.compile(rf"([-+]?\s*(?:inf\b|{UNSIGNED_NUMBER}))\s*(?:\[(.+)\]|((?:[^\W\d]|[%°]|1?/[^\W\d]).*))?")


class Amounts(NamedTuple):
    """`unit` is the last one that was written."""

    in_si: Floats
    unit: UnitOfMeasure | None


def amounts(given: Sequence[Any], named: Named, role: str = "value") -> Amounts:
    """A Python number is SI. Where only one text has a unit, as in "90..97 degC", it is the unit of them all."""
    pairs = [(float(one), None) if isinstance(one, Real) else _parsed(one, role) for one in given]
    units = [unit for _, unit in pairs if unit]
    shared, values = units[0] if len(units) == 1 else None, []
    for one, (number, unit) in zip(given, pairs, strict=True):
        if not isinstance(one, Real):
            unit = unit or shared
            _check_dimension(str(one).strip(), number, unit, named, role)
        values.append(unit.to_si(number) if unit else number)
    return Amounts(np.array(values, float), units[-1] if units else None)


def ends_of(text: str) -> list[str]:
    if "..." in text:
        raise input_error(f"the range '{text.strip():.60}' has three dots", hint="write two, as in 0..1 or 0..0.5")
    return text.split("..")


def _parsed(given: Any, role: str) -> tuple[float, UnitOfMeasure | None]:
    found = _AMOUNT.fullmatch(source_of(given if isinstance(given, str) else value_text(given), "value").text.strip())
    if not found:
        raise input_error(
            f"'{str(given).strip():.60}' cannot be a {role}", hint='write a number and its unit, as in "2 bar"'
        )
    unit = found[2] or found[3]
    return float("".join(found[1].split())), parse_unit(unit) if unit else None


def _check_dimension(text: str, number: float, unit: UnitOfMeasure | None, named: Named, role: str) -> None:
    if named.dimension is None or (unit.dimension == named.dimension if unit else not any(named.dimension)):
        return
    if unit or 0 < abs(number) < math.inf:
        needed = f"needs a unit for {named.name}, of dimension {describe(named.dimension)}"
        raise input_error(
            f"the {role} '{text}' {needed}{f', and not {unit.text}' if unit else ''}",
            hint=lookalike_hint(unit.text) if unit else "",
        )
