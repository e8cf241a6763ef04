"""What a model says about itself beyond its equations: usual specifications, checks, and what it conserves."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints, by_value, joined
from flowsheet.diagnostics import Message, Related, Severity, Span
from flowsheet.system.names import Named
from flowsheet.system.tree import Copies, FlatGroup, FlatMember, users_part

PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_SEVERITIES: dict[str, Severity] = {"note": "note", "warn": "warning"}
_MAX_REPORTED, _MAX_EXAMINED = 12, 2000


class Assertion(NamedTuple):
    """A `note`, `warn`, `fail` or `refuse` statement. `slots` hold its condition in each copy."""

    kind: Literal["note", "warn", "fail", "refuse"]
    text: str
    span: Span
    copies: Copies
    slots: Ints
    # By placeholder in the text: the values that it shows, and the words that they stand for if they are not numbers.
    shown: Mapping[str, tuple[Named, Sequence[str] | None]]

    def rows_met(self, values: Floats) -> Ints:
        return np.flatnonzero(values[self.slots] == 1)

    def text_in(self, row: int, values: Floats) -> str:
        def filled(placeholder: re.Match[str]) -> str:
            named, words = self.shown[placeholder[1]]
            value = values[named.slots[row]]
            return words[int(value)] if words else named.amount(value, 5)

        return PLACEHOLDER.sub(filled, self.text)


@dataclass(eq=False)
class Annotations:
    """The annotations of every instance in a compiled model."""

    # The usual specifications, in the order of preference.
    usual: list[Ints]
    assertions: list[Assertion]
    # The names that a report shows of each group.
    shown: dict[FlatGroup, list[str]]
    # For each name that is shown only under a condition: the slot of that condition in each instance.
    shown_if: dict[FlatGroup, dict[str, Ints]]
    conserved: dict[FlatGroup, list[FlatMember]]
    # For each `supply` of a group: the quantity, the instances, and the slot of what each instance supplies.
    supplies: dict[FlatGroup, list[tuple[str, Ints, Ints]]]

    def slots(self) -> Ints:
        """All the slots that the checks and the balance audit read."""
        shown = (named.slots for assertion in self.assertions for named, _ in assertion.shown.values())
        conditions = (slots for names in self.shown_if.values() for slots in names.values())
        conserved = (m.slots for members in self.conserved.values() for m in members if m.slots is not None)
        supplied = (slots for supplies in self.supplies.values() for *_, slots in supplies)
        return joined([*(assertion.slots for assertion in self.assertions), *shown, *conditions, *conserved, *supplied])


def assertion_messages(met: Iterable[tuple[Assertion, Ints]], values: Floats) -> Iterator[Message]:
    """One message for each distinct text of the given copies. It points at the first unit, and names the others."""
    found: dict[str, tuple[Assertion, dict[str, Span | None]]] = {}
    parts = [
        (number, assertion, rows[which])
        for assertion, rows in met
        for number, which in by_value(assertion.copies.group.number_of(assertion.copies.instances[rows]))
    ]
    for _, assertion, rows in sorted(parts, key=lambda part: part[0]):
        texts = set[str]()
        for row in rows[:_MAX_EXAMINED].tolist():
            texts.add(text := assertion.text_in(row, values))
            if len(texts) > _MAX_REPORTED:
                break
            group, instance = users_part(assertion.copies.group, int(assertion.copies.instances[row]))
            units = found.setdefault(text, (assertion, {}))[1]
            units.setdefault(group.prefix(instance)[:-1], group.owner_of(instance)[0].span if group.owners else None)
    for text, (assertion, units) in found.items():
        (name, span), *others = units.items()
        if names := [other for other, _ in others if other]:
            text += f" (also in {', '.join(names[:_MAX_REPORTED])}{', ...' * (len(names) > _MAX_REPORTED)})"
        related = (Related(assertion.span, "the check"),) if span and not assertion.span.source.shipped else ()
        severity = _SEVERITIES.get(assertion.kind, "error")
        yield Message(f"{name}: {text}" if name else text, span or assertion.span, related=related, severity=severity)
