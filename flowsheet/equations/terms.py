"""An expression over all the rows of a frame at once, with whatever is known folded into constants."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.equations.operations import ARITHMETIC, OPERATIONS
from flowsheet.equations.procedures import Output

Constant = np.float64 | Floats
ZERO, ONE = np.float64(0), np.float64(1)


@dataclass(slots=True)
class Slots:
    """For each row, a place in the value vector."""

    index: Ints


@dataclass(slots=True)
class Apply:
    """An operation applied to other terms."""

    operation: str | Output
    operands: tuple[Term, ...]
    nodes: int


Term = Constant | Slots | Apply
_VARYING = Slots, Apply


def is_constant(term: Term) -> TypeGuard[Constant]:
    return not isinstance(term, _VARYING)


def is_finite(constant: Constant) -> bool:
    return math.isfinite(constant) if isinstance(constant, float) else bool(np.isfinite(constant).all())


def nodes_in(term: Term) -> int:
    return term.nodes if isinstance(term, Apply) else 1


def apply(operation: str | Output, *operands: Term) -> Term:
    """Applies an operation to terms, and folds constants.

    A procedure is never folded, since it runs only when the model is solved.
    """
    if isinstance(operation, str) and all(map(is_constant, operands)):
        result = (ARITHMETIC.get(operation) or OPERATIONS[operation].vector)(*operands)
        return result if result.ndim else np.float64(result)
    if operation in ("mul", "div") and _is_one(operands[1]):
        return operands[0]
    if operation == "mul" and _is_one(operands[0]):
        return operands[1]
    return Apply(operation, operands, 1 + sum(map(nodes_in, operands)))


def _is_one(term: Term) -> bool:
    """Such factors come from units, as in T / 1 [K]."""
    return isinstance(term, float) and term == 1


def take(term: Term, rows: Ints) -> Term:
    if isinstance(term, Slots):
        return Slots(term.index[rows])
    if isinstance(term, Apply):
        return Apply(term.operation, tuple(take(operand, rows) for operand in term.operands), term.nodes)
    return term[rows] if isinstance(term, np.ndarray) else term


def per_row(constant: Constant, count: int) -> Floats:
    return constant if isinstance(constant, np.ndarray) else np.full(count, constant)


def addends(term: Term, weight: Constant = ONE, *, expand: bool = False) -> Iterator[tuple[Constant, Term | None]]:
    """The term as a weighted sum; None stands for the number one.

    `expand` also moves constant divisors into the weights and opens brackets, which shows more of an equation to be
    linear but rounds differently from what the user wrote.
    """
    if is_constant(term):
        yield weight * term, None
    elif isinstance(term, Apply) and term.operation == "add":
        for operand in term.operands:
            yield from addends(operand, weight, expand=expand)
    else:
        factor, rest = _factored(term, expand)
        if isinstance(rest, Apply) and rest.operation == "add" and (expand or (abs(factor) == 1).all()):
            yield from addends(rest, weight * factor, expand=expand)
        else:
            yield weight * factor, rest


def _factored(term: Term, divisors: bool) -> tuple[Constant, Term]:
    """A constant factor of a term that is not constant, and what is left."""
    if not isinstance(term, Apply) or term.operation not in ("neg", "mul", "div"):
        return ONE, term
    left, right = term.operands[0], term.operands[-1]
    if term.operation == "neg":
        factor, rest = _factored(left, divisors)
        return -factor, rest
    if is_constant(left):
        if term.operation == "div":
            return ONE, term
        factor, rest = _factored(right, divisors)
        return left * factor, rest
    factor, rest = _factored(left, divisors)
    if is_constant(right) and term.operation == "mul":
        return factor * right, rest
    if is_constant(right) and divisors:
        return factor / right, rest
    return factor, apply(term.operation, rest, right)
