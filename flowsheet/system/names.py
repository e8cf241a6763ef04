"""Names and units of slots, worked out when they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints, by_value, repeats
from flowsheet.compiler.dimensions.affine_units import Scale
from flowsheet.compiler.instances.tree import Elements, Frame, Group, Kind, Member, Piece
from flowsheet.diagnostics import Span, did_you_mean, input_error
from flowsheet.language import syntax
from flowsheet.language.units import Dimension, UnitOfMeasure, parse_unit, si_text

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

_MAX_CANDIDATES = 5_000


class Statement(NamedTuple):
    """Where a run of equations comes from: an equation, or a `fix` of a let or at a value that is not known."""

    span: Span
    label: str
    frame: Frame
    is_balance: bool = False
    fixes: Elements | None = None
    dimension: Any = None


class Named(NamedTuple):
    """Slots that share a role and a unit. `dimension` is None where nothing decides it.

    A copy is a connected stream under the name of its downstream port.
    """

    names: list[str]
    slots: Ints
    role: str
    dimension: Dimension | None
    unit: UnitOfMeasure | None
    is_copy: bool

    @property
    def name(self) -> str:
        """The first, which is the only one wherever a single number is meant."""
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


class Names:
    def __init__(self, context: Context, main: Group, equations: list[Ints]) -> None:
        self._context, self._main = context, main
        self._first_equations = np.array([slots[0] for slots in equations], np.intp)

    @property
    def file(self) -> str:
        return self._main.blueprint.name

    def variable(self, slot: int) -> Named:
        member: Member = self._context.tape.origin_of(slot)
        assert member.slots is not None
        elements = np.array([slot - member.slots[0]])
        return next(self._numbers(member, elements, [member.path(int(elements[0]))], is_copy=False))

    def span(self, slot: int) -> Span:
        """Where a variable is declared, or an equation written."""
        return self._context.tape.origin_of(slot).span

    def node(self, slot: int) -> str:
        """A let's name, or where an unnamed part of an expression is."""
        origin = self._context.tape.origin_of(slot)
        is_named = isinstance(origin, Member) and origin.slots is not None and 0 <= slot - origin.slots[0] < origin.size
        return self.variable(slot).name if is_named else f"part of line {origin.span.place[1]}"

    def equation(self, slot: int) -> str:
        """As in "the equation 'balance' (in tank[2], i = 3)"."""
        statement, where = self._statement(slot)
        return f"the equation{statement.label and f' {statement.label!r}'}{where}"

    def equation_key(self, slot: int) -> str:
        """As in "balance (in tank[2], i = 3)", or "line 7" for one with no label."""
        statement, where = self._statement(slot)
        return (statement.label or f"line {statement.span.place[1]}") + where

    def label(self, slot: int) -> str:
        return str(self._context.tape.origin_of(slot).label)

    def residual(self, slot: int) -> Named:
        """The difference between an equation's sides, as a nameless number."""
        context, statement = self._context, self._context.tape.origin_of(slot)
        dimension = statement.fixes.member.dimension if statement.fixes else statement.dimension
        return Named([""], np.array([slot]), "let", context.dimension_of(dimension), None, False)

    def instance_of(self, slot: int) -> tuple[Group, int]:
        """The instance that declares a variable or states an equation."""
        origin = self._context.tape.origin_of(slot)
        if isinstance(origin, Statement):
            return origin.frame.group, int(origin.frame.instances[self._row(slot)])
        return origin.group, int(origin.layout.frame.instances[slot - origin.slots[0]])

    def _statement(self, slot: int) -> tuple[Statement, str]:
        statement: Statement = self._context.tape.origin_of(slot)
        return statement, self._context.where(statement.frame, self._row(slot))

    def _row(self, equation: int) -> int:
        return int(equation - self._first_equations[np.searchsorted(self._first_equations, equation, side="right") - 1])

    def one_for_each_statement(self, slots: Ints) -> Ints:
        """The first of the slots from each declaration or equation in each group."""
        return slots[np.unique(self._context.tape.allocation_of(slots), return_index=True)[1]]

    def find(self, ref: syntax.Ref) -> tuple[Ints, Dimension | None]:
        """The slots that a name stands for, in the shape of its arrays, and their dimension."""
        references = self._context.references
        frame = self._context.frames.of(self._main, None, self._main.blueprint)
        shape: list[int] = []
        pieces, count = references.first(ref.parts[0], frame), 1
        for k, part in enumerate(ref.parts):
            pieces = references.inside(pieces, ref.parts[k - 1], part) if k else pieces
            pieces = references.descend((part,), frame.take(np.zeros(count, np.intp)), pieces, "keep")
            shapes = {
                tuple(int(e.length[i]) for e in p.member.layout.extents) for p in pieces if p.whole for i in p.places
            }
            if len(shapes) > 1:
                raise input_error(f"'{ref.span.text}' differs in size from unit to unit: name one unit", ref.span)
            for lengths in shapes:
                size = int(np.prod(lengths))
                pieces = [found for piece in pieces for found in self._spread(piece._replace(rows=piece.rows * size))]
                shape, count = [*shape, *lengths], count * size
        slots = np.empty(count, np.intp)
        for piece in pieces:
            if piece.member.slots is None:
                raise input_error(f"'{ref.span.text}' is not a number or an array of numbers", ref.span)
            slots[piece.rows] = piece.member.slots[piece.places]
        return slots.reshape(shape), self.dimension(pieces[0].member) if pieces else None

    def _spread(self, whole: Piece) -> list[Piece]:
        layout = whole.member.layout
        run, position = repeats(layout.counts[whole.places])
        piece = Piece(whole.rows[run] + position, whole.member, layout.first[whole.places][run] + position)
        return self._context.references.through_alias(piece) if whole.member.is_alias else [piece]

    def listing(self, may_start: Callable[[str], bool] = lambda _: True) -> Iterator[Named]:
        """Every number under every name it has. Names that begin with a text that `may_start` refuses are skipped."""
        taken: set[str] = set()
        for file, group in self._context.files.items():
            if not file.shipped:
                names = [name for name in group.members if name not in taken]
                yield from self._list_group(group, np.zeros(1, np.intp), [""], names, may_start, False)
                taken.update(names)

    def by_name(self, values: Floats) -> dict[str, float]:
        listing = self.listing()
        return {name: x for named in listing for name, x in zip(named.names, values[named.slots].tolist(), strict=True)}

    def near(self, name: str) -> str:
        """A hint with the nearest name, or nothing."""
        return did_you_mean(name, islice((one for named in self.listing() for one in named.names), _MAX_CANDIDATES))

    def inside(self, group: Group, instance: int, names: list[str]) -> Iterator[Named]:
        """Some of one instance's numbers, under their names within it."""
        return self._list_group(group, np.array([instance]), [""], names, lambda _: True, False)

    def top_level(self) -> Iterator[Named]:
        """The numbers that the main file declares outside any unit."""
        members = self._main.members.items()
        names = [
            name
            for name, (member, *_) in members
            if not any(isinstance(p.member.declaration, syntax.Instance) for p in self._meanings(member))
        ]
        return self.inside(self._main, 0, names)

    def _meanings(self, member: Member) -> list[Piece]:
        return member.targets if member.is_alias else [Piece(np.zeros(0, np.intp), member, np.zeros(0, np.intp))]

    def is_shipped(self, named: Named) -> bool:
        return self.span(int(named.slots[0])).source.shipped

    def as_shown(self, named: Named) -> Named:
        """The library's numbers are shown in the user's units, and one that the user has set in the unit of that."""
        if not self.is_shipped(named):
            return named
        specs = getattr(self._context.tape.origin_of(int(named.slots[0])), "specs", ())
        is_set = any(not spec.is_guess and not spec.span.source.shipped for spec in specs)
        return named if is_set and named.unit and self._context.own_units[named.unit.text] else self.preferred(named)

    def preferred(self, named: Named) -> Named:
        """The same numbers in the unit that the user's own files use most for their dimension."""
        is_temperature = named.unit is not None and named.si_unit == "K" and not named.unit.difference
        # What the user declares in kelvin may be a difference, and so may a let.
        for origin in map(self._context.tape.origin_of, named.slots[:1].tolist()):
            is_point = named.role != "let" or getattr(origin, "scale", None) in (Scale.POINT, Scale.LIKELY_POINT)
            is_temperature = is_temperature and origin.span.source.shipped and is_point
        for text, count in self._context.own_units.most_common():
            unit = parse_unit(text)
            if (
                count
                and unit.dimension == named.dimension
                and any(unit.dimension)
                and (is_temperature if unit.offset else not unit.difference)
            ):
                return named._replace(unit=unit)
        return named

    def _list_group(
        self,
        group: Group,
        instances: Ints,
        prefixes: list[str],
        names: list[str],
        may_start: Callable[[str], bool],
        is_copy: bool,
    ) -> Iterator[Named]:
        context = self._context
        for name in names:
            if group.owner and name.startswith("_"):
                continue
            rows = np.flatnonzero([may_start(prefix + name) for prefix in prefixes])
            own = [(group, np.arange(len(rows)), instances[rows])]
            for holder, which, held in (
                context.connections.holders(group, instances[rows], name) if group.is_port else own
            ):
                for piece in context.references.present(holder.members.get(name, []), held) if len(held) else ():
                    paths = [prefixes[row] + name for row in rows[which][piece.rows].tolist()]
                    yield from self._list_piece(piece, paths, may_start, is_copy or holder is not group)

    def _list_piece(
        self, piece: Piece, paths: list[str], may_start: Callable[[str], bool], is_copy: bool
    ) -> Iterator[Named]:
        member, elements = piece.member, piece.places
        if piece.whole:
            run, elements = member.layout.elements_of(elements)
            paths = [
                paths[k] + subscript
                for k, subscript in zip(run.tolist(), member.layout.subscripts(elements), strict=True)
            ]
        if not paths:
            return
        if member.is_alias:
            for target in self._context.references.through_alias(Piece(np.arange(len(paths)), member, elements)):
                yield from self._list_piece(target, [paths[row] for row in target.rows.tolist()], may_start, is_copy)
        elif isinstance(member.declaration, syntax.Instance):
            child = self._context.members.child(member)
            names = list(
                dict.fromkeys([*child.members, *(name for link in child.fed_by for name in link.source.members)])
            )
            yield from self._list_group(child, elements, [path + "." for path in paths], names, may_start, is_copy)
        elif member.kind is Kind.NUMBER:
            yield from self._numbers(member, elements, paths, is_copy)

    def _numbers(self, member: Member, elements: Ints, paths: list[str], is_copy: bool) -> Iterator[Named]:
        if member.slots is None:
            return
        role, dimension = type(member.declaration).__name__.lower(), self.dimension(member)
        chosen = np.full(member.size if member.units else 0, -1)
        for k, (which, _) in enumerate(member.units):
            chosen[slice(None) if which is None else which] = k
        for k, rows in by_value(chosen[elements] if member.units else np.full(len(elements), -1)):
            names = paths if len(rows) == len(paths) else [paths[row] for row in rows.tolist()]
            unit = member.units[k][1] if member.units else None
            yield Named(names, member.slots[elements[rows]], role, dimension, unit, is_copy)

    def dimension(self, member: Member) -> Dimension | None:
        return self._context.dimension_of(member.dimension)
