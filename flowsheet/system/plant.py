"""A compiled model seen as a plant: units, the streams between them, and which unit each slot belongs to."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.system.tree import FlatGroup, FlatMember, FlatStatement, InstanceTree
from flowsheet.thermo.compounds import Compound

NO_UNIT = -1


class Provenance(NamedTuple):
    """Which compound a fluid's component is, and the params that each source of data gave values for."""

    fluid: str
    label: str
    compound: Compound
    sources: dict[str, list[str]]


@dataclass(eq=False)
class ModelInstance:
    """One instance of a model: a group, and a position in it."""

    group: FlatGroup
    instance: int

    @property
    def name(self) -> str:
        return self.group.prefix(self.instance)[:-1]

    @property
    def owner(self) -> FlatMember | None:
        """Its declaration. A file has none."""
        return self.group.owner_of(self.instance)[0] if self.group.owners else None

    def slots(self, member: FlatMember) -> Ints:
        first = member.layout.first[self.instance]
        return (
            np.zeros(0, np.intp)
            if member.slots is None or first < 0
            else member.slots[first : first + member.layout.counts[self.instance]]
        )

    def variables(self) -> dict[str, Ints]:
        members = [m for m in self.group.all_members() if m.role == "var" and m.slots is not None]
        return {member.name: slots for member in members if len(slots := self.slots(member))}


@dataclass(eq=False)
class Stream(ModelInstance):
    """A port that no other port feeds, with the units that it leaves and enters. The unit `holder` has its equations."""

    holder: int
    source: int = NO_UNIT
    target: int = NO_UNIT


@dataclass(eq=False)
class Unit(ModelInstance):
    """An instance with ports, or one at the top level. A composite one holds others, and only lends them its ports."""

    is_composite: bool = False
    inlets: list[Stream] = field(default_factory=list)
    outlets: list[Stream] = field(default_factory=list)


