"""A template is the shape of a term, compiled once however many copies of it there are.

A shape is a nested tuple (operation, operand, ...). Its leaves are VARIABLE and CONSTANT, which take the template's
arguments from left to right, and small whole exponents. No name or number of the user's reaches the generated code.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np

from flowsheet.equations.codegen import Formula, lines_returning, substituted
from flowsheet.equations.operations import SCALAR, VECTOR
from flowsheet.equations.procedures import Output
from flowsheet.equations.template_derivatives import gradient_of

VARIABLE, CONSTANT = "x", "c"
_SWITCH = re.compile("choose|min|max|mid|abs|sign|floor|ceil")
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
    """Generated code for the value and the derivatives of one shape."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.varies = tuple(leaf == VARIABLE for leaf in leaves(shape))
        self.arity = len(self.varies)
        self.chooses = "choose" in repr(shape)
        # Whether it has a kink or a jump, or may hide one.
        self.switches = bool(_SWITCH.search(repr(shape)))

    def __reduce__(self) -> tuple[Any, ...]:
        return template_of, (self.shape,)

    @cached_property
    def value(self) -> Kernel:
        """Computes the value as the user wrote it.

        sympy would simplify sqrt(x)^2 to x, and so admit roots that are none.
        """
        return Kernel(self.arity, lines_returning([_strict(self._formula)], as_tuple=False))

    @cached_property
    def gradient(self) -> Kernel:
        """A tuple of derivatives, one for each VARIABLE leaf."""
        return Kernel(self.arity, lines_returning(self._gradient_of(self._formula)))

    @cached_property
    def hessian(self) -> Kernel:
        """A tuple of second derivatives, row by row."""
        rows = map(self._gradient_of, self._gradient_of(self._formula))
        return Kernel(self.arity, lines_returning([entry for row in rows for entry in row]))

    @property
    def _formula(self) -> Formula:
        numbers = iter(range(self.arity))
        return substituted(self.shape, lambda _: f"a{next(numbers)}")

    def _gradient_of(self, formula: Formula) -> list[Formula]:
        return gradient_of(formula, [f"a{k}" for k, varies in enumerate(self.varies) if varies])


class ProcedureTemplate(Template):
    """One output of a procedure. Its shape is (output, leaf, leaf, ...)."""

    def __init__(self, shape: tuple[Any, ...]) -> None:
        super().__init__(shape)
        output, columns = shape[0], tuple(k for k, varies in enumerate(self.varies) if varies)
        self.output, self.columns, self.chooses, self.switches = output, columns, False, True
        self.value = _ProcedureKernel(output.value)
        self.gradient = _ProcedureKernel(lambda x: output.gradient(x, columns))
        self.hessian = _ProcedureKernel(
            lambda x: np.array([d for k in columns for d in output.derivative(k).gradient(x, columns)])
        )


class _ProcedureKernel(Kernel):
    def __init__(self, function: Callable[[list[Any]], Any]) -> None:
        self.vector = lambda values, *indices: function([values[index] for index in indices])
        self.scalar = lambda values, *indices: function([values[index] for index in indices]).tolist()


def template_of(shape: Shape) -> Template:
    """The one template of that shape."""
    if isinstance(shape, tuple) and isinstance(shape[0], Output):
        kept = shape[0].procedure.templates
        return kept.get(shape) or kept.setdefault(shape, ProcedureTemplate(shape))
    return _formula_template(shape)


_formula_template = cache(Template)


def _strict(formula: Formula) -> Formula:
    """The same formula, in which a division by zero is undefined and not infinite."""
    if not isinstance(formula, tuple):
        return formula
    operation, operands = formula[0], [_strict(operand) for operand in formula[1:]]
    if operation == "whole_power" and formula[2] < 0:
        return ("quotient", 1.0, ("whole_power", operands[0], -formula[2]))
    return ("quotient" if operation == "div" else operation, *operands)
