"""The instance tree while it is being built, and the frames in which statements are read.

A `Group` and a `Member` add the compiler's working state to those of the flat model. A `Frame` has a row for each
instance and each turn of the loops around a statement, so a statement is read once for all its copies.
"""

from __future__ import annotations

from collections import deque
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, joined
from flowsheet.compiler.declarations.scopes import ControlBlock, Declaration, Placed, Scope, role_of
from flowsheet.compiler.dimensions.affine_units import Scale
from flowsheet.compiler.dimensions.inference import PLAIN, Powers
from flowsheet.compiler.instances.objects import Objects
from flowsheet.diagnostics import Message, Span, input_error
from flowsheet.equations.terms import Term, take
from flowsheet.language import syntax
from flowsheet.language.units import UnitOfMeasure
from flowsheet.system.tree import Connection, Copies, FlatGroup, FlatMember, Piece


class CannotMerge(Exception):
    """Raised when a model must be compiled again, with a group for each declaration."""


class Kind(Enum):
    """What sort of value an expression has."""

    NUMBER = "a number"
    CONDITION = "a condition"
    OBJECT = "a word, a model or a list"


class Value(NamedTuple):
    """An expression's meaning in a frame. An object's term is its code. `unit` is the one that it was written in."""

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
    """Where an expression is read. Each row has an instance of `group`, and a value for each name in `bindings`."""

    group: Group
    # The file or model in which the expression is written.
    home: Scope
    instances: Ints
    # The loop indices, and the arguments of a function.
    bindings: dict[str, Value]
    target: Elements | None = None
    # The member whose declaration is being read.
    defining: Member | None = None
    # Whether the expression is under a condition that is decided while solving. An undefined constant may do no harm there.
    guarded: bool = False
    # Whether it is inside a function that a model called, from where the file's variables cannot be seen.
    sealed: bool = False

    @property
    def size(self) -> int:
        return len(self.instances)

    def take(self, rows: Ints) -> Frame:
        bindings = {name: value.take(rows) for name, value in self.bindings.items()}
        target = self.target and self.target._replace(elements=self.target.elements[rows])
        return Frame(self.group, self.home, self.instances[rows], bindings, target, *self[5:])

    def copies(self, objects: Objects) -> Copies:
        """The part of the frame that is needed to name its rows in messages."""
        indices = tuple(
            (name, value.term, objects.words if value.kind is Kind.OBJECT else None)
            for name, value in self.bindings.items()
            if isinstance(value.term, np.ndarray)
        )
        return Copies(self.group, self.instances, indices)


class Statement(NamedTuple):
    """The origin of slots that no declaration has, such as an equation's residuals."""

    span: Span
    label: str
    frame: Frame
    is_balance: bool = False
    # Where a `fix` or an `init` has become an equation, the elements that it gives values to.
    fixes: Elements | None = None
    dimension: Powers | None = None
    # The equation, or the value that is given.
    source: syntax.Equation | syntax.Expr | None = None


class Stage(Enum):
    """A step in the compilation of a member. Each is run once, on demand."""

    BUSY = auto()
    DONE = auto()
    FAILED = auto()


class Member(FlatMember):
    """One declaration in one group. Its fields are filled in as they are asked for."""

    group: Group
    child: Group
    # A row for each element.
    frame: Frame
    # What it stands for, if it is an alias.
    targets: list[Piece[Member]]
    # The values that were folded while compiling, and which elements have one.
    constants: Floats | None = None
    known: Flags | None = None
    # Whether every element has one, and that value if it is the same in all.
    is_constant = False
    uniform: np.float64 | None = None
    kind = Kind.NUMBER
    dimension: Powers | None = None
    scale = Scale.UNKNOWN
    # Why some element has no value. That is an error only if an equation needs the element.
    gap: Message | None = None
    # The unit of measure of the last value that was given to all of it, and of any later one in each declaration.
    unit: UnitOfMeasure | None = None
    later_units: dict[int, UnitOfMeasure] | None = None
    # Whether it is the stand-in for a unit from which a procedure is built.
    is_prototype = False

    def __init__(self, group: Group, placed: Placed[Declaration]) -> None:
        self.group, self.placed, self.declaration = group, placed, placed.statement
        self.name, self.span = placed.statement.name.text, placed.statement.name.span
        self.role, self.direction = role_of(placed.statement), getattr(placed.statement, "direction", None)
        if self.role == "var" and group.has_results:
            self.role = "let"
        self.units = []
        self.stages: dict[str, Stage] = {}
        # Every `Spec` that sets, frees or guesses some of its elements.
        self.specs: list[Any] = []

    @cached_property
    def is_private(self) -> bool:
        return super().is_private

    def is_known_at(self, elements: Ints) -> bool:
        return self.is_constant or (self.known is not None and bool(self.known[elements].all()))

    def declarations_of(self, elements: Ints) -> list[int]:
        """The group's declarations that the elements belong to."""
        if not self.group.is_merged:
            return [0]
        return list(set(self.group.declarations[self.layout.instances[elements]].tolist()))

    def show_in(self, unit: UnitOfMeasure, elements: Ints | None) -> None:
        self.units.append((elements, unit))
        if elements is None or not self.group.is_merged:
            self.unit, self.later_units = unit, None
        else:
            self.later_units = self.later_units or {}
            self.later_units.update(dict.fromkeys(self.declarations_of(elements), unit))

    def unit_near(self, elements: Ints) -> UnitOfMeasure | None:
        """The unit of measure that was last given in the declaration of the first of the elements."""
        if self.later_units and len(elements):
            return self.later_units.get(self.declaration_of(elements[0]), self.unit)
        return self.unit

    @cached_property
    def mirror(self) -> Ints | None:
        """For a symmetric param, the stored element behind each element. Element [a, b] stands for [b, a] too."""
        if self.name not in self.group.scope.symmetric:
            return None
        extents, elements = self.layout.extents, np.arange(self.size)
        if self.role != "param" or len(extents) != 2 or (extents[0].length != extents[1].length).any():
            raise input_error(f"'{self.name}' cannot be symmetric: it is not a square array of params", self.span)
        instances, (row, column) = self.layout.instances, self.layout.positions(elements)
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
        is_own = part.name in self.group.scope.declarations
        return is_own or self.placed.home.provider("declarations", part.name, part.span) is not None


