"""The names and units of measure of slots. A large model has millions of names, so each is made on request."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from flowsheet.arrays import Floats, Ints, by_value
from flowsheet.diagnostics import Span, did_you_mean
from flowsheet.language.units import Dimension, UnitOfMeasure, parse_unit
from flowsheet.system.listing import Listing, named_elements
from flowsheet.system.listing import Named as Named
from flowsheet.system.tree import FlatGroup, FlatMember, FlatStatement, InstanceTree, Specification

_MAX_CANDIDATES = 5_000


class Names:
    """`statements` has the slots of each run of equations, and `own_units` counts the units that the user wrote."""

    def __init__(self, tree: InstanceTree, statements: list[Ints], own_units: Counter[str]) -> None:
        self.tree, self.statements, self.own_units = tree, statements, own_units
        self._first_equations = np.array([slots[0] for slots in statements], np.intp)
        self._preferred: dict[tuple[Dimension | None, bool], UnitOfMeasure | None] = {}

    @property
    def file(self) -> str:
        return self.tree.main.model

    def member(self, slot: int) -> FlatMember:
        """The declaration of a variable, a param or a let."""
        return self.tree.origin_of(slot)

    def variable(self, slot: int) -> Named:
        member = self.member(slot)
        assert member.slots is not None
        element = int(slot - member.slots[0])
        return named_elements(member, np.array([element]), [member.path(element)], member.unit_entries[element])

    def specifications(self, slot: int) -> Sequence[Specification]:
        """The places that give values to a variable, a param or a let, or to other elements of the same array."""
        member = self.tree.origin_of(slot)
        given = getattr(member, "specifications", None)
        return given.get(self._declaration_of(slot), ()) if given else ()

    def is_formula(self, slot: int) -> bool:
        """Whether a value that it is given is worked out from other names."""
        return self.member(slot).default_is_formula or any(one.is_formula for one in self.specifications(slot))

    def is_asked(self, slot: int) -> bool:
        """Whether a `fixed(...)` asks about it, so that fixing it may change the model's equations."""
        return self._declaration_of(slot) in self.member(slot).asked_in

    def _declaration_of(self, slot: int) -> int:
        member = self.member(slot)
        element = slot - member.slots[0] if member.slots is not None else 0
        return member.declaration_of(element if 0 <= element < member.size else 0)

    def span(self, slot: int) -> Span:
        """Where a variable is declared, or an equation written."""
        return self.tree.origin_of(slot).span

    def node(self, slot: int) -> str:
        """A let's name, or the line of an unnamed part of an expression."""
        origin = self.tree.origin_of(slot)
        is_named = (
            isinstance(origin, FlatMember) and origin.slots is not None and 0 <= slot - origin.slots[0] < origin.size
        )
        return self.variable(slot).name if is_named else f"part of line {origin.span.place[1]}"

    def equation(self, slot: int) -> str:
        """An equation in words, as in "the equation 'balance' (in tank[2], i = 3)"."""
        statement, where = self._statement(slot)
        return f"the equation{statement.label and f' {statement.label!r}'}{where}"

    def equation_key(self, slot: int) -> str:
        """An equation's short name, as in "balance (in tank[2], i = 3)", or "line 7" if it has no label."""
        statement, where = self._statement(slot)
        return (statement.label or f"line {statement.span.place[1]}") + where

    def label(self, slot: int) -> str:
        return str(self.tree.origin_of(slot).label)

    def residual(self, slot: int) -> Named:
        """The difference between an equation's sides, as a nameless number."""
        return Named([""], np.array([slot]), "let", self.tree.origin_of(slot).si_dimension, None, False)

    def instance_of(self, slot: int) -> tuple[FlatGroup, int]:
        """The instance that declares a variable or states an equation."""
        group, instances = self._instances_of(np.array([slot]))
        return group, int(instances[0])

    def _instances_of(self, slots: Ints) -> tuple[FlatGroup, Ints]:
        """The slots are of one origin. The unnamed parts of an expression count as those of its first instance."""
        origin = self.tree.origin_of(int(slots[0]))
        if isinstance(origin, FlatStatement):
            group, instances = origin.copies.group, origin.copies.instances
            rows = slots - slots[0] + self._row(int(slots[0])) if self.statements else 0 * slots
        else:
            group, instances = origin.group, origin.layout.instances
            rows = slots - origin.slots[0] if origin.slots is not None else 0 * slots
        return group, instances[np.where((rows >= 0) & (rows < len(instances)), rows, 0)]

    def _statement(self, slot: int) -> tuple[FlatStatement, str]:
        statement: FlatStatement = self.tree.origin_of(slot)
        return statement, statement.copies.where(self._row(slot))

    def _row(self, equation: int) -> int:
        return int(equation - self._first_equations[np.searchsorted(self._first_equations, equation, side="right") - 1])

    def one_for_each_statement(self, slots: Ints) -> Ints:
        """The first of the slots from each declaration or equation, in each unit or array of units."""
        runs = np.searchsorted(self.tree.first_slots, slots, side="right")
        return slots[np.unique((runs.astype(np.int64) << 32) + self.places(slots), return_index=True)[1]]

    def places(self, slots: Ints) -> Ints:
        """A key that puts slots in the order of their units, where the slots of like units lie together."""
        places = np.zeros(len(slots), np.intp)
        runs = np.searchsorted(self.tree.first_slots, slots, side="right") - 1
        for run, which in by_value(runs) if self.tree.has_merged_groups else ():
            if self.tree.origins[run] is not None:
                group, instances = self._instances_of(slots[which])
                places[which] = np.maximum(group.number_of(instances), 0)
        return places

    def by_unit(self, slots: Ints) -> Ints:
        return slots[np.argsort(self.places(slots), kind="stable")]

    def listing(self, may_start: Callable[[str], bool] | None = None) -> Iterator[Named]:
        """Every number under every name it has. Names that begin with a text that `may_start` refuses are skipped."""
        taken: set[str] = set()
        for group in self.tree.files:
            if not group.models[0].is_shipped:
                names = [name for name in group.members if name not in taken]
                yield from Listing(self.tree, may_start).of_file(group, names)
                taken.update(names)

    def by_name(self, values: Floats) -> dict[str, float]:
        listing = self.listing()
        return {name: x for named in listing for name, x in zip(named.names, values[named.slots].tolist(), strict=True)}

    def near(self, name: str) -> str:
        """A hint with the nearest name, or nothing."""
        return did_you_mean(name, islice((one for named in self.listing() for one in named.names), _MAX_CANDIDATES))

    def inside(self, group: FlatGroup, instance: int, names: list[str]) -> Iterator[Named]:
        """Some of one instance's numbers, under their names within it."""
        return Listing(self.tree).inside(group, instance, names)

    def top_level(self) -> Iterator[Named]:
        """The numbers that the main file declares outside any unit."""
        main, aliases = self.tree.main, self.tree.aliases
        names = [
            member.name
            for member in main.all_members()
            if not (member.is_instance or any(piece.member.is_instance for piece in aliases.get(member, ())))
        ]
        return self.inside(main, 0, list(dict.fromkeys(names)))

    def is_shipped(self, named: Named) -> bool:
        return self.span(int(named.slots[0])).source.shipped

    def as_shown(self, named: Named) -> Named:
        """A number of the library is shown in the unit that the user set it in, or else in the user's usual unit."""
        if not self.is_shipped(named):
            return named
        is_set = any(not one.span.source.shipped for one in self.specifications(int(named.slots[0])))
        return named if is_set and named.unit and self.own_units[named.unit.text] else self.preferred(named)

    def preferred(self, named: Named) -> Named:
        """The same numbers in the unit that the user's own files use most for their dimension."""
        is_temperature = named.unit is not None and named.si_unit == "K" and not named.unit.difference
        # What the user declares in kelvin may be a difference, and so may a let.
        for origin in map(self.tree.origin_of, named.slots[:1].tolist()):
            is_point = named.role != "let" or getattr(origin, "is_point", False)
            is_temperature = is_temperature and origin.span.source.shipped and is_point
        if (named.dimension, is_temperature) not in self._preferred:
            self._preferred[named.dimension, is_temperature] = self._usual_unit(named.dimension, is_temperature)
        unit = self._preferred[named.dimension, is_temperature]
        return named._replace(unit=unit) if unit else named

    def _usual_unit(self, dimension: Dimension | None, is_temperature: bool) -> UnitOfMeasure | None:
        for text, count in self.own_units.most_common():
            unit = parse_unit(text)
            fits = is_temperature if unit.offset else not unit.difference
            if count and unit.dimension == dimension and any(unit.dimension) and fits:
                return unit
        return None