class Plant:
    """Units are numbered, and all that lies outside every unit has the number `NO_UNIT`."""

    def __init__(self, tree: InstanceTree, statements: list[Ints], size: int) -> None:
        self._tree, self._equations, self._size = tree, statements, size

    @cached_property
    def _numbers(self) -> tuple[dict[FlatGroup, Ints], list[FlatGroup]]:
        """For each group, the unit that each of its instances belongs to; and the groups that are units.

        Units are numbered in the order of the text.
        """
        in_ports, groups = set[FlatGroup](), list[FlatGroup]()
        for group in self._tree.built:
            if group.owner and (group.is_port or group.owner.group in in_ports):
                in_ports.add(group)
            has_ports = group not in in_ports and any(member.is_port for member in group.all_members())
            if group.owner and not group.is_shared and (has_ports or group.owner.group.owner is None):
                groups.append(group)
        places = joined([group.numbers[group.declarations] for group in groups])
        order = np.argsort(np.argsort(places, kind="stable")) - np.count_nonzero(places < 0)
        own = dict(zip(groups, np.split(order, np.cumsum([group.size for group in groups], dtype=int)), strict=False))
        numbers: dict[FlatGroup, Ints] = {}
        for group in self._tree.built:
            if group in own:
                numbers[group] = np.maximum(own[group], NO_UNIT)
            else:
                outer = [numbers[owner.group][owner.layout.instances] for owner in group.owners]
                numbers[group] = joined(outer) if outer else np.full(1, NO_UNIT)
        return numbers, groups

    @cached_property
    def unit_count(self) -> int:
        numbers, groups = self._numbers
        return sum(int(np.count_nonzero(numbers[group] != NO_UNIT)) for group in groups)

    def is_fed_anywhere(self, port: ModelInstance) -> bool:
        """Whether a connection leads into this port, or into any other of the same declaration."""
        declarations = port.group.declarations
        links = self._tree.connections_into.get(port.group, ())
        return any((declarations[link.targets] == declarations[port.instance]).any() for link in links)

    def unit_of(self, group: FlatGroup, instances: Ints) -> Ints:
        return self._numbers[0][group][instances]

    def _bare_units(self) -> list[Unit]:
        numbers, groups = self._numbers
        inner = np.sort(joined([group.numbers for group in groups if not group.is_port]))
        found = {}
        for group in groups:
            holds_others = np.searchsorted(inner, group.ends) > np.searchsorted(inner, group.numbers, side="right")
            pairs = zip(numbers[group].tolist(), holds_others[group.declarations].tolist(), strict=True)
            found.update({number: Unit(group, k, is_composite) for k, (number, is_composite) in enumerate(pairs)})
        return [found[number] for number in range(self.unit_count)]

    @cached_property
    def units(self) -> list[Unit]:
        units = self._bare_units()
        streams: dict[tuple[FlatGroup, int], Stream] = {}
        for number, unit in enumerate(units):
            for port, instance in self._ports(unit):
                ((group, _, held),) = self._tree.holders(port, np.array([instance]))
                key = group, int(held[0])
                stream = streams.setdefault(key, Stream(*key, int(self.unit_of(group, held)[0])))
                if unit.is_composite:
                    continue
                if key != (port, instance) or (port.owner and port.owner.direction == "in"):
                    stream.target = number
                    unit.inlets.append(stream)
                else:
                    stream.source = number
                    unit.outlets.append(stream)
        return units

    def _ports(self, unit: Unit) -> list[tuple[FlatGroup, int]]:
        if unit.group.is_port:
            return [] if not self._tree.built[unit.group][unit.instance] else [(unit.group, unit.instance)]
        members = [m for m in unit.group.all_members() if m.is_port and m.size]
        return [
            (m.child, int(m.first_instance + m.layout.first[unit.instance] + k))
            for m in members
            for k in range(m.layout.counts[unit.instance])
        ]

    @cached_property
    def streams(self) -> list[Stream]:
        return list(dict.fromkeys(stream for unit in self.units for stream in (*unit.inlets, *unit.outlets)))

    @cached_property
    def statements(self) -> list[tuple[Ints, FlatStatement]]:
        return [(slots, self._tree.origin_of(int(slots[0]))) for slots in self._equations]

    @cached_property
    def balances(self) -> Ints:
        return joined([slots for slots, statement in self.statements if statement.is_balance])

    @cached_property
    def owners(self) -> Ints:
        """The unit of each variable, param and equation. A `fix` belongs to the unit of what it fixes."""
        owners = np.full(self._size, NO_UNIT)
        for group in self._tree.built:
            for member in group.all_members():
                if member.slots is not None and member.size and self._tree.origin_of(int(member.slots[0])) is member:
                    owners[member.slots] = self.unit_of(group, member.layout.instances)
        for origin in self._tree.origins:
            if isinstance(origin, FlatMember) and origin.is_time_derivative:
                owners[origin.slots] = self.unit_of(origin.group, origin.layout.instances)
        for slots, statement in self.statements:
            if statement.fixes:
                member, elements = statement.fixes
                owners[slots] = self.unit_of(member.group, member.layout.instances[elements])
            else:
                owners[slots] = self.unit_of(statement.copies.group, statement.copies.instances)
        return owners

    @cached_property
    def stream_names(self) -> dict[Stream, str]:
        """The name that the file gives a stream, else that of its port."""
        given: dict[tuple[FlatGroup, int], str] = {}
        for alias in (m for file in self._tree.files for m in file.all_members() if m in self._tree.aliases):
            for rows, port, places, whole in (p for p in self._tree.aliases[alias] if p.member.is_port):
                elements = port.first_instance + (port.layout.first[places] if whole else places)
                for group, which, held in (
                    self._tree.holders(port.child, elements) if not (whole and port.layout.extents) else ()
                ):
                    for row, instance in zip(rows[which].tolist(), held.tolist(), strict=True):
                        given.setdefault((group, instance), alias.path(row))
        return {stream: given.get((stream.group, stream.instance), stream.name) for stream in self.streams}