def declarations_under(owners: list[Member]) -> Ints:
    """For the elements of several members, end to end: the declaration that each comes from, counted from zero."""
    if len(owners) == 1 and not owners[0].group.is_merged:
        return np.zeros(owners[0].size, np.intp)
    outer = [owner.group.declarations[owner.layout.instances] + (k << 32) for k, owner in enumerate(owners)]
    return np.unique(joined(outer), return_inverse=True)[1]


def number_declarations(built: dict[Group, Flags]) -> None:
    """Fills in the `numbers` and the `ends` of every group that was built."""
    inner = {
        group: [
            (member.child, (member.first_instance + np.cumsum([0, *member.layout.counts.tolist()])).tolist())
            for member in group.all_members()
            if getattr(member, "child", None) in built
        ]
        for group in built
    }
    partly_built = {group: alive for group, alive in built.items() if not alive.all()}

    def visit(group: Group, start: int, stop: int, number: int) -> int:
        if start == stop or (group in partly_built and not partly_built[group][start:stop].any()):
            return number
        declaration, end = group.declarations[start], number + 1
        for child, firsts in inner[group]:
            end = visit(child, firsts[start], firsts[stop], end)
        group.numbers[declaration], group.ends[declaration] = number, end
        return end

    count = 0
    for file in (group for group in built if not group.owners):
        count = visit(file, 0, 1, count)


def is_shared(declaration: Declaration) -> bool:
    """Whether a model can see this declaration of a file."""
    return role_of(declaration) in ("param", "fluid", "reaction")


class Group(FlatGroup):
    """The instances of a file or of a model."""

    owners: list[Member]
    owner: Member | None = None
    members: dict[str, list[Member]]

    def __init__(self, scope: Scope, owners: list[Member], declarations: Ints, depth: int) -> None:
        self.scope, self.models, self.size, self.depth = scope, scope.ancestry, len(declarations), depth
        self.owners, self.declarations = owners, declarations
        self.instances = np.arange(self.size)
        self.owner = owner = owners[0] if owners else None
        self.numbers, self.ends = np.full((2, declarations[-1] + 1 if self.size else 1), -1)
        self.is_in_prototype: bool = owner is not None and (owner.is_prototype or owner.group.is_in_prototype)
        # Whether its variables are the results of a procedure, and so are like lets.
        self.has_results = scope.has_procedure and not (owner and owner.is_prototype)
        # For a prototype: each param of the original, with its value if that is the same in every call.
        self.given: dict[str, tuple[Member, Floats | None]] = {}
        self.members = {name: [Member(self, placed) for placed in found] for name, found in scope.declarations.items()}
        # The statements and arguments that have not been read yet, by the name that they are about.
        self.pending: dict[str, deque[Any]] = {}
        self.frames: dict[ControlBlock, Frame] = {}
        self.fed_by: list[Connection[Group]] = []
        self.feeds: list[Connection[Group]] = []
        # A fluid is also the list of its components' names.
        self.labels: tuple[str, ...] | None = None

    @property
    def name(self) -> str:
        return self.owner.name if self.owner else self.scope.name

    @cached_property
    def lineage(self) -> list[Group]:
        """The group and its ancestors, innermost first."""
        parents = dict.fromkeys(owner.group for owner in self.owners)
        outer = dict.fromkeys(group for parent in parents for group in parent.lineage)
        return [self, *sorted(outer, key=lambda group: -group.depth)]

    def all_members(self) -> list[Member]:
        return [member for members in self.members.values() for member in members]
