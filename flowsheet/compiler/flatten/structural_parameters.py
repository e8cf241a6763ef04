"""Values that shape the model, and so must be known while it is compiled: sizes, indices, conditions, bounds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.compiler.dimensions.inference import PLAIN
from flowsheet.compiler.instances.tree import Frame, Kind, Member, Stage, Value
from flowsheet.diagnostics import Related, Span, input_error
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.terms import is_constant, per_row
from flowsheet.language import syntax

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

_LARGEST_INDEX = 1e15


class StructuralParameters:
    """Evaluates an expression while compiling, and refuses one that depends on an unknown."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def numbers(self, value: Value, frame: Frame, span: Span, role: str) -> Floats:
        if is_constant(value.term):
            return per_row(value.term, frame.size)
        # An array defined by recurrence is on the tape, though it may be made of params alone.
        context = self._context
        slots = context.tape.slots_of(value.term, frame.size)
        graph = context.graph()
        needed = graph.upstream_of(slots)
        if context.time_derivatives.time is not None and needed[context.time_derivatives.time]:
            hint = "to switch a value in time, write: if time < ... then a else b"
            raise input_error(f"{role} must be known before solving, but this depends on time", span, hint)
        for slot in np.flatnonzero(needed & ~graph.is_node & ~context.tape.stored())[:1]:
            member: Member = context.tape.origin_of(slot)
            if member.stages.get("value") is Stage.BUSY:
                raise context.circular(member)
            if any(spec.setting and spec.setting.live for spec in member.specs):
                text = f"'{member.name}' shapes the model, so it can be set but not varied: {role} depends on it"
                raise input_error(text, span, "solve once for each value, with --set")
            related = [Related(spec.span, "it is given here") for spec in member.specs if spec.value is None]
            raise input_error(
                f"{role} must be known before solving, but this depends on '{member.name}'",
                span,
                "use only loop indices, and params that are not freed",
                [Related(member.span, f"'{member.name}' is declared here"), *related],
            )
        values = context.tape.initial_values()
        Evaluator(graph, np.flatnonzero(needed & graph.is_node)).evaluate(values)
        return values[slots]

    def whole(self, expr: syntax.Expr, frame: Frame, role: str) -> Ints:
        with self._context.shadows.reading(False):
            value = self._context.expressions.number(expr, frame._replace(target=None))
        return self.whole_value(value, frame, expr.span, role)

    def whole_value(self, value: Value, frame: Frame, span: Span, role: str) -> Ints:
        self._context.dimension_checks.require(PLAIN, value, span, f"{role} has no dimension")
        numbers = self.numbers(value, frame, span, role)
        rounded = np.rint(numbers)
        fine = (np.abs(numbers - rounded) <= 1e-9) & (np.abs(rounded) <= _LARGEST_INDEX)
        if not fine.all():
            row = int(np.argmin(fine))
            fault = "too large" if abs(numbers[row]) > _LARGEST_INDEX else "not a whole number"
            raise input_error(
                f"{role} comes out as {numbers[row]:.10g}, which is {fault}{self._context.where(frame, row)}", span
            )
        return rounded.astype(np.intp)

    def holds(self, condition: syntax.Expr, frame: Frame) -> Flags:
        value = self._context.expressions.condition(condition, frame)
        return self.numbers(value, frame, condition.span, "the condition of an 'if' block") == 1

    def codes(self, value: Value, frame: Frame) -> Ints:
        assert is_constant(value.term)
        return per_row(value.term, frame.size).astype(np.intp)

    def one_object(self, expr: syntax.Expr, frame: Frame) -> Any:
        """The word, model or list that the expression is in every row; None if it is a number."""
        value = self._context.expressions.lower(expr, frame._replace(target=None))
        if value.kind is not Kind.OBJECT:
            return None
        codes = self.codes(value, frame)
        if (codes != codes[0]).any():
            raise input_error("this must be the same for every unit of an array", expr.span)
        return self._context.objects.items[codes[0]]
