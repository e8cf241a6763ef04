"""The instance tree of a compiled model.

A group holds all the instances of a `unit` or `port` declaration, however many its array and its ancestors' arrays hold.
Like declarations of the library's models share a group. One declaration in a group is one member. A member's elements are
those of all the group's instances, laid end to end.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, by_value, positions_in, repeats
from flowsheet.diagnostics import Related, Span, input_error
from flowsheet.language.units import Dimension, UnitOfMeasure

MAX_PORT_CHAIN = 1_000

Role = Literal["param", "var", "let", "unit", "port", "fluid", "reaction"]
M = TypeVar("M", bound="FlatMember")
G = TypeVar("G", bound="FlatGroup")


class Extent(NamedTuple):
    """One axis of an array. `low` and `length` have an entry for each instance, and `labels` name the positions."""

    low: Ints
    length: Ints
    labels: tuple[str, ...] | None

    def describe(self, instance: int) -> str:
        if self.labels is not None:
            return ", ".join(self.labels)
        return f"{self.low[instance]}..{self.low[instance] + self.length[instance] - 1}"


class Layout(NamedTuple):
    """How a member's elements are shared among the instances of its group."""

    # The instance that each element belongs to.
    instances: Ints
    # Each instance's first element, or -1 where the declaration's `if` leaves it out.
    first: Ints
    counts: Ints
    extents: tuple[Extent, ...]

    def elements_of(self, instances: Ints) -> tuple[Ints, Ints]:
        """All the elements of some instances, end to end: each one's position in `instances`, and the element."""
        run, position = repeats(self.counts[instances])
        return run, self.first[instances][run] + position

    def positions(self, elements: Ints) -> list[Ints]:
        """The position of each element along each axis, counted from zero."""
        instances = self.instances[elements]
        rest, found = elements - self.first[instances], []
        for extent in reversed(self.extents):
            rest, position = np.divmod(rest, extent.length[instances])
            found.append(position)
        return found[::-1]

    def subscripts(self, elements: Ints) -> list[str]:
        """Each element's subscript, as in "[3,water]". A scalar's is empty."""
        if not self.extents:
            return [""] * len(elements)
        instances = self.instances[elements]
        columns = [
            [extent.labels[k] for k in position.tolist()]
            if extent.labels is not None
            else list(map(str, (position + extent.low[instances]).tolist()))
            for extent, position in zip(self.extents, self.positions(elements), strict=True)
        ]
        return [f"[{','.join(indices)}]" for indices in zip(*columns, strict=True)]


class Specification(NamedTuple):
    """A place that gives a member a value or frees it: a setting, a statement of the main file, or anything else."""

    span: Span
    kind: Literal["setting", "statement", "other"]
    # Whether the value is worked out from other names.
    is_formula: bool


@dataclass(eq=False)
class FlatMember:
    """One declaration in one group."""

    group: FlatGroup
    name: str
    span: Span
    role: Role
    direction: Literal["in", "out"] | None = None
    layout: Layout = field(init=False)
    # The group of a unit, a port, a fluid or a reaction. Element k is that group's instance `first_instance` + k.
    child: FlatGroup = field(init=False)
    first_instance: int = 0
    # A number has a slot for each element, and a word, a model or a fluid has a code in `InstanceTree.words`.
    slots: Ints | None = None
    codes: Ints | None = None
    # The units of measure that values were given in. A later entry wins, and None stands for every element.
    units: list[tuple[Ints | None, UnitOfMeasure]] = field(default_factory=list)
    si_dimension: Dimension | None = None
    # For each of the group's declarations, the places that give it values.
    specifications: Mapping[int, Sequence[Specification]] | None = None
    # Whether it is a variable, or a let that is made of variables.
    uses_variable: bool = False
    # The group's declarations in which a `fixed(...)` asks about it, so that fixing it may change the model's equations.
    asked_in: frozenset[int] = frozenset()
    # Whether its default is worked out from other names.
    default_is_formula: bool = False
    # Whether it is a point on a scale, as a temperature is, and not a difference.
    is_point: bool = False
    is_condition: bool = False
    is_time_derivative: bool = False

    @property
    def size(self) -> int:
        return len(self.layout.instances)

    @property
    def is_port(self) -> bool:
        return self.role == "port"

    @property
    def is_instance(self) -> bool:
        return self.role not in ("param", "var", "let")

    @property
    def is_private(self) -> bool:
        """A name in a model that starts with _ is not reported, and is compiled only if something reads it."""
        return self.group.owner is not None and (self.name.startswith("_") or self.group.owner.is_private)

    @cached_property
    def unit_entries(self) -> Ints:
        """For each element, the entry of `units` that it is shown in, or -1."""
        entries = np.full(self.size, -1) if self.units else np.broadcast_to(-1, self.size)
        for k, (elements, _) in enumerate(self.units):
            entries[slice(None) if elements is None else elements] = k
        return entries

    def declaration_of(self, element: int) -> int:
        """Which of the group's declarations an element belongs to."""
        return int(self.group.declarations[self.layout.instances[element]])

    def path(self, element: int) -> str:
        """An element's full name, as in "tank[2].c[water]"."""
        prefix = self.group.prefix(int(self.layout.instances[element]))
        path = prefix + self.name + self.layout.subscripts(np.array([element]))[0]
        return f"der({path})" if self.is_time_derivative else path


