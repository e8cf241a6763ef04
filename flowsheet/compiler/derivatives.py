"""A template as a sympy expression, and the code of its gradient.

Every leaf is a symbol of its own and every function is opaque, so sympy has nothing to cancel or rewrite.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import sympy

from flowsheet.compiler.operations import ARITHMETIC, OPERATIONS, Operation
from flowsheet.compiler.templates import VARIABLE, Shape, leaves


def _function(name: str, operation: Operation) -> Any:
    def derivative(self: Any, symbol: Any) -> Any:
        if name == "choose":
            # Choosing between derivatives, not weighting them, keeps a NaN in the other branch out.
            branches = [branch.diff(symbol) for branch in self.args[1:]]
            return self.func(self.args[0], *branches) if any(b != 0 for b in branches) else sympy.S.Zero
        slopes = operation.slopes(_FUNCTIONS, *self.args) if operation.slopes else ()
        return sympy.Add(*(slope * inner.diff(symbol) for slope, inner in zip(slopes, self.args, strict=False)))

    # The prefix keeps sympy from taking the function for mpmath's one of that name.
    return type(f"op_{name}", (sympy.Function,), {"_eval_derivative": derivative, "is_real": True})


_FUNCTIONS = SimpleNamespace(**{name: _function(name, operation) for name, operation in OPERATIONS.items()})


def expression_of(shape: Shape, symbols: Iterator[Any]) -> Any:
    if isinstance(shape, str):
        return next(symbols)
    if isinstance(shape, int):
        return sympy.Integer(shape)
    operands = [expression_of(operand, symbols) for operand in shape[1:]]
    if shape[0] == "whole_power":
        return operands[0] ** operands[1]
    return (ARITHMETIC.get(shape[0]) or getattr(_FUNCTIONS, shape[0]))(*operands)


def gradient_code(shape: Shape) -> list[str]:
    return _derivative_code(shape, 1)


def hessian_code(shape: Shape) -> list[str]:
    return _derivative_code(shape, 2)


def _derivative_code(shape: Shape, order: int) -> list[str]:
    kinds = list(leaves(shape))
    symbols = [sympy.Symbol(f"a{k}", real=True) for k in range(len(kinds))]
    varied = [symbol for symbol, kind in zip(symbols, kinds, strict=True) if kind == VARIABLE]
    gradient = [expression_of(shape, iter(symbols))]
    for _ in range(order):
        gradient = [expression.diff(symbol) for expression in gradient for symbol in varied]
    shared, gradient = sympy.cse(gradient, sympy.numbered_symbols("t"))
    returned = "".join(f"{_code(derivative)}, " for derivative in gradient)
    return [*(f"{name} = {_code(value)}" for name, value in shared), f"return ({returned})"]


def _code(expression: Any) -> str:
    if expression.is_Symbol:
        return str(expression.name)
    if expression.is_Number:
        return f"({float(expression)!r})"
    operands = [_code(operand) for operand in expression.args]
    if expression.is_Add:
        return f"({' + '.join(operands)})"
    if expression.is_Mul:
        return f"({'*'.join(operands)})"
    if expression.is_Pow:
        exponent = int(expression.exp)
        power = operands[0] if abs(exponent) == 1 else f"{operands[0]}**{abs(exponent)}"
        return f"(1/{power})" if exponent < 0 else f"({power})"
    return f"{type(expression).__name__.removeprefix('op_')}({', '.join(operands)})"
