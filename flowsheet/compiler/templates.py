"""A template is the shape of a term, compiled once however many copies of it there are.

A shape is a nested tuple (operation, operand, ...). Its leaves are VARIABLE and CONSTANT, which take the template's
arguments from left to right, and small whole exponents. No name or number of the user's reaches the generated code.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any

from flowsheet.cache import shared
from flowsheet.compiler.operations import SCALAR, VECTOR

VARIABLE, CONSTANT = "x", "c"
_CODE = ("compiler/derivatives.py", "compiler/operations.py", "compiler/templates.py")
Shape = str | int | tuple[Any, ...]


def leaves(shape: Shape) -> Iterator[str]:
    if isinstance(shape, str):
        yield shape
    elif isinstance(shape, tuple):
        for operand in shape[1:]:
            yield from leaves(operand)


class Kernel:
    """Generated code, called as (values, *indices): with index arrays into an array, or with ints into a list."""

    def __init__(self, arity: int, lines: list[str]) -> None:
        header = [f"def kernel(v, {', '.join(f'i{k}' for k in range(arity))}):"]
        code = compile("\n    ".join(header + [f"a{k} = v[i{k}]" for k in range(arity)] + lines), "<template>", "exec")
        vector, scalar = dict(vars(VECTOR)), dict(vars(SCALAR))
        exec(code, vector)
        exec(code, scalar)
        self.vector: Callable[..., Any] = vector["kernel"]
        self.scalar: Callable[..., Any] = scalar["kernel"]


class Template:
    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.varies = tuple(leaf == VARIABLE for leaf in leaves(shape))
        self.arity = len(self.varies)
        self.chooses = "choose" in repr(shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return template_of, (self.shape,)

    @cached_property
    def value(self) -> Kernel:
        """As the user wrote it: sympy would simplify sqrt(x)^2 to x, and so admit roots that are none."""
        return Kernel(self.arity, [f"return {_code(self.shape, iter(range(self.arity)))}"])

    @cached_property
    def gradient(self) -> Kernel:
        """A tuple of derivatives, one for each VARIABLE leaf."""
        if isinstance(self.shape, str):
            return Kernel(self.arity, ["return (1.0,)" if self.shape == VARIABLE else "return ()"])
        return Kernel(self.arity, shared("gradients", _CODE, ("sympy",)).get(self.shape, self._differentiate))

    @cached_property
    def hessian(self) -> Kernel:
        """A tuple of second derivatives, row by row."""

        def differentiate() -> list[str]:
            from flowsheet.compiler.derivatives import hessian_code

            return hessian_code(self.shape)

        return Kernel(self.arity, shared("hessians", _CODE, ("sympy",)).get(self.shape, differentiate))

    def _differentiate(self) -> list[str]:
        from flowsheet.compiler.derivatives import gradient_code

        return gradient_code(self.shape)


@cache
def template_of(shape: Shape) -> Template:
    return Template(shape)


def _code(shape: Shape, numbers: Iterator[int]) -> str:
    if isinstance(shape, str):
        return f"a{next(numbers)}"
    if isinstance(shape, int):
        return f"({shape})"
    operation, operands = shape[0], [_code(operand, numbers) for operand in shape[1:]]
    if operation == "neg":
        return f"(-{operands[0]})"
    if operation == "whole_power" and shape[2] < 0:
        return f"quotient(1.0, {operands[0]}**{-shape[2]})"
    if operation == "div":
        return f"quotient({operands[0]}, {operands[1]})"
    if symbol := {"add": " + ", "mul": "*", "whole_power": "**"}.get(operation):
        return f"({symbol.join(operands)})"
    return f"{operation}({', '.join(operands)})"
