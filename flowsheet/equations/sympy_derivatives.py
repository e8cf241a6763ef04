"""sympy's partial derivatives of one operation, as formulas in its operands.

Every function is opaque, so sympy has nothing to cancel or rewrite.
"""

from functools import reduce
from types import SimpleNamespace
from typing import Any

import sympy

from flowsheet.equations.codegen import Formula
from flowsheet.equations.operations import ARITHMETIC, OPERATIONS, Operation


def _function(name: str, operation: Operation) -> Any:
    def fdiff(self: Any, argindex: int = 1) -> Any:
        derivatives = operation.derivatives(_FUNCTIONS, *self.args) if operation.derivatives else ()
        return sympy.S(derivatives[argindex - 1] if argindex <= len(derivatives) else 0)

    # The prefix keeps sympy from taking the function for mpmath's one of that name.
    return type(f"op_{name}", (sympy.Function,), {"fdiff": fdiff, "is_real": True})


_FUNCTIONS = SimpleNamespace(**{name: _function(name, operation) for name, operation in OPERATIONS.items()})


def derivatives_of(operation: str, operands: tuple[str | int, ...]) -> dict[str, Formula]:
    """The partial derivatives of an operation by each operand that is a name. Those that are zero are left out."""
    symbols = [sympy.Symbol(one, real=True) if isinstance(one, str) else sympy.Integer(one) for one in operands]
    apply = pow if operation == "whole_power" else ARITHMETIC.get(operation) or getattr(_FUNCTIONS, operation)
    derivatives = {symbol.name: apply(*symbols).diff(symbol) for symbol in symbols if symbol.is_Symbol}
    return {name: _formula(derivative) for name, derivative in derivatives.items() if derivative != 0}


def _formula(expression: Any) -> Formula:
    if expression.is_Symbol:
        return str(expression.name)
    if expression.is_Number:
        return float(expression)
    if expression.is_Add:
        return ("add", *map(_formula, expression.args))
    if expression.is_Mul or expression.is_Pow:
        return _product(
            [factor.as_base_exp() if factor.is_Pow else (factor, 1) for factor in sympy.Mul.make_args(expression)]
        )
    return (type(expression).__name__.removeprefix("op_"), *map(_formula, expression.args))


def _product(powers: list[tuple[Any, Any]]) -> Formula:
    """a/b^2 is written a/b/b, which holds where the square of a trace amount would underflow."""
    above = [_power(base, exponent) for base, exponent in powers if exponent > 0]
    product = reduce(lambda left, right: ("mul", left, right), above or [1.0])
    for base, exponent in powers:
        if exponent < -1:
            product = ("div", product, _power(base, -exponent - 1))
        if exponent < 0:
            product = ("div", product, _formula(base))
    return product


def _power(base: Any, exponent: Any) -> Formula:
    return _formula(base) if exponent == 1 else ("whole_power", _formula(base), int(exponent))
