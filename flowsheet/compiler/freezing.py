"""Copies the finished instance tree into the flat model's plain data, and leaves the compiler's state behind."""

from __future__ import annotations

from typing import Any

import numpy as np

from flowsheet.arrays import Flags, Ints
from flowsheet.compiler.dimensions.affine_units import Scale
from flowsheet.compiler.flatten.context import Context
from flowsheet.compiler.flatten.specifications import Tier
from flowsheet.compiler.instances.tree import Group, Kind, Member, Statement
from flowsheet.language import syntax
from flowsheet.language.walking import walk
from flowsheet.system.annotations import Annotations
from flowsheet.system.names import Names
from flowsheet.system.optimization import StatedProblem
from flowsheet.system.tree import (
    Connection,
    Copies,
    FlatGroup,
    FlatMember,
    FlatStatement,
    InstanceTree,
    Piece,
    Specification,
)


class Freezer:
    """Each group and member is copied once, however often it is referred to."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._groups: dict[Group, FlatGroup] = {}
        self._members: dict[Member, FlatMember] = {}

    def names(self, main: Group, built: dict[Group, Flags], statements: list[Ints]) -> Names:
        context, group, member = self._context, self._group, self._member
        groups = list(context.files.values())
        for one in groups:
            groups += self._fill(one)
        tree = InstanceTree(
            files=[group(file) for file in context.files.values()],
            main=group(main),
            built={group(one): alive for one, alive in built.items()},
            connections_into={
                group(port): [
                    Connection(c.span, group(c.source), c.sources, group(port), c.targets, c.statements)
                    for c in context.connections.into(port)
                ]
                for port in groups
                if port.fed_by
            },
            aliases={
                member(alias): [Piece(p.rows, member(p.member), p.places, p.whole) for p in alias.targets]
                for alias in list(self._members)
                if hasattr(alias, "targets")
            },
            words=context.objects.words,
            shared={code: group(item) for code, item in enumerate(context.objects.items) if isinstance(item, Group)},
            first_slots=list(context.tape.first_slots),
            origins=list(map(self._origin, context.tape.origins)),
        )
        return Names(tree, statements, context.own_units)

    def annotations(self) -> Annotations:
        annotations, group = self._context.annotations, self._group
        return Annotations(
            annotations.usual,
            [one._replace(copies=self._copies(one.copies)) for one in annotations.assertions()],
            {group(one): names for one, names in annotations.shown.items()},
            {group(one): names for one, names in annotations.shown_if.items()},
            {group(one): list(map(self._member, members)) for one, members in annotations.conserved.items()},
            {group(one): supplies for one, supplies in annotations.supplies.items()},
        )

    def stated_problem(self, stated_problem: StatedProblem) -> StatedProblem:
        return StatedProblem(
            stated_problem.objective,
            stated_problem.ranges,
            [one._replace(copies=self._copies(one.copies)) for one in stated_problem.limits],
        )

    def _fill(self, group: Group) -> list[Group]:
        """Copies the members that were compiled, and returns the groups inside them."""
        members, children = dict[str, list[FlatMember]](), []
        for name, declared in group.members.items():
            kept = [
                one for one in declared if hasattr(one, "layout") and (not one.is_instance or hasattr(one, "child"))
            ]
            if kept or not name.startswith("_"):
                members[name] = list(map(self._member, kept))
            for one in kept:
                if one.is_instance:
                    self._member(one).child = self._group(one.child)
                    if one is one.child.owner:
                        children.append(one.child)
        self._group(group).members = members
        return children

    def _group(self, group: Any) -> FlatGroup:
        if group not in self._groups:
            owners = list(map(self._member, group.owners))
            self._groups[group] = FlatGroup(
                group.models, group.size, owners, group.declarations, group.numbers, group.ends
            )
        return self._groups[group]

    def _member(self, member: Member) -> FlatMember:
        if member not in self._members:
            flat = self._members[member] = FlatMember(self._group(member.group), member.name, member.span, member.role)
            flat.layout, flat.slots, flat.units, flat.direction = (
                member.layout,
                member.slots,
                member.units,
                member.direction,
            )
            flat.uses_variable, flat.asked_in = member.uses_variable, member.asked_in
            flat.first_instance = member.first_instance
            flat.is_point = member.scale in (Scale.POINT, Scale.LIKELY_POINT)
            flat.is_condition, flat.is_time_derivative = member.kind is Kind.CONDITION, member.is_time_derivative
            if member.kind is Kind.OBJECT and member.constants is not None and not np.isnan(member.constants).any():
                flat.codes = member.constants.astype(np.intp)
            if member.slots is not None:
                flat.si_dimension = self._context.dimension_of(member.dimension)
                flat.specifications = _specifications(member)
                default = member.declaration.value if isinstance(member.declaration, syntax.Param) else None
                flat.default_is_formula = _is_formula(member, default)
        return self._members[member]

    def _origin(self, origin: Member | Statement | None) -> FlatMember | FlatStatement | None:
        if not isinstance(origin, Statement):
            return origin and self._member(origin)
        span, label, frame, is_balance, fixes, dimension, _ = origin
        return FlatStatement(
            span,
            label,
            self._copies(frame.copies(self._context.objects)),
            self._context.dimension_of(fixes.member.dimension if fixes else dimension),
            is_balance,
            fixes and (self._member(fixes.member), fixes.elements),
        )

    def _copies(self, copies: Copies) -> Copies:
        return Copies(self._group(copies.group), copies.instances, copies.indices)


def _specifications(member: Member) -> dict[int, list[Specification]] | None:
    found: dict[int, list[Specification]] = {}
    for spec in (spec for spec in member.specs if not spec.is_guess):
        is_statement, is_formula = spec.rank[:2] == (Tier.STATEMENT, 0), _is_formula(member, spec.value)
        one = Specification(
            spec.span, "setting" if spec.setting else "statement" if is_statement else "other", is_formula
        )
        for declaration in member.declarations_of(spec.elements):
            found.setdefault(declaration, []).append(one)
    return found or None


def _is_formula(member: Member, value: syntax.Expr | None) -> bool:
    nodes = walk(value) if value is not None and not member.is_private else ()
    return any(isinstance(node, syntax.Ref | syntax.Call) for node in nodes)
