"""The instance tree, and the frames in which statements are read.

One `unit` or `port` declaration makes one Group, however many instances its array and its ancestors' arrays hold. One
declaration in a group is one Member, whose elements are those of all the instances, end to end. A Frame has a row for
each instance and each turn of the loops around a statement, so a statement is read once for all its copies.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, repeats
from flowsheet.compiler.declarations.scopes import Block, Declaration, Placed, Scope
from flowsheet.compiler.dimensions.affine_units import Scale
from flowsheet.compiler.dimensions.inference import PLAIN, Powers
from flowsheet.compiler.instances.objects import IndexSet, Objects, label_of
from flowsheet.diagnostics import Message, Span, input_error
from flowsheet.equations.terms import Term, per_row, take
from flowsheet.language import syntax
from flowsheet.language.units import UnitOfMeasure


class Kind(Enum):
    NUMBER = "a number"
    CONDITION = "a condition"
    OBJECT = "a word, a model or a list"


class Value(NamedTuple):
    """An expression's meaning in a frame. An object's term is its code; `unit` is the one it was written in."""

    term: Term
    dimension: Powers | None = PLAIN
    kind: Kind = Kind.NUMBER
    scale: Scale = Scale.UNKNOWN
    unit: UnitOfMeasure | None = None
    # For a condition that is known in some rows only: 1 or 0 there, and NaN elsewhere.
    certain: Floats | None = None

    def take(self, rows: Ints) -> Value:
        return Value(take(self.term, rows), *self[1:5])


class Elements(NamedTuple):
    """The array elements that a frame's rows give a value to. A list in that value runs along `axis`."""

    member: Member
    elements: Ints
    axis: int = 0


class Frame(NamedTuple):
    group: Group
    home: Scope
    instances: Ints
    bindings: dict[str, Value]
    target: Elements | None = None
    defining: Member | None = None
    # Under a condition that is decided while solving, where an undefined constant may do no harm.
    guarded: bool = False
    # Inside a function that a model called: the file's variables are out of sight.
    sealed: bool = False

    @property
    def size(self) -> int:
        return len(self.instances)

    def take(self, rows: Ints) -> Frame:
        bindings = {name: value.take(rows) for name, value in self.bindings.items()}
        target = self.target and self.target._replace(elements=self.target.elements[rows])
        return Frame(self.group, self.home, self.instances[rows], bindings, target, *self[5:])

    def describe(self, row: int, objects: Objects) -> str:
        """The loop indices of one row, as in "i = 3, c = water"."""
        shown = []
        for name, value in self.bindings.items():
            if isinstance(value.term, np.ndarray):
                number = per_row(value.term, self.size)[row]
                shown.append(
                    f"{name} = {label_of(objects.items[int(number)]) if value.kind is Kind.OBJECT else f'{number:g}'}"
                )
        return ", ".join(shown)


class Extent(NamedTuple):
    """One axis of an array, for each instance."""

    low: Ints
    length: Ints
    labels: IndexSet | None

    def describe(self, instance: int) -> str:
        if self.labels:
            return ", ".join(self.labels.labels)
        return f"{self.low[instance]}..{self.low[instance] + self.length[instance] - 1}"


class Layout(NamedTuple):
    """`first` is each instance's first element, or -1 where the declaration's `if` leaves it out."""

    frame: Frame
    first: Ints
    counts: Ints
    extents: tuple[Extent, ...]

    def elements_of(self, instances: Ints) -> tuple[Ints, Ints]:
        """All their elements, end to end: each one's place in `instances`, and the element."""
        run, position = repeats(self.counts[instances])
        return run, self.first[instances][run] + position

    def positions(self, elements: Ints) -> list[Ints]:
        """Along each axis, counted from zero."""
        instances = self.frame.instances[elements]
        rest, found = elements - self.first[instances], []
        for extent in reversed(self.extents):
            rest, position = np.divmod(rest, extent.length[instances])
            found.append(position)
        return found[::-1]

    def subscripts(self, elements: Ints) -> list[str]:
        """As in "[3,water]"; empty for a scalar."""
        if not self.extents:
            return [""] * len(elements)
        instances = self.frame.instances[elements]
        columns = [
            [extent.labels.labels[k] for k in position.tolist()]
            if extent.labels
            else list(map(str, (position + extent.low[instances]).tolist()))
            for extent, position in zip(self.extents, self.positions(elements), strict=True)
        ]
        return [f"[{','.join(indices)}]" for indices in zip(*columns, strict=True)]


class Piece(NamedTuple):
    """What a name means in some rows of a frame: elements of a member or, if `whole`, its arrays in some instances."""

    rows: Ints
    member: Member
    places: Ints
    whole: bool = False


class Hollow:
    """Pickles empty, and its `Context` fills it in: following a long chain of connected units would recurse too far."""

    def __getstate__(self) -> None:
        return None