class ModelName(NamedTuple):
    """Identifies a model without holding its syntax tree."""

    name: str
    is_shipped: bool


@dataclass(eq=False)
class FlatGroup:
    """The instances of a file or of a model. They are the elements of its `owners`, end to end. A file has no owner."""

    # The model, followed by those that it extends.
    models: tuple[ModelName, ...]
    size: int
    owners: Sequence[FlatMember]
    # For each instance, the declaration that it comes from, counted from zero. The elements of an array share one, but
    # `a.outlet` and `b.outlet` are two.
    declarations: Ints
    # The declarations of the whole model are numbered in the order of the text, each before those inside it. These are the
    # number of each of the group's own, or -1 if it was not built, and the number that follows all that is inside it.
    numbers: Ints
    ends: Ints
    # A name has several members where the branches of an `if` each declare it.
    members: Mapping[str, Sequence[FlatMember]] = field(default_factory=dict)

    @property
    def owner(self) -> FlatMember | None:
        """The first owner. All have its role, direction and privacy, but for a name or a place use `owner_of`."""
        return self.owners[0] if self.owners else None

    @property
    def is_merged(self) -> bool:
        return len(self.numbers) > 1

    @property
    def model(self) -> str:
        return self.models[0].name

    @property
    def is_port(self) -> bool:
        return self.owner is not None and self.owner.is_port

    @property
    def is_shared(self) -> bool:
        """Whether it is a fluid or a reaction, which a param can hold and any model can see."""
        return self.owner is not None and self.owner.role in ("fluid", "reaction")

    def owner_of(self, instance: int) -> tuple[FlatMember, int]:
        """The member that declares an instance, and the element of it."""
        owner = self.owners[max(bisect_right(self.owners, instance, key=lambda one: one.first_instance) - 1, 0)]
        return owner, instance - owner.first_instance

    def number_of(self, instances: Ints) -> Ints:
        """The number of each instance's declaration, by which to put instances in the order of the text."""
        return self.numbers[self.declarations[instances]]

    def prefix(self, instance: int) -> str:
        if not self.owners:
            return ""
        owner, element = self.owner_of(instance)
        return owner.path(element) + "."

    def all_members(self) -> Sequence[FlatMember]:
        return [member for members in self.members.values() for member in members]


class Piece(NamedTuple, Generic[M]):
    """What a name means in some rows: elements of a member or, if `whole`, the member's arrays in some instances."""

    rows: Ints
    member: M
    places: Ints
    whole: bool = False


class Connection(NamedTuple, Generic[G]):
    """A `connect` statement, for those of its rows that join the same two groups of ports.

    All the statements from one group into a merged group may stand as one, at the place of the first.
    """

    span: Span
    source: G
    sources: Ints
    target: G
    targets: Ints
    # Where it stands for several statements: each row's place among those into the same declaration.
    statements: Ints | None = None


class Copies(NamedTuple):
    """The copies of a statement. There is one for each instance of its model and each turn of the loops around it."""

    group: FlatGroup
    instances: Ints
    # For each loop: its index's name, its value in each copy, and the words that those values stand for, if any.
    indices: tuple[tuple[str, Floats, Sequence[str] | None], ...]

    def where(self, row: int) -> str:
        """Says which copy a row is, as in " (in tank[2], i = 3)"."""
        unit = self.group.prefix(int(self.instances[row]))[:-1]
        places = [f"in {unit}"] * bool(unit)
        places += [f"{name} = {words[int(x[row])] if words else f'{x[row]:g}'}" for name, x, words in self.indices]
        return f" ({', '.join(places)})" if places else ""


class FlatStatement(NamedTuple):
    """A statement that has slots of its own, such as an equation's residuals."""

    span: Span
    label: str
    copies: Copies
    si_dimension: Dimension | None = None
    is_balance: bool = False
    # Where a `fix` or an `init` has become an equation: the member and the elements that it gives values to.
    fixes: tuple[FlatMember, Ints] | None = None


