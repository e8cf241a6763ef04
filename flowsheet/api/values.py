"""Python values, and values typed on the command line, as text of the language."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from flowsheet.api.spelling import PLAIN_MARK, checked_expression, checked_name, marked_number
from flowsheet.diagnostics import input_error
from flowsheet.language.parser import parse_ref
from flowsheet.language.printer import expression_text


def as_list(given: Any) -> list[Any]:
    """One thing may stand for a list of it."""
    return list(given) if isinstance(given, list | tuple) else [given]


def is_symbolic(value: Any) -> bool:
    """Whether it is a sympy expression or can become one. This does not import sympy."""
    return hasattr(type(value), "_sympy_") or hasattr(type(value), "free_symbols")


def value_text(value: Any, mark: str = PLAIN_MARK) -> str:
    """A number, a string of the language, a pint quantity, a sympy expression, or a list or dict of those."""
    if isinstance(value, str):
        return checked_expression(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_symbolic(value):
        from flowsheet.api.sympy_text import text_of

        return text_of(value, mark)
    if isinstance(value, Real):
        return marked_number(value, mark)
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
