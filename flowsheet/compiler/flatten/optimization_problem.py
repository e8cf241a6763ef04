"""What `optimize` reads: the objective, the numbers that it may vary, and the limits that it must keep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.compiler.declarations.scopes import Placed
from flowsheet.compiler.flatten.bounds_and_guesses import Bounds
from flowsheet.compiler.flatten.specifications import Spec
from flowsheet.compiler.instances.tree import Elements, Frame, Kind, Member, Value
from flowsheet.diagnostics import Related, Span, input_error
from flowsheet.equations.terms import Slots, is_constant, per_row
from flowsheet.language import syntax
from flowsheet.language.printer import expression_text
from flowsheet.system.names import Named, Statement

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


class Limits(NamedTuple):
    """For each row of a frame, `subject` stays on one side of `limit`. Both are slots."""

    span: Span
    text: str
    frame: Frame
    subject: Ints
    limit: Ints
    is_upper: bool
    shown_as: Value


class Ranges(NamedTuple):
    """What one `vary` says of some slots. An end that is not a constant is infinite here, and one of the `Limits`."""

    span: Span
    target: syntax.Ref
    rank: tuple[int, ...]
    slots: Ints
    lower: Floats
    upper: Floats


class Objective(NamedTuple):
    statement: syntax.Objective
    slot: int
    shown_as: Value


class Goal:
    """Until what is varied `is_live`, its values are only a start: at those a formula may be undefined, or a range empty."""

    def __init__(self, context: Context, is_live: bool) -> None:
        self._context, self._is_live = context, is_live
        self.objective: Objective | None = None
        self.ranges: list[Ranges] = []
        self.limits: list[Limits] = []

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

    def slots(self) -> Ints:
        objective = [np.array([self.objective.slot])] if self.objective else []
        return joined([*objective, *(side for limits in self.limits for side in (limits.subject, limits.limit))])

    def named(self, name: str, slot: int, shown_as: Value) -> Named:
        dimension = self._context.dimension_of(shown_as.dimension)
        return Named([name], np.array([slot]), "let", dimension, shown_as.unit, False)

    def name_of(self, limits: Limits, row: int) -> str:
        """As in "purity (in column[2])"."""
        return limits.text + self._context.where(limits.frame, row)

    def _read_objective(self, statement: syntax.Objective, frame: Frame) -> None:
        hint = "add them up, with weights; or keep one, and limit the others with 'require'"
        if frame.size > 1:
            raise input_error(
                f"there can be only one objective, and this line states {frame.size}", statement.span, hint
            )
        if self.objective:
            first = Related(self.objective.statement.span, "the other one")
            raise input_error("there can be only one objective", statement.span, hint, [first])
        value = self._context.expressions.number(statement.value, frame)
        self.objective = Objective(statement, int(self._slots(value, frame)[0]), value)

    def _read_require(self, statement: syntax.Require, frame: Frame) -> None:
        context, condition = self._context, statement.condition
        subject, limit = (context.expressions.number(side, frame) for side in (condition.left, condition.right))
        sides = (subject, condition.left.span), (limit, condition.right.span)
        context.agreement.equal(*sides, statement.span, "the two sides of this limit")
        is_upper = condition.operator == "<="
        if is_constant(subject.term) and not is_constant(limit.term):
            subject, limit, is_upper = limit, subject, not is_upper
        text = statement.label.text if statement.label else expression_text(condition)
        self._limit(statement.span, text, frame, subject, limit, is_upper)

    def _limit(self, span: Span, text: str, frame: Frame, subject: Value, limit: Value, is_upper: bool) -> None:
        dimension = subject.dimension if limit.dimension is None else limit.dimension
        shown_as = limit._replace(dimension=dimension, unit=limit.unit or subject.unit)
        slots = self._slots(subject, frame), self._slots(limit, frame)
        self.limits.append(Limits(span, text, frame, *slots, is_upper, shown_as))

    def _read_range(self, statement: syntax.Vary, member: Member, entry: Spec) -> None:
        context, frame, bounds = self._context, entry.frame, statement.bounds
        context.members.settle(member)
        if member.kind is not Kind.NUMBER:
            raise input_error(f"'{member.name}' is not a number, so it cannot be varied", statement.target.span)
        slots, ends = context.members.slots(member)[entry.elements], []
        for end, is_upper in ((bounds.low, False), (bounds.high, True)):
            value = context.expressions.number(end, frame)
            context.agreement.given(member, value, end.span)
            if is_constant(value.term):
                ends.append(per_row(value.term, frame.size))
            else:
                ends.append(np.full(frame.size, np.inf if is_upper else -np.inf))
                text = f"{expression_text(statement.target)} {'<=' if is_upper else '>='} {expression_text(end)}"
                self._limit(statement.span, text, frame, Value(Slots(slots), member.dimension), value, is_upper)
        lower, upper = ends
        if self._is_live:
            elements = Elements(member, entry.elements)
            context.starts.check_range(bounds, Bounds(lower, upper, bounds.span), value, elements)
        self.ranges.append(Ranges(statement.span, statement.target, entry.rank, slots, lower, upper))

    def _slots(self, value: Value, frame: Frame) -> Ints:
        return self._context.tape.slots_of(value.term, frame.size)