@dataclass(eq=False)
class Member(Hollow):
    """Its fields fill in as they are asked for."""

    group: Group
    placed: Placed[Declaration]
    layout: Layout = field(init=False)
    child: Group = field(init=False)
    targets: list[Piece] = field(init=False)
    stages: dict[str, Stage] = field(default_factory=dict)
    specs: list[Any] = field(default_factory=list)
    slots: Ints | None = None
    constants: Floats | None = None
    known: Flags | None = None
    kind: Kind = Kind.NUMBER
    dimension: Powers | None = None
    scale: Scale = Scale.UNKNOWN
    # Later entries win; None stands for every element.
    units: list[tuple[Ints | None, UnitOfMeasure]] = field(default_factory=list)
    uses_variable: bool = False
    gap: Message | None = None
    # Whether a `fixed(...)` has asked about it.
    is_asked: bool = False

    @property
    def declaration(self) -> Declaration:
        return self.placed.statement

    @property
    def name(self) -> str:
        return self.declaration.name.text

    @property
    def span(self) -> Span:
        return self.declaration.name.span

    @property
    def size(self) -> int:
        return self.layout.frame.size

    @property
    def is_port(self) -> bool:
        return isinstance(self.declaration, syntax.Instance) and self.declaration.kind == "port"

    @property
    def is_private(self) -> bool:
        """A name in a model that starts with _ is not reported, and is compiled only if something reads it."""
        return self.group.owner is not None and (self.name.startswith("_") or self.group.owner.is_private)

    @cached_property
    def mirror(self) -> Ints | None:
        """For a symmetric param, the element that stands for each: [a, b] for [b, a] too."""
        if self.name not in self.group.blueprint.symmetric:
            return None
        extents, elements = self.layout.extents, np.arange(self.size)
        if (
            not isinstance(self.declaration, syntax.Param)
            or len(extents) != 2
            or (extents[0].length != extents[1].length).any()
        ):
            raise input_error(f"'{self.name}' cannot be symmetric: it is not a square array of params", self.span)
        instances, (row, column) = self.layout.frame.instances, self.layout.positions(elements)
        return elements + np.where(row > column, (row - column) * (1 - extents[0].length[instances]), 0)

    @cached_property
    def is_alias(self) -> bool:
        """Whether it is a let of a bare name, and so only another name for something."""
        let = self.declaration
        if not (isinstance(let, syntax.Let) and isinstance(let.value, syntax.Ref)) or let.quantity:
            return False
        part = let.value.parts[0]
        if any(axis.index and axis.index.text == part.name for axis in let.axes):
            return False
        is_own = part.name in self.group.blueprint.declarations
        return is_own or self.placed.home.provider("declarations", part.name, part.span) is not None

    def path(self, element: int) -> str:
        instance = int(self.layout.frame.instances[element])
        return self.group.prefix(instance) + self.name + self.layout.subscripts(np.array([element]))[0]


def is_shared(declaration: Declaration) -> bool:
    return isinstance(declaration, syntax.Param) or getattr(declaration, "kind", "") in ("fluid", "reaction")


class Stage(Enum):
    BUSY = auto()
    DONE = auto()
    FAILED = auto()


class Link(NamedTuple):
    """A `connect`, for those of its rows that join the same two groups."""

    span: Span
    source: Group
    sources: Ints
    target: Group
    targets: Ints


@dataclass(eq=False)
class Group(Hollow):
    """The instances of a file or of a model. Instance k is element k of `owner`."""

    blueprint: Scope
    size: int = 1
    owner: Member | None = None
    depth: int = 0
    members: dict[str, list[Member]] = field(init=False)
    # Statements and arguments that have not been read yet, by the name they are about.
    pending: dict[str, deque[Any]] = field(default_factory=dict)
    frames: dict[Block, Frame] = field(default_factory=dict)
    fed_by: list[Link] = field(default_factory=list)
    feeds: list[Link] = field(default_factory=list)
    # A fluid is also the list of its components' names.
    labels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        declarations = self.blueprint.declarations
        self.members = {name: [Member(self, placed) for placed in found] for name, found in declarations.items()}

    @property
    def name(self) -> str:
        return self.owner.name if self.owner else self.blueprint.name

    @property
    def is_port(self) -> bool:
        return self.owner is not None and self.owner.is_port

    @property
    def is_shared(self) -> bool:
        """Whether it is a fluid or a reaction, which a param can hold and any model can see."""
        return self.owner is not None and is_shared(self.owner.declaration)

    def lineage(self) -> list[Group]:
        """The group and its ancestors, innermost first."""
        return [self, *self.owner.group.lineage()] if self.owner else [self]

    def prefix(self, instance: int) -> str:
        return self.owner.path(instance) + "." if self.owner else ""

    def all_members(self) -> list[Member]:
        return [member for members in self.members.values() for member in members]