@dataclass(eq=False)
class InstanceTree:
    """Connections and aliases are kept beside the tree, so that pickling a long chain of units does not recurse."""

    files: list[FlatGroup]
    main: FlatGroup
    # For each group that was built, outermost first: which instances stand for themselves, and not for an upstream port.
    built: dict[FlatGroup, Flags]
    connections_into: dict[FlatGroup, list[Connection[FlatGroup]]]
    # What each let of a bare name stands for.
    aliases: dict[FlatMember, list[Piece[FlatMember]]]
    # By code: the name of a word, a model or a list, and the group of a fluid or a reaction.
    words: Sequence[str]
    shared: dict[int, FlatGroup]
    # Slots are allocated in runs. These are the first slot and the origin of each run.
    first_slots: list[int]
    origins: list[Any]

    @cached_property
    def has_merged_groups(self) -> bool:
        return any(group.is_merged for group in self.built)

    def origin_of(self, slot: int) -> Any:
        """The `FlatMember` or `FlatStatement` for which the slot was made."""
        return self.origins[bisect_right(self.first_slots, slot) - 1]

    def holders(self, group: FlatGroup, instances: Ints, name: str | None = None) -> list[tuple[FlatGroup, Ints, Ints]]:
        return upstream_ports(group, instances, name, lambda port: self.connections_into.get(port, ()), apart=True)

    def declared(self, group: FlatGroup, instances: Ints, name: str) -> list[Piece[FlatMember]]:
        """The declaration that each instance has of a name, if any. A connected port has those of the upstream one."""
        return [
            Piece(rows[present], member, held[present], whole=True)
            for holder, rows, held in self.holders(group, instances, name)
            for member in holder.members.get(name, ())
            if len(present := np.flatnonzero(member.layout.first[held] >= 0))
        ]

    def resolved(self, piece: Piece[FlatMember]) -> list[Piece[FlatMember]]:
        """The same elements, or what they stand for if their member is an alias."""
        return through_alias(piece, self.aliases[piece.member]) if piece.member in self.aliases else [piece]


def through_alias(piece: Piece[M], targets: Iterable[Piece[M]]) -> list[Piece[M]]:
    """What some elements of an alias stand for, given what all its elements do."""
    found = []
    for target in targets:
        which = positions_in(target.rows, piece.places)
        if (hit := which >= 0).any():
            found.append(target._replace(rows=piece.rows[hit], places=target.places[which[hit]]))
    return found


def upstream_ports(
    group: G,
    instances: Ints,
    name: str | None,
    connections_into: Callable[[G], Iterable[Connection[G]]],
    *,
    apart: bool = False,
) -> list[tuple[G, Ints, Ints]]:
    """The ports furthest upstream that have the name: each one's group, positions in `instances`, and own instances.

    With `apart`, the ports of one declaration have an entry for each `connect` statement, and the last written comes first.
    """
    found = []
    waiting: list[tuple[G, Ints, Ints, tuple[Span, ...]]] = [(group, np.arange(len(instances)), instances, ())]
    while waiting:
        group, rows, instances, route = waiting.pop()
        if len(route) > MAX_PORT_CHAIN:
            first, *others = dict.fromkeys(route)
            text = f"circular connections: these ports feed one another, or more than {MAX_PORT_CHAIN:,} are joined in a row"
            raise input_error(text, first, related=[Related(span, "this is on the circle") for span in others])
        steps = []
        for span, source, sources, _, targets, statements in connections_into(group):
            if len(rows) and (name is None or name in source.members):
                which = positions_in(targets, instances)
                if (fed := which >= 0).any():
                    own, which = rows[fed], which[fed]
                    parts = by_value(statements[which]) if apart and statements is not None else [(0, slice(None))]
                    steps += [(k, (source, own[part], sources[which[part]], (*route, span))) for k, part in parts]
                    rows, instances = rows[~fed], instances[~fed]
        waiting += [step for _, step in sorted(steps, key=lambda entry: entry[0])]
        if len(rows):
            found.append((group, rows, instances))
    return found


def users_part(group: FlatGroup, instance: int) -> tuple[FlatGroup, int]:
    """The innermost instance around this one that the user declared, leaving aside the ports of units."""
    while group.owners:
        owner, element = group.owner_of(instance)
        if not (owner.span.source.shipped or (group.is_port and owner.group.owners)):
            break
        group, instance = owner.group, int(owner.layout.instances[element])
    return group, instance
