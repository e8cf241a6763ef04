"""The size of a template's terms and a bound on its rounding error.

The convergence test measures residuals by these.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flowsheet.equations.operations import OPERATIONS, VECTOR
from flowsheet.equations.procedures import Columns, Output
from flowsheet.equations.templates import VARIABLE, Shape


class Measured(NamedTuple):
    """A value, the size of the terms that make it, and a first-order bound on its error in units of machine epsilon."""

    value: Any
    size: Any
    rounding: Any


def measure(shape: Shape, arguments: Iterator[Measured]) -> Measured:
    """Evaluates a shape with a running error analysis."""
    if isinstance(shape, str):
        return next(arguments)
    if isinstance(shape, int):
        return Measured(np.float64(shape), abs(shape), 0.0)
    operation, operands = shape[0], [measure(operand, arguments) for operand in shape[1:]]
    a, b = operands[0], operands[-1]
    if isinstance(operation, Output):
        return _procedure(operation, operands, tuple(k for k, leaf in enumerate(shape[1:]) if leaf == VARIABLE))
    match operation:
        case "add":
            return Measured(*(sum(parts) for parts in zip(*operands, strict=True)))
        case "neg":
            return a._replace(value=-a.value)
        case "mul":
            return Measured(a.value * b.value, a.size * b.size, abs(a.value) * b.rounding + abs(b.value) * a.rounding)
        case "div":
            value = a.value / b.value
            return Measured(
                value, a.size / abs(b.value), _finite((a.rounding + abs(value) * b.rounding) / abs(b.value))
            )
        case "choose":
            return Measured(*(VECTOR.choose(a.value, *pair) for pair in zip(operands[1], b, strict=True)))
    return _function("power" if operation == "whole_power" else operation, operands)


def _finite(error: Any) -> Any:
    """Counts an infinite error as zero. Otherwise an infinite derivative would let any residual pass."""
    return np.where(np.isfinite(error), error, 0.0)


def _procedure(output: Output, operands: list[Measured], columns: Columns) -> Measured:
    """The terms inside cannot be seen, so they are taken to be those of the linearisation."""
    values = [operand.value for operand in operands]
    value, gradient = output.value(values), np.abs(output.gradient(values, columns))
    size = abs(value) + sum(_finite(d * abs(values[k])) for k, d in zip(columns, gradient, strict=True))
    rounding = abs(value) + sum(_finite(d * operands[k].rounding) for k, d in zip(columns, gradient, strict=True))
    return Measured(value, size, rounding)


def _function(name: str, operands: list[Measured]) -> Measured:
    operation, values = OPERATIONS[name], [operand.value for operand in operands]
    value = operation.vector(*values)
    derivatives = operation.derivatives(VECTOR, *values) if operation.derivatives else ()
    pairs = list(zip(derivatives, operands, strict=False))
    rounding = abs(value) + sum(_finite(abs(derivative) * operand.rounding) for derivative, operand in pairs)
    first = operands[0]
    match name:
        case "abs" | "min" | "max" | "mid":
            size = sum(_finite(abs(derivative) * operand.size) for derivative, operand in pairs)
        case "sqrt" | "lmtd":
            size = operation.vector(*(operand.size for operand in operands))
        case "power":
            # The size of a sum is raised to the power 2 at most. A higher power would grow until any residual passed.
            bracket = np.clip(values[1], 0, 2)
            size = first.size**bracket * abs(first.value) ** (values[1] - bracket)
        case "log" | "log10" | "acos" | "atan2":
            size = abs(value) + 1
        case "sin" | "cos" | "tan" | "asin" | "atan" | "sinh" | "tanh" | "erf":
            size = abs(value) + np.minimum(first.size, 1)
        case _:
            size = abs(value)
    return Measured(value, size, rounding)
