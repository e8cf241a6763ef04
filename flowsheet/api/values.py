"""Python values, and values typed on the command line, as text of the language."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from flowsheet.compiler.flatten.expressions import ANY_SI_UNIT
from flowsheet.diagnostics import input_error
from flowsheet.language.parser import parse_expression, parse_ref
from flowsheet.language.printer import expression_text
from flowsheet.language.reading import source_of
from flowsheet.language.words import canonical_name, is_name

# Follows a plain Python number, which fits any dimension. It becomes [SI] in a model that uses units.
PLAIN_MARK = "\0"
SI_SUFFIX = f" [{ANY_SI_UNIT}]"

UNSIGNED_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_AMOUNT = rf"[-+]?{UNSIGNED_NUMBER}|\[.*\]|\{{.*\}}"
_WITH_BARE_UNIT = re.compile(rf"\s*((?>{_AMOUNT}))\s*([^\W\d][^\[\]]*|[%°][^\[\]]*|(?<=\s)1?/[^\W\d][^\[\]]*)")


def bracket_unit(text: str) -> str:
    """Outside a file the brackets round a unit may be left off: "20 m^3/h"."""
    found = _WITH_BARE_UNIT.fullmatch(source_of(text, "value").text.strip())
    return f"{found[1]} [{found[2].strip()}]" if found else text


def as_list(given: Any) -> list[Any]:
    """One thing may stand for a list of it."""
    return list(given) if isinstance(given, list | tuple) else [given]


def checked_name(name: Any) -> str:
    if not (isinstance(name, str) and is_name(name)):
        raise input_error(f"{name!r} cannot be a name", hint="use letters, digits and _, and start with a letter")
    return canonical_name(name)


def number_text(number: Any) -> str:
    value = float(number)
    if math.isnan(value):
        raise input_error("NaN is not a value")
    return repr(value).removesuffix(".0")


def is_symbolic(value: Any) -> bool:
    """Told without importing sympy."""
    return hasattr(type(value), "_sympy_") or hasattr(type(value), "free_symbols")


def value_text(value: Any, mark: str = PLAIN_MARK) -> str:
    """A number, a string of the language, a pint quantity, a sympy expression, or a list or dict of those."""
    if isinstance(value, str):
        return expression_text(parse_expression(bracket_unit(value), "<value>"))
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_symbolic(value):
        from flowsheet.api.symbolic import text_of

        return text_of(value, mark)
    if isinstance(value, Real):
        return number_text(value) + (mark if 0 < abs(float(value)) < math.inf else "")
    if isinstance(value, list | tuple):
        is_plain = bool(value) and all(isinstance(item, int | float) for item in value)
        return f"[{', '.join(value_text(item, '' if is_plain else mark) for item in value)}]" + mark * is_plain
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{checked_name(key)}: {value_text(item, mark)}" for key, item in value.items()) + "}"
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return value_text(f"{value_text(value.magnitude, '')} [{format(value.units, '~C') or 1}]")
    raise input_error(f"{value!r:.60} cannot be a value", hint='give a number, a list, or a text such as "20 m^3/h"')


def target_text(target: Any) -> str:
    return expression_text(parse_ref(target if isinstance(target, str) else value_text(target), "<name>"))
