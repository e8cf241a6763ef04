"""Reads `minimize`, `maximize`, `vary` and `require`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.compiler.declarations.scopes import Placed
from flowsheet.compiler.flatten.bounds_and_guesses import Bounds
from flowsheet.compiler.flatten.specifications import Spec
from flowsheet.compiler.instances.tree import Elements, Frame, Kind, Member, Statement, Value
from flowsheet.diagnostics import Related, Span, input_error
from flowsheet.equations.terms import Slots, is_constant, per_row
from flowsheet.language import syntax
from flowsheet.language.printer import expression_text
from flowsheet.system.optimization import Limits, Ranges, StatedObjective, StatedProblem

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


class StatedProblemReader:
    """Reads the objective, the decisions and the constraints.

    Until the decisions are live settings, their values are only a starting point, so an undefined formula or an empty
    range is not yet an error.
    """

    def __init__(self, context: Context, is_live: bool) -> None:
        self._context, self._is_live = context, is_live
        self._objective: tuple[syntax.Objective, Ints, Value] | None = None
        self._ranges: list[Ranges] = []
        self._limits: list[tuple[Limits, Value]] = []

    def read(self, placed: Placed[Any], frame: Frame) -> None:
        statement, frame = placed.statement, frame._replace(guarded=not self._is_live)
        if frame.size == 0:
            return
        self._context.tape.origin = Statement(statement.span, "", frame)
        if isinstance(statement, syntax.Objective):
            self._read_objective(statement, frame)
        elif isinstance(statement, syntax.Require):
            self._read_require(statement, frame)
        else:
            rank = (-frame.group.depth, placed.home.generation)
            spec = Spec(rank, statement.span, frame, frame.instances, None)
            for member, entry in self._context.specifications.reach(spec, statement.target):
                if len(entry.elements):
                    self._read_range(statement, member, entry)

    def stated_problem(self) -> StatedProblem:
        """The optimization problem that was read. Call this after every dimension has been inferred."""
        named, objective = self._context.named, None
        if self._objective:
            statement, slots, value = self._objective
            objective = StatedObjective(
                statement.span, statement.kind, named(expression_text(statement.value), slots, value)
            )
        limits = [one._replace(named=named(one.named.name, one.subject, shown_as)) for one, shown_as in self._limits]
        return StatedProblem(objective, self._ranges, limits)

    def _read_objective(self, statement: syntax.Objective, frame: Frame) -> None:
        hint = "add them up, with weights; or keep one, and limit the others with 'require'"
        if frame.size > 1:
            raise input_error(
                f"there can be only one objective, and this line states {frame.size}", statement.span, hint
            )
        if self._objective:
            first = Related(self._objective[0].span, "the other one")
            raise input_error("there can be only one objective", statement.span, hint, [first])
        value = self._context.expressions.number(statement.value, frame)
        self._objective = statement, self._slots(value, frame), value

    def _read_require(self, statement: syntax.Require, frame: Frame) -> None:
        context, condition = self._context, statement.condition
        subject, limit = (context.expressions.number(side, frame) for side in (condition.left, condition.right))
        sides = (subject, condition.left.span), (limit, condition.right.span)
        context.dimension_checks.equal(*sides, statement.span, "the two sides of this limit")
        is_upper = condition.operator == "<="
        if is_constant(subject.term) and not is_constant(limit.term):
            subject, limit, is_upper = limit, subject, not is_upper
        text = statement.label.text if statement.label else expression_text(condition)
        self._limit(statement.span, text, frame, subject, limit, is_upper)

    def _limit(self, span: Span, text: str, frame: Frame, subject: Value, limit: Value, is_upper: bool) -> None:
        dimension = subject.dimension if limit.dimension is None else limit.dimension
        shown_as = limit._replace(dimension=dimension, unit=limit.unit or subject.unit)
        named, copies = (
            self._context.named(text, self._slots(subject, frame), shown_as),
            frame.copies(self._context.objects),
        )
        self._limits.append((Limits(span, copies, named, self._slots(limit, frame), is_upper), shown_as))

    def _read_range(self, statement: syntax.Vary, member: Member, entry: Spec) -> None:
        context, frame, bounds = self._context, entry.frame, statement.bounds
        context.members.settle(member)
        if member.kind is not Kind.NUMBER:
            raise input_error(f"'{member.name}' is not a number, so it cannot be varied", statement.target.span)
        slots, ends = context.members.slots(member)[entry.elements], []
        for end, is_upper in ((bounds.low, False), (bounds.high, True)):
            value = context.expressions.number(end, frame)
            context.dimension_checks.given(member, value, end.span)
            if is_constant(value.term):
                ends.append(per_row(value.term, frame.size))
            else:
                ends.append(np.full(frame.size, np.inf if is_upper else -np.inf))
                text = f"{expression_text(statement.target)} {'<=' if is_upper else '>='} {expression_text(end)}"
                self._limit(statement.span, text, frame, Value(Slots(slots), member.dimension), value, is_upper)
        lower, upper = ends
        if self._is_live:
            elements = Elements(member, entry.elements)
            context.bounds_and_guesses.check_range(bounds, Bounds(lower, upper, bounds.span), value, elements)
        path = tuple(part.name for part in statement.target.parts)
        self._ranges.append(Ranges(statement.span, path, entry.rank, slots, lower, upper))

    def _slots(self, value: Value, frame: Frame) -> Ints:
        return self._context.tape.slots_of(value.term, frame.size)
