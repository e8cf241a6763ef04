"""Derivatives of terms, written as new terms and nodes on the tape. They go through every let by the chain rule."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from flowsheet.arrays import Ints, by_value, repeats
from flowsheet.diagnostics import Span, input_error
from flowsheet.equations.operations import OPERATIONS
from flowsheet.equations.procedures import Output
from flowsheet.equations.tape import Tape
from flowsheet.equations.terms import ONE, ZERO, Apply, Slots, Term, is_constant, take


class PartialDerivative:
    """Differentiates with every other unknown held constant.

    `span` is the place for the error if that cannot be done.
    """

    function = "diff"

    def __init__(self, tape: Tape, span: Span) -> None:
        self._tape, self._span = tape, span
        self._done: dict[bytes, Ints | None] = {}
        self._busy: set[bytes] = set()

    def of(self, term: Term, by: Ints) -> Term | None:
        """The derivative of a term by the slots `by`, one for each row.

        None stands for a derivative that is zero in every row.
        """
        if isinstance(term, Slots):
            return self._of_slots(term.index, by)
        if not isinstance(term, Apply):
            return None
        inner = [self.of(operand, by) for operand in term.operands[term.operation == "choose" :]]
        if all(derivative is None for derivative in inner):
            return None
        algebra = _Algebra(self._tape, len(by))
        if term.operation == "choose":
            return algebra.apply(
                "choose", term.operands[0], *(ZERO if branch is None else branch for branch in inner)
            ).term
        derivatives = self._derivatives(term, algebra)
        parts = [
            (algebra.of(d) * derivative).term
            for d, derivative in zip(inner, derivatives, strict=False)
            if d is not None
        ]
        return algebra.apply("add", *parts).term if len(parts) > 1 else parts[0] if parts else None

    def _derivatives(self, term: Apply, algebra: _Algebra) -> tuple[Any, ...]:
        operands = [algebra.of(operand) for operand in term.operands]
        a, b = operands[0], operands[-1]
        if isinstance(output := term.operation, Output):
            varies = (isinstance(operand, Slots) for operand in term.operands)
            return tuple(algebra.apply(output.derivative(k), *operands) if v else 0 for k, v in enumerate(varies))
        match term.operation:
            case "add":
                return (1,) * len(operands)
            case "neg":
                return (-1,)
            case "mul":
                return b, a
            case "div":
                return 1 / b, -a / b**2
            case "lmtd":
                raise input_error(f"'{self.function}' cannot go through 'lmtd'", self._span)
        derivatives = OPERATIONS[output].derivatives
        return derivatives(algebra, *operands) if derivatives else ()

    def _of_slots(self, slots: Ints, by: Ints) -> Term | None:
        tape, is_itself = self._tape, slots == by
        if is_itself.all():
            return ONE
        found = []
        for allocation, rows in by_value(np.where(is_itself, -1, tape.allocation_of(slots))):
            derivatives = self._of_nodes(allocation, slots[rows], by[rows]) if allocation >= 0 else None
            if derivatives is not None:
                found.append((rows, derivatives))
        if not found:
            return is_itself.astype(float) if is_itself.any() else None
        index = np.where(is_itself, tape.slots_of(ONE, 1), tape.slots_of(ZERO, 1))
        for rows, derivatives in found:
            index[rows] = derivatives
        return Slots(index)

    def _of_nodes(self, allocation: int, nodes: Ints, by: Ints) -> Ints | None:
        pairs, copies = np.unique(np.c_[nodes, by], axis=0, return_inverse=True)
        if (key := pairs.tobytes()) in self._busy or self._is_unfinished(int(nodes[0])):
            raise input_error("this derivative is defined by itself", self._span)
        if key not in self._done:
            self._busy.add(key)
            self._done[key] = self._new_nodes(allocation, pairs[:, 0], pairs[:, 1])
            self._busy.remove(key)
        derivatives = self._done[key]
        return None if derivatives is None else derivatives[copies.ravel()]

    def _is_unfinished(self, node: int) -> bool:
        """Whether the node's own definition is still being written."""
        return False

    def _new_nodes(self, allocation: int, nodes: Ints, by: Ints) -> Ints | None:
        """Writes the derivatives of nodes as new nodes.

        `nodes` ascends, and repeats a node that is differentiated by several slots.
        """
        slots = None
        for targets, term in self._tape.definitions_of(allocation, nodes):
            first = np.searchsorted(nodes, targets)
            rows, turn = repeats(np.searchsorted(nodes, targets, side="right") - first)
            derivative = self.of(take(term, rows), by[first[rows] + turn]) if len(rows) else None
            if derivative is not None:
                slots = self._tape.allocate(len(nodes)) if slots is None else slots
                self._tape.add(slots[first[rows] + turn], derivative)
        return slots


class _Algebra:
    """Lets an operation's `derivatives` be written in terms, as they are in numbers and in sympy."""

    def __init__(self, tape: Tape, count: int) -> None:
        self._tape, self._count = tape, count

    def of(self, value: Any) -> _Symbolic:
        return (
            value
            if isinstance(value, _Symbolic)
            else _Symbolic(self, np.float64(value) if isinstance(value, int | float) else value)
        )

    def apply(self, operation: str | Output, *operands: Any) -> _Symbolic:
        terms = [self.of(operand).term for operand in operands]
        if operation in ("mul", "power") and is_constant(terms[1]) and np.all(terms[1] == 1):
            return self.of(terms[0])
        if (
            operation == "choose"
            and is_constant(terms[0])
            and len(np.unique(terms[0])) == 1
            and not np.isnan(terms[0]).any()
        ):
            return self.of(terms[1] if np.all(terms[0]) else terms[2])
        return self.of(self._tape.apply(self._count, operation, *terms))

    def __getattr__(self, operation: str) -> Callable[..., _Symbolic]:
        return lambda *operands: self.apply(operation, *operands)


class _Symbolic:
    def __init__(self, algebra: _Algebra, term: Term) -> None:
        self._apply, self.term = algebra.apply, term

    def __add__(self, other: Any) -> _Symbolic:
        return self._apply("add", self, other)

    def __neg__(self) -> _Symbolic:
        return self._apply("neg", self)

    def __sub__(self, other: Any) -> _Symbolic:
        return self + self._apply("neg", other)

    def __rsub__(self, other: Any) -> _Symbolic:
        return -self + other

    def __mul__(self, other: Any) -> _Symbolic:
        return self._apply("mul", self, other)

    def __truediv__(self, other: Any) -> _Symbolic:
        return self._apply("div", self, other)

    def __rtruediv__(self, other: Any) -> _Symbolic:
        return self._apply("div", other, self)

    def __pow__(self, other: Any) -> _Symbolic:
        return self._apply("power", self, other)

    __radd__, __rmul__ = __add__, __mul__
