"""Speaks of a compiled model in names that its author could type, and at the lines that its author wrote."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Ints
from flowsheet.diagnostics import Related, Span
from flowsheet.system.flat_model import System
from flowsheet.system.plant import ModelInstance
from flowsheet.system.tree import users_part

MAX_NAMED = 8
MAX_PLACES = 50
FLOW_UNITS = ("mol/s", "kg/s", "m^3/s")
OF_A_UNIT = "the equations of"
# What the library's equations are about, by their labels.
_SUBJECTS = {
    "the material balance": ("material", "components", "summation", "atoms", "reflux", "boilup"),
    "the energy balance": ("energy", "enthalpy", "hot_energy", "cold_energy", "work", "entropy"),
    "the equilibrium": ("equilibrium", "phases", "saturation", "bubble_point", "liquid_equilibrium", "second_liquid"),
    "the heat transfer": ("transfer",),
    "the pressure drop": ("pressure", "momentum"),
    "the reaction": ("reaction", "conversion"),
}


class Given(NamedTuple):
    """A value that the user gave to the slot `target`. `slot` is that same variable, or the equation that holds it."""

    slot: int
    target: int
    span: Span


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(texts: Sequence[str], last: str = "and", total: int = 0) -> str:
    shown, more = list(texts[:MAX_NAMED]), max(total, len(texts)) - min(len(texts), MAX_NAMED)
    *others, final = [*shown, f"{more:,} more"] if more else shown or [""]
    return f"{', '.join(others)} {last} {final}" if others else final


def distinct(places: Iterable[Related]) -> list[Related]:
    found: dict[Span, Related] = {}
    for place in places:
        found.setdefault(place.span, place)
        if len(found) == MAX_PLACES:
            break
    return list(found.values())


class Naming:
    """Describes slots for messages. It hides the library's inner names behind those that the user knows."""

    def __init__(self, system: System) -> None:
        self._system, self._names = system, system.names
        self._aliases: dict[tuple[object, int], dict[int, str]] = {}

    def is_shipped(self, slot: int) -> bool:
        return self._names.span(slot).source.shipped

    def unit(self, slot: int) -> ModelInstance:
        """The unit, as the user declared it, that holds a variable or an equation."""
        return ModelInstance(*users_part(*self._names.instance_of(slot)))

    def span(self, slot: int) -> Span:
        owner = self.unit(slot).owner if self.is_shipped(slot) else None
        return owner.span if owner else self._names.span(slot)

    def name(self, slot: int) -> str:
        """The name that the user would type, such as "drum.T" for the library's drum.mixture.T."""
        own = self._names.variable(slot).names[0]
        return min(own, self._aliases_in(self.unit(slot)).get(slot, own), key=len) if self.is_shipped(slot) else own

    def _aliases_in(self, unit: ModelInstance) -> dict[int, str]:
        key = unit.group, unit.instance
        if key not in self._aliases:
            aliases = [member.name for member in unit.group.all_members() if member in self._names.tree.aliases]
            prefix = unit.group.prefix(unit.instance)
            self._aliases[key] = {
                slot: prefix + name
                for named in self._names.inside(unit.group, unit.instance, aliases)
                for name, slot in zip(named.names, named.slots.tolist(), strict=True)
            }
        return self._aliases[key]

    def is_public(self, slot: int) -> bool:
        return "._" not in self.name(slot)

    def variables(self, slots: Ints) -> str:
        """A short list of the variables' names, the least deeply nested first."""
        slots = self._names.by_unit(slots)
        sample = slots if len(slots) <= MAX_PLACES else self._first_of_each_statement(slots)[: 4 * MAX_PLACES]
        sample = sample if len(sample) >= MAX_NAMED else slots[:MAX_PLACES]
        names = [name for name in map(self.name, sample.tolist()) if "._" not in name]
        names = names or list(dict.fromkeys(f"the inside of {self.unit(slot).name}" for slot in sample.tolist()))
        return listed(sorted(names, key=lambda name: name.count(".")), total=len(slots))

    def _first_of_each_statement(self, slots: Ints) -> Ints:
        return self._names.by_unit(self._names.one_for_each_statement(slots))

    def units(self, slots: Ints) -> list[str]:
        first = self._first_of_each_statement(slots).tolist()
        return [name for name in dict.fromkeys(self.unit(slot).name for slot in first[: 40 * MAX_PLACES]) if name]

    def amount(self, slot: int, value: float) -> str:
        """A value of a variable, in the unit that it is shown in."""
        named = self._names.variable(slot)
        named = self._names.preferred(named) if self.is_shipped(slot) else named
        return f"{named.shown(value):.6g} {named.shown_unit}".rstrip()

    def imbalance(self, equation: int, residual: float) -> str:
        """The difference between an equation's two sides, in the user's unit for it."""
        named = self._names.preferred(self._names.residual(equation))
        return f"{abs(named.shown(residual) - named.shown(0.0)):.3g} {named.shown_unit}".rstrip()

    def equation(self, slot: int) -> str:
        if not self.is_shipped(slot):
            return self._names.equation(slot)
        label, inner = self._names.label(slot), ModelInstance(*self._names.instance_of(slot)).name.partition("._")[0]
        return f"the '{label}' equation of {inner}" if label else f"an equation of {inner}"

    def plain_equation(self, slot: int) -> str:
        """As `equation`, but one of the library's is named by what it is about, and by the user's unit."""
        if not self.is_shipped(slot):
            return self._names.equation(slot)
        label = self._names.label(slot)
        subject = next((subject for subject, labels in _SUBJECTS.items() if label in labels), "an equation")
        return f"{subject} of {self.unit(slot).name}"

    def lines(self, equations: Ints) -> list[Related]:
        """One place for each of the user's statements that the equations come from."""
        first = self._first_of_each_statement(equations).tolist()
        return distinct(Related(self.span(slot), self._line_text(slot)) for slot in first)

    def _line_text(self, slot: int) -> str:
        return f"{OF_A_UNIT} {self.unit(slot).name}" if self.is_shipped(slot) else self.equation(slot)

    def declarations(self, unknowns: Ints) -> list[Related]:
        first = (slot for slot in self._names.one_for_each_statement(unknowns).tolist() if not self.is_shipped(slot))
        return distinct(Related(self.span(slot), f"'{self.name(slot)}' is declared here") for slot in first)

    def given(self, equations: Ints) -> list[Given]:
        """The user's specifications that are among the equations, or that they read; at most a few of each array."""
        system = self._system
        read: Flags = system.graph.upstream_of(equations)
        found = [
            Given(slot, slot, span)
            for slots, span in system.start.fixed
            if not span.source.shipped
            for slot in slots[read[slots]][:MAX_PLACES].tolist()
        ]
        for slots, statement in system.plant.statements:
            if statement.fixes and statement.fixes[0].slots is not None and not statement.span.source.shipped:
                targets = statement.fixes[0].slots[statement.fixes[1]]
                rows = np.flatnonzero(read[slots])[:MAX_PLACES]
                found += [Given(int(slots[row]), int(targets[row]), statement.span) for row in rows]
        return found

    def places_of(self, given: Iterable[Given]) -> list[Related]:
        return distinct(Related(one.span, f"'{self.name(one.target)}' is given here") for one in given)
