"""What a model says about itself beyond its equations: usual specifications, checks, and what it conserves."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.compiler.declarations.scopes import Placed
from flowsheet.compiler.instances.objects import label_of
from flowsheet.compiler.instances.tree import Frame, Group, Kind, Member, Value
from flowsheet.diagnostics import InputError, Message, Related, Severity, Span, input_error
from flowsheet.equations.terms import is_constant, per_row
from flowsheet.language import syntax
from flowsheet.language.parser import parse_ref
from flowsheet.language.units import si_text
from flowsheet.system.names import Statement

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_MAX_REPORTED, _MAX_EXAMINED = 12, 2000


class Watch(NamedTuple):
    """A check, for each row of its frame: the slot of its condition, and the values that its text shows."""

    check: syntax.Check
    frame: Frame
    slots: Ints
    shown: dict[str, tuple[Value, Ints]]

    def rows_met(self, values: Floats) -> Ints:
        return np.flatnonzero(values[self.slots] == 1)


class Marks:
    def __init__(self, context: Context) -> None:
        self._context = context
        # In the order written, which is the order of preference.
        self.usual: list[Ints] = []
        self.watches: list[Watch] = []
        self.shown: dict[Group, list[str]] = {}
        self.conserved: dict[Group, list[Member]] = {}
        # By group: the quantity, the instances, and the slot of what each supplies.
        self.supplies: dict[Group, list[tuple[str, Ints, Ints]]] = {}

    def read(self, placed: Placed[Any], group: Group, frame: Frame) -> None:
        context, statement = self._context, placed.statement
        if frame.size == 0:
            return
        context.tape.origin = Statement(statement.span, "", frame)
        if isinstance(statement, syntax.Check):
            self._watch(statement, frame._replace(guarded=True))
        elif isinstance(statement, syntax.Supply):
            slots = context.tape.slots_of(context.expressions.number(statement.value, frame).term, frame.size)
            self.supplies.setdefault(group, []).append((statement.name.text, frame.instances, slots))
        elif statement.kind != "symmetric":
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
                self.usual += [context.members.slots(piece.member)[piece.places] for piece in pieces]
            elif statement.kind == "show":
                self.shown.setdefault(group, []).append(statement.target.parts[0].name)
            else:
                self.conserved.setdefault(group, []).extend(
                    piece.member for piece in pieces if piece.member.group is group
                )

    def slots(self) -> Ints:
        """All that the checks and the audit read."""
        shown = (slots for watch in self.watches for _, slots in watch.shown.values())
        conserved = (m.slots for members in self.conserved.values() for m in members if m.slots is not None)
        supplied = (slots for supplies in self.supplies.values() for *_, slots in supplies)
        return joined([*(watch.slots for watch in self.watches), *shown, *conserved, *supplied])

    def _watch(self, check: syntax.Check, frame: Frame) -> None:
        context = self._context
        holds = context.expressions.condition(check.condition, frame).term
        if is_constant(holds):
            frame, holds = frame.take(np.flatnonzero(per_row(holds, frame.size) == 1)), np.float64(1)
        if frame.size == 0:
            return
        shown = {}
        for name in _PLACEHOLDER.findall(check.text.value):
            try:
                value = context.expressions.lower(parse_ref(name, "<message>"), frame)
            except InputError as error:
                raise input_error(
                    f"in {{{name}}}: {error.messages[0].text}" if error.messages else "", check.text.span
                ) from None
            shown[name] = value, context.tape.slots_of(value.term, frame.size)
        watch = Watch(check, frame, context.tape.slots_of(holds, frame.size), shown)
        if is_constant(holds) and check.kind != "fail" and all(is_constant(value.term) for value, _ in shown.values()):
            for message in self.messages([(watch, np.arange(frame.size))], context.tape.initial_values()):
                context.keep(message)
        else:
            self.watches.append(watch)

    def messages(self, met: Iterable[tuple[Watch, Ints]], values: Floats) -> Iterator[Message]:
        """One for each text, at the line of the first unit that the user wrote. It names the other units too."""
        found: dict[str, tuple[syntax.Check, dict[str, Span | None]]] = {}
        for watch, rows in met:
            texts = set[str]()
            for row in rows[:_MAX_EXAMINED].tolist():
                pieces = _PLACEHOLDER.split(watch.check.text.value)
                pieces[1::2] = [
                    self._text_of(value, values[slots[row]])
                    for value, slots in map(watch.shown.__getitem__, pieces[1::2])
                ]
                texts.add(text := "".join(pieces))
                if len(texts) > _MAX_REPORTED:
                    break
                name, span = _users_unit(watch.frame.group, int(watch.frame.instances[row]))
                found.setdefault(text, (watch.check, {}))[1].setdefault(name, span)
        for text, (check, units) in found.items():
            (name, span), *others = units.items()
            names = [other for other, _ in others if other]
            text += f" (also in {', '.join(names[:_MAX_REPORTED])}{', ...' * (len(names) > _MAX_REPORTED)})" * bool(
                names
            )
            related = (Related(check.span, "the check"),) if span and not check.span.source.shipped else ()
            severity: Severity = "warning" if check.kind == "warn" else "error"
            yield Message(f"{name}: {text}" if name else text, span or check.span, related=related, severity=severity)

    def _text_of(self, value: Value, number: float) -> str:
        if value.kind is Kind.OBJECT:
            return label_of(self._context.objects.items[int(number)])
        dimension = self._context.inference.settled(value.dimension)
        unit = value.unit.text if value.unit else si_text(dimension) if dimension else ""
        return f"{value.unit.from_si(number) if value.unit else number:.5g} {unit}".rstrip()


def users_part(group: Group, instance: int) -> tuple[Group, int]:
    """The innermost instance around this one that is declared outside the library, and is not a port of a unit."""
    while (owner := group.owner) and (owner.span.source.shipped or (group.is_port and owner.group.owner)):
        group, instance = owner.group, int(owner.layout.frame.instances[instance])
    return group, instance


def _users_unit(group: Group, instance: int) -> tuple[str, Span | None]:
    group, instance = users_part(group, instance)
    return (group.owner.path(instance), group.owner.span) if group.owner else ("", None)
