"""Declares a user's Python function, and gives the call that equations are written with."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import sympy

from flowsheet.api.errors import public_errors
from flowsheet.api.spelling import checked_name
from flowsheet.api.symbolic import symbol
from flowsheet.api.values import is_symbolic, value_text
from flowsheet.diagnostics import input_error
from flowsheet.language.modules import PythonFunction
from flowsheet.language.units import UnitOfMeasure, parse_unit


def declared_function(name: str, function: Any, inputs: Any, outputs: Any, jacobian: Any) -> PythonFunction:
    name = checked_name(name)
    for role, given in (("function", function), ("jacobian", function if jacobian is None else jacobian)):
        if not callable(given):
            raise input_error(f"the {role} of '{name}' must be something to call, not {given!r:.60}")
    takes, gives = _units(inputs, "inputs", name), _units(outputs, "outputs", name)
    calls = (name,) if isinstance(outputs, str) else tuple(f"{name}_{k + 1}" for k in range(len(gives)))
    return PythonFunction(name, function, jacobian, takes, gives, calls)


def _units(given: Any, role: str, name: str) -> tuple[UnitOfMeasure, ...]:
    texts = [given] if isinstance(given, str) else given
    if not (isinstance(texts, Sequence) and texts and all(isinstance(text, str) for text in texts)):
        hint = 'give a unit for each, as in ["K", "Pa"]; a plain number has the unit "1"'
        raise input_error(f"the {role} of '{name}' must be one or more units of measure, not {given!r:.60}", hint=hint)
    return tuple(parse_unit(text.strip() or "1") for text in texts)


def call_of(function: PythonFunction, *, gives_tuple: bool) -> Callable[..., Any]:
    @public_errors()
    def call(*arguments: Any) -> Any:
        if len(arguments) != len(function.inputs):
            raise input_error(f"'{function.name}' takes {len(function.inputs)} inputs, not {len(arguments)}")
        given = [_argument(function.name, one) for one in arguments]
        results = tuple(sympy.Function(name, real=True)(*given) for name in function.calls)
        return results if gives_tuple else results[0]

    return call


def _argument(name: str, given: Any) -> Any:
    given = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
    if isinstance(given, list | tuple | Mapping):
        raise input_error(f"an input of '{name}' must be a single value, not {given!r:.60}", hint="call it for each")
    return given if is_symbolic(given) or isinstance(given, Real) else symbol(value_text(given))
