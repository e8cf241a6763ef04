"""Lists a model's numbers under their full names, in the order of the text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Ints, by_value, joined
from flowsheet.language.units import Dimension, UnitOfMeasure, si_text
from flowsheet.system.tree import FlatGroup, FlatMember, InstanceTree, Piece


class Named(NamedTuple):
    """Slots that share a role and a unit of measure, with their names. `dimension` is None where nothing decides it.

    A copy is a number of a connected stream, under the name of the downstream port.
    """

    names: list[str]
    slots: Ints
    role: str
    dimension: Dimension | None
    unit: UnitOfMeasure | None
    is_copy: bool

    @property
    def name(self) -> str:
        """The first name, which is the only one wherever a single number is meant."""
        return self.names[0]

    @property
    def si_unit(self) -> str:
        return si_text(self.dimension) if self.dimension else ""

    @property
    def shown_unit(self) -> str:
        return self.unit.text if self.unit else self.si_unit

    def shown(self, values: Any) -> Any:
        return self.unit.from_si(values) if self.unit else values

    @property
    def factor(self) -> float:
        """The shown unit's size in SI. It alone converts a difference: an error of 2 K is one of 2 degC."""
        return self.unit.factor if self.unit else 1.0

    def amount(self, value: float, digits: int = 7) -> str:
        """An SI value as it is shown, with its unit."""
        return f"{self.shown(value):.{digits}g} {self.shown_unit}".rstrip()


class _Paths(NamedTuple):
    """Names so far, each with the position of its unit among the like units that are listed together."""

    texts: list[str]
    units: Ints

    def take(self, rows: Ints, ending: str = "") -> _Paths:
        texts = self.texts
        return _Paths([texts[row] + ending for row in rows.tolist()], self.units[rows])


_Found = Iterator[tuple[Named, Ints]]


class Listing:
    """Names that begin with a text that `may_start` refuses are skipped."""

    def __init__(self, tree: InstanceTree, may_start: Callable[[str], bool] | None = None) -> None:
        self._tree, self._may_start = tree, may_start

    def of_file(self, file: FlatGroup, names: list[str]) -> Iterator[Named]:
        """Units that share a group are listed together, and each one's numbers then wait for its turn."""
        waiting: dict[str, list[Named]] = {}
        alike: dict[FlatGroup, list[FlatMember]] = {}
        for members in (file.members[name] for name in names):
            if len(members) == 1 and members[0].is_instance:
                alike.setdefault(members[0].child, []).append(members[0])
        for name in names:
            members = file.members[name]
            units = alike.pop(members[0].child, []) if len(members) == 1 and members[0].is_instance else []
            if len(units) > 1:
                waiting.update(self._together(units))
            yield from waiting.pop(name) if name in waiting else self.inside(file, 0, [name])

    def inside(self, group: FlatGroup, instance: int, names: list[str]) -> Iterator[Named]:
        """Some of one instance's numbers, under their names within it."""
        found = self._of_group(group, np.array([instance]), _Paths([""], np.zeros(1, np.intp)), names, False)
        return (named for named, _ in found)

    def _together(self, units: list[FlatMember]) -> dict[str, list[Named]]:
        texts = [unit.name + subscript for unit in units for subscript in unit.layout.subscripts(np.arange(unit.size))]
        paths = _Paths(texts, np.repeat(np.arange(len(units)), [unit.size for unit in units]))
        instances = joined([unit.first_instance + np.arange(unit.size) for unit in units])
        lists: list[list[Named]] = [[] for _ in units]
        for named, positions in self._of_instances(units[0].child, instances, paths, False):
            order = positions.argsort(kind="stable")
            names, slots, counts = [named.names[k] for k in order.tolist()], named.slots[order], np.bincount(positions)
            for own, stop, count in zip(lists, counts.cumsum().tolist(), counts.tolist(), strict=False):
                if count:
                    own.append(Named(names[stop - count : stop], slots[stop - count : stop], *named[2:]))
        return {unit.name: own for unit, own in zip(units, lists, strict=True)}

    def _of_instances(self, group: FlatGroup, instances: Ints, paths: _Paths, is_copy: bool) -> _Found:
        sources = (connection.source for connection in self._tree.connections_into.get(group, ()))
        names = dict.fromkeys(name for one in (group, *sources) for name in one.members)
        return self._of_group(group, instances, paths.take(np.arange(len(instances)), "."), names, is_copy)

    def _of_group(
        self, group: FlatGroup, instances: Ints, prefixes: _Paths, names: Iterable[str], is_copy: bool
    ) -> _Found:
        rows = np.arange(len(instances))
        for name in names:
            if group.owners and name.startswith("_"):
                continue
            if self._may_start:
                rows = np.flatnonzero([self._may_start(prefix + name) for prefix in prefixes.texts])
            for piece in self._tree.declared(group, instances[rows], name):
                own = rows[piece.rows]
                is_fed = piece.member.group is not group or (group.is_merged and piece.places[0] != instances[own[0]])
                yield from self._of_piece(piece, prefixes.take(own, name), is_copy or bool(is_fed))

    def _of_piece(self, piece: Piece[FlatMember], paths: _Paths, is_copy: bool) -> _Found:
        member, elements = piece.member, piece.places
        if piece.whole and member.layout.extents:
            run, elements = member.layout.elements_of(elements)
            pairs = zip(run.tolist(), member.layout.subscripts(elements), strict=True)
            paths = _Paths([paths.texts[k] + subscript for k, subscript in pairs], paths.units[run])
        elif piece.whole:
            elements = member.layout.first[elements]
        if not paths.texts:
            return
        if member in self._tree.aliases:
            for target in self._tree.resolved(Piece(np.arange(len(elements)), member, elements)):
                yield from self._of_piece(target, paths.take(target.rows), is_copy)
        elif member.is_instance:
            yield from self._of_instances(member.child, member.first_instance + elements, paths, is_copy)
        elif not member.is_condition and member.slots is not None:
            # The elements are gathered by the unit of measure that each was given in.
            for k, rows in by_value(member.unit_entries[elements]):
                texts, units = paths if len(rows) == len(elements) else paths.take(rows)
                yield named_elements(member, elements[rows], texts, k, is_copy), units


def named_elements(member: FlatMember, elements: Ints, names: list[str], entry: int, is_copy: bool = False) -> Named:
    """Elements that have the same `entry` in the member's units of measure."""
    assert member.slots is not None
    has_unit = entry >= 0 or (member.units and not member.group.is_merged)
    unit = member.units[entry][1] if has_unit else None
    return Named(names, member.slots[elements], member.role, member.si_dimension, unit, is_copy)
