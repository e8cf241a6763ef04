"""Reads what a model says about itself beyond its equations: usual specifications, checks, and what it conserves."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.arrays import Ints, by_value
from flowsheet.compiler.declarations.scopes import Placed
from flowsheet.compiler.instances.tree import Frame, Group, Kind, Member, Statement, Value
from flowsheet.diagnostics import InputError, input_error
from flowsheet.equations.terms import ZERO, is_constant, per_row
from flowsheet.language import syntax
from flowsheet.language.parser import parse_ref
from flowsheet.system.annotations import PLACEHOLDER, Assertion, assertion_messages

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


@lru_cache(maxsize=256)
def _parsed(placeholder: str) -> syntax.Ref:
    return parse_ref(placeholder, "<message>")


class AnnotationReader:
    """Gathers the fields of the flat model's `Annotations`."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._usual: list[tuple[int, Ints]] = []
        self._checks: list[tuple[syntax.Check, Frame, Ints, dict[str, tuple[Value, Ints]]]] = []
        self.shown: dict[Group, list[str]] = {}
        self.shown_if: dict[Group, dict[str, Ints]] = {}
        self.conserved: dict[Group, list[Member]] = {}
        self.supplies: dict[Group, list[tuple[str, Ints, Ints]]] = {}

    def read(self, placed: Placed[Any], group: Group, frame: Frame) -> None:
        context, statement = self._context, placed.statement
        if frame.size == 0:
            return
        context.tape.origin = Statement(statement.span, "", frame)
        if isinstance(statement, syntax.Check):
            self._read_check(statement, frame._replace(guarded=True))
        elif isinstance(statement, syntax.Supply):
            slots = context.tape.slots_of(context.expressions.number(statement.value, frame).term, frame.size)
            self.supplies.setdefault(group, []).append((statement.name.text, frame.instances, slots))
        elif statement.kind not in ("symmetric", "procedure"):
            pieces = context.references.resolve(statement.target, frame, "spread")
            if any(isinstance(piece.member.declaration, syntax.Instance) for piece in pieces):
                raise input_error(f"'{statement.kind}' takes the names of numbers", statement.target.span)
            for piece in pieces:
                context.members.settle(piece.member)
            if statement.kind != "usual" and (len(statement.target.parts) > 1 or statement.target.parts[0].indices):
                raise input_error(
                    f"'{statement.kind}' takes the model's own names, whole",
                    statement.target.span,
                    "name it with a 'let'",
                )
            if statement.kind == "usual":
                for rows, member, elements, _ in pieces:
                    slots, numbers = context.members.slots(member)[elements], group.number_of(frame.instances[rows])
                    self._usual += [(number, slots[which]) for number, which in by_value(numbers)]
            elif statement.kind == "show":
                self.shown.setdefault(group, []).append(name := statement.target.parts[0].name)
                if statement.condition:
                    holds = context.expressions.condition(statement.condition, frame._replace(guarded=True)).term
                    slots = np.full(group.size, context.tape.slots_of(ZERO, 1)[0])
                    slots[frame.instances] = context.tape.slots_of(holds, frame.size)
                    self.shown_if.setdefault(group, {})[name] = slots
            else:
                self.conserved.setdefault(group, []).extend(
                    piece.member for piece in pieces if piece.member.group is group
                )

    @property
    def usual(self) -> list[Ints]:
        return [slots for _, slots in sorted(self._usual, key=lambda entry: entry[0])]

    def assertions(self) -> list[Assertion]:
        """The `warn`, `fail` and `refuse` checks that are decided at a solution.

        Call this after every dimension has been inferred.
        """
        return [self._assertion(*check) for check in self._checks]

    def _read_check(self, check: syntax.Check, frame: Frame) -> None:
        context = self._context
        holds = context.expressions.condition(check.condition, frame).term
        if is_constant(holds):
            frame, holds = frame.take(np.flatnonzero(per_row(holds, frame.size) == 1)), np.float64(1)
        if frame.size == 0:
            return
        shown = {}
        for name in PLACEHOLDER.findall(check.text.value):
            try:
                value = context.expressions.lower(_parsed(name), frame)
            except InputError as error:
                raise input_error(
                    f"in {{{name}}}: {error.messages[0].text}" if error.messages else "", check.text.span
                ) from None
            shown[name] = value, context.tape.slots_of(value.term, frame.size)
        read = check, frame, context.tape.slots_of(holds, frame.size), shown
        if is_constant(holds) and check.kind != "fail" and all(is_constant(value.term) for value, _ in shown.values()):
            assertion, numbers = self._assertion(*read), context.tape.initial_values()
            for _, rows in by_value(frame.group.declarations[frame.instances]):
                for message in assertion_messages([(assertion, rows)], numbers):
                    context.keep(message)
        else:
            self._checks.append(read)

    def _assertion(
        self, check: syntax.Check, frame: Frame, slots: Ints, shown: dict[str, tuple[Value, Ints]]
    ) -> Assertion:
        context = self._context
        placeholders = {
            name: (context.named(name, own, value), context.objects.words if value.kind is Kind.OBJECT else None)
            for name, (value, own) in shown.items()
        }
        return Assertion(check.kind, check.text.value, check.span, frame.copies(context.objects), slots, placeholders)
