"""What `sweep` and `trace` are told to vary."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from flowsheet.api.amounts import Amounts, amounts, ends_of
from flowsheet.api.values import as_list, target_text
from flowsheet.diagnostics import input_error
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.parametric import varied
from flowsheet.studies.sweep.design import SweepAxis, check_count
from flowsheet.system.names import Named

_STEPS = re.compile(r"\s*(\d{1,18})\s*(?::\s*(log))?\s*", re.IGNORECASE)


def pairs_of(vary: Any) -> Iterator[tuple[str, Any]]:
    """From a dict, or from one or more texts such as "T=300 K..320 K:5"."""
    if isinstance(vary, Mapping):
        yield from ((target_text(name), given) for name, given in vary.items())
        return
    for text in as_list(vary):
        name, equals, given = text.partition("=") if isinstance(text, str) else ("", "", "")
        if not (equals and name.strip() and given.strip()):
            raise input_error(
                f"what is varied needs a name and its values, not {text!r:.60}",
                hint='write, for example, "T=300 K..320 K:5"',
            )
        yield name.strip(), given


def axis_of(catalogue: Catalogue, name: str, given: Any) -> SweepAxis:
    """The elements of an array all take the same value."""
    inputs = varied(catalogue, name)
    is_range = isinstance(given, str) and ".." in given
    values, unit = _steps(given, inputs[0]) if is_range else _finite(_listed(name, given), inputs[0])
    return SweepAxis(
        [named._replace(unit=unit or named.unit) for named in inputs], np.tile(values[:, None], len(inputs))
    )


def span_of(catalogue: Catalogue, vary: Any) -> tuple[Named, float, float]:
    """One input, with its first and last value."""
    pairs = list(pairs_of(vary))
    inputs = [named for name, _ in pairs for named in varied(catalogue, name)]
    if len(inputs) != 1:
        raise input_error(f"a trace varies one number, not {len(inputs)}", hint="set the others, or use sweep")
    (named,), ((name, given),) = inputs, pairs
    if isinstance(given, str) and ":" in given:
        raise input_error(
            f"a trace chooses its own steps, so '{given}' cannot have a count",
            hint=f'write "{name}={given.partition(":")[0]}"',
        )
    ends = ends_of(given) if isinstance(given, str) else _listed(name, given)
    if len(ends) != 2:
        raise input_error(f"the range of '{name}' needs two ends, not {given!r:.60}", hint="write them as in 0..0.2")
    (first, last), unit = _finite(ends, named)
    if not 0 < abs(float(last) - float(first)) < np.inf:
        raise input_error(f"the range of '{name}' is {'empty' if first == last else 'too wide'}")
    return named._replace(unit=unit or named.unit), float(first), float(last)


def _listed(name: str, given: Any) -> Sequence[Any]:
    if isinstance(given, str):
        inside = re.fullmatch(r"\s*\[([^][]*)\](.*)", given)
        return (inside[1] + inside[2] if inside else given).split(",")
    try:
        check_count(len(given))
        values = list(given)
    except TypeError:
        return [given]
    if not values:
        raise input_error(f"'{name}' is given no values")
    return values


def _finite(given: Sequence[Any], named: Named) -> Amounts:
    found = amounts(given, named)
    if not np.isfinite(found.in_si).all():
        raise input_error(f"the values of '{named.name}' must be finite")
    return found


def _steps(text: str, named: Named) -> Amounts:
    span, _, rest = text.partition(":")
    ends, steps = ends_of(span), _STEPS.fullmatch(rest)
    if len(ends) != 2 or not steps:
        hint = f'write, for example, "{named.name}={span.strip() if len(ends) == 2 else "0..1"}:11"'
        raise input_error(f"the range '{text.strip():.60}' needs two ends and then the number of cases", hint=hint)
    ((first, last), unit), count = _finite(ends, named), int(steps[1])
    check_count(count)
    if count < 1 + (first != last):
        raise input_error(f"the range '{text.strip()}' needs at least 2 cases", hint="both ends count")
    if steps[2] and not np.sign(first) * np.sign(last) > 0:
        raise input_error(f"the range '{text.strip()}' reaches zero, so it cannot be spaced by its logarithm")
    shares = np.linspace(0, 1, count)
    values = np.geomspace(first, last, count) if steps[2] else first * (1 - shares) + last * shares
    # Values that are meant to be round, such as a whole number of stages or a zero, must be so exactly.
    values[np.abs(values) < (0 if steps[2] else 1e-15 * max(abs(first), abs(last)))] = 0
    values[1:-1] = [float(f"{x:.15g}") for x in values[1:-1].tolist()]
    return Amounts(values, unit)
