"""Reads a compiled model's equations and lets a second time, with its params left as names.

Compiling folds every param into the weights of the rows. To show the equations as they were written, each member is
given a second set of slots, its shadow, and expressions are read again in terms of shadows. Whatever shapes the model
is still folded: indices, ranges, and comparisons of params.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Ints
from flowsheet.compiler.instances.tree import Frame, Group, Kind, Member, Statement, Value
from flowsheet.diagnostics import Span
from flowsheet.equations.sympy_form import Sides, WrittenEquations
from flowsheet.equations.terms import Slots, Term
from flowsheet.language import syntax
from flowsheet.system.names import Names
from flowsheet.system.tree import Piece, through_alias

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


class Shadows:
    """While `are_read`, a name stands for its member's shadow."""

    def __init__(self, context: Context) -> None:
        self._context, self.are_read = context, False
        self._slots: dict[Member, Ints] = {}

    @contextmanager
    def reading(self, are_read: bool) -> Iterator[None]:
        before, self.are_read = self.are_read, are_read
        try:
            yield
        finally:
            self.are_read = before

    def value(self, piece: Piece[Member]) -> Value:
        return Value(Slots(self._of(piece.member)[piece.places]), None, piece.member.kind)

    def _of(self, member: Member) -> Ints:
        context, tape, declaration = self._context, self._context.tape, member.declaration
        if member not in self._slots:
            slots = tape.allocate(member.size)
            slots = self._slots[member] = slots if member.mirror is None else slots[member.mirror]
            if isinstance(declaration, syntax.Let):
                frame = context.members.own_frame(member)._replace(guarded=True, defining=None)
                tape.add(slots, context.expressions.lower(declaration.value, frame).term)
            elif member.role == "let":
                tape.add(slots, Slots(context.members.slots(member)))
            elif member.role == "param":
                tape.store(slots, np.float64(np.nan))
                decision = context.specifications.decide(member)
                for spec, rows in decision.values:
                    if len(rows := rows[~decision.freed[spec.elements[rows]]]):
                        frame = spec.frame._replace(guarded=True, defining=None)
                        tape.store(slots[spec.elements[rows]], np.float64(0))
                        tape.add(
                            slots[spec.elements[rows]],
                            context.specifications.value_of(spec._replace(frame=frame), rows).term,
                        )
        return self._slots[member]

    def written(self, names: Names, built: dict[Group, Flags], unknowns: Ints) -> WrittenEquations:
        """Every equation, and every let that has a name in the results."""
        context, tape = self._context, self._context.tape
        listed = {
            name: slot
            for named in names.listing()
            for name, slot in zip(named.names, named.slots.tolist(), strict=True)
        }
        context.inference.is_off, tape.definitions = True, {}
        with self.reading(True):
            found = [one for slots in names.statements for one in self._equations(tape.origin_of(int(slots[0])))]
            for group, alive in built.items():
                solved_inside, shown = self._procedure_equations(group), set[int]()
                for let in group.all_members():
                    if let.role == "let" and not let.is_private and hasattr(let, "layout"):
                        lets = [one for one in self._lets(let, alive) if one.sides.left in listed]
                        if solved_inside and isinstance(let.declaration, syntax.Var):
                            shown |= {one.instance for one in lets}
                        else:
                            found += lets
                for source, frame in solved_inside if shown else ():
                    label = source.label.text if source.label else ""
                    sides = (context.expressions.number(side, frame).term for side in (source.left, source.right))
                    found += [one for one in self._placed(frame, label, source.span, *sides) if one.instance in shown]
        order = {group: k for k, group in enumerate(built)}
        found.sort(key=lambda one: (order[one.group], one.instance, one.position))
        graph = context.graph()
        moves = graph.downstream_of(unknowns)
        symbols = {slot: names.variable(slot).name for slot in unknowns.tolist()}
        symbols |= {slot: name for name, slot in reversed(listed.items()) if slot not in symbols}
        private = {}
        for member, shadows in self._slots.items():
            own = context.members.slots(member) if member.slots is not None else np.full(member.size, -1)
            for element, (shadow, slot) in enumerate(zip(shadows.tolist(), own.tolist(), strict=True)):
                path, is_node = member.path(element), graph.is_node[shadow]
                # A param that is given a variable is only another way to write that variable.
                is_passed = member.role == "param" and is_node and slot >= 0 and moves[slot]
                if member.role == "var" or (listed.get(path) == slot and not is_passed):
                    symbols.setdefault(shadow, path)
                elif member.role == "let" and member.kind is Kind.NUMBER:
                    private[shadow] = path
        return WrittenEquations(graph, tape.initial_values(), [one.sides for one in found], symbols, private)

    def _equations(self, statement: Statement) -> Iterator[_Placed]:
        context, frame, source = self._context, statement.frame._replace(guarded=True), statement.source
        if isinstance(source, syntax.Equation):
            left, right = (context.expressions.number(side, frame).term for side in (source.left, source.right))
        else:
            assert statement.fixes is not None and source is not None
            left = Slots(self._of(statement.fixes.member)[statement.fixes.elements])
            right = context.expressions.number(source, frame).term
        return self._placed(frame, statement.label, statement.span, left, right)

    def _procedure_equations(self, group: Group) -> list[tuple[syntax.Equation, Frame]]:
        """The equations that a procedure solves for the group's variables. They are not among the flowsheet's own."""
        return [
            (placed.statement, frame._replace(guarded=True))
            for placed in (group.scope.statements if group.has_results else ())
            if isinstance(placed.statement, syntax.Equation)
            and (frame := self._context.frames.of(group, placed.block, placed.home)).size
        ]

    def _placed(self, frame: Frame, label: str, span: Span, *terms: Term) -> Iterator[_Placed]:
        sides = (self._context.tape.slots_of(term, frame.size).tolist() for term in terms)
        for instance, *slots in zip(frame.instances.tolist(), *sides, strict=True):
            yield _Placed(frame.group, instance, span.start, Sides(frame.group.prefix(instance) + label, *slots))

    def _lets(self, let: Member, alive: Flags) -> Iterator[_Placed]:
        elements = np.flatnonzero(alive[let.layout.instances])
        if let.is_alias:
            pieces = [piece for piece in let.targets if _holds_numbers(piece.member)]
        else:
            pieces = [Piece(elements, let, elements)] if let.kind is Kind.NUMBER and len(elements) else []
        for rows, member, places, whole in pieces:
            subscripts = [""] * len(rows)
            if whole:
                run, places = member.layout.elements_of(places)
                rows, subscripts = rows[run], member.layout.subscripts(places)
            slots = self._of(member)[places] if not member.is_alias else self._targets(member, places)
            if isinstance(let.declaration, syntax.Var):
                # A procedure's result is defined by the call, which only its own slot has.
                slots = self._context.members.slots(member)[places]
            for row, subscript, slot in zip(rows.tolist(), subscripts, slots.tolist(), strict=True):
                if alive[instance := int(let.layout.instances[row])]:
                    name = let.path(row) + subscript
                    yield _Placed(
                        let.group, instance, let.span.start, Sides(name, name, slot, expands=not let.is_alias)
                    )

    def _targets(self, alias: Member, elements: Ints) -> Ints:
        slots = np.empty(len(elements), np.intp)
        for piece in through_alias(Piece(np.arange(len(elements)), alias, elements), alias.targets):
            slots[piece.rows] = self._of(piece.member)[piece.places]
        return slots


def _holds_numbers(member: Member) -> bool:
    if member.is_alias:
        return all(_holds_numbers(piece.member) for piece in member.targets)
    return not member.is_instance and member.kind is Kind.NUMBER


class _Placed(NamedTuple):
    """An equation, with what it takes to put it in the order of the text."""

    group: Group
    instance: int
    position: int
    sides: Sides
