"""Puts like units and ports of the library into one group, so that their model is read once, as it is for an array.

Two declarations are alike if they lie equally deep, and have the same model, the same fluid and the same words, such as
a stream's phase. Their numbers may differ. The instances of a group are always free to differ, so a poor choice here
costs only time: where they cannot share a group after all, the model is compiled again with every declaration apart.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from flowsheet.compiler.declarations.scopes import Scope, role_of
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.compiler.instances.tree import Group, Kind, Member
from flowsheet.language import syntax
from flowsheet.language.walking import walk

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

# The dotted name of a param or a port, and what is said of it in the respects that must be the same across a group.
Trait = tuple[tuple[str, ...], Hashable]
_CONNECTED, _VARIES = "connected", "varies"


class Merging:
    """Makes the groups one level at a time, before anything else asks for them."""

    def __init__(self, context: Context) -> None:
        self._context = context
        # What the enclosing models and the settings say about the inside of each group.
        self._traits: dict[Group, list[Trait]] = {}

    def merge(self, main: Group, settings: tuple[Setting, ...]) -> None:
        """The ports wait until the connections have been read, since one that is fed is never built."""
        context, level = self._context, list(self._context.files.values())
        self._traits[main] = [(_path(one.target), _VARIES if one.live else _names_in(one.value)) for one in settings]
        ports: list[Group] = []
        built: list[Group] = []
        while level:
            built += level
            children = self._children(level)
            ports += [child for child in children if child.is_port]
            level = [child for child in children if not child.is_port]
            if not any(map(_holds_ports, {group.scope for group in level})):
                for group in built:
                    context.specifications.read_all(group, connections_only=True)
                level += [port for port in ports if context.connections.alive(port).any()]
                built, ports = [], []

    def _children(self, level: list[Group]) -> list[Group]:
        context, members, models = self._context, list[Member](), {group.scope for group in level}
        alike: dict[tuple[Scope, frozenset[Trait], Hashable], list[Member]] = {}
        for group in level:
            said: dict[str, list[Trait]] = {}
            for path, trait in (*self._traits.get(group, ()), *_stated(group.scope)):
                if path:
                    said.setdefault(path[0], []).append((path[1:], trait))
            for member in group.all_members():
                if member.role in ("unit", "port") and len(context.frames.layout(member).instances):
                    members.append(member)
                    model = context.members.model_of(member)
                    traits = frozenset(_shaping(model, [*said.get(member.name, ()), *self._given(member, model)]))
                    place = _place(member, models) if model.shipped else member
                    alike.setdefault((model, traits, place), []).append(member)
        for (model, traits, _), owners in alike.items():
            if owners := [owner for owner in owners if "child" not in owner.stages]:
                self._traits[context.members.instantiate(model, owners)] = list(traits)
        return list(dict.fromkeys(member.child for member in members))

    def _given(self, member: Member, model: Scope) -> Iterator[Trait]:
        """The fluids and words among the arguments, and the names in the user's other arguments."""
        assert isinstance(member.declaration, syntax.Instance)
        for argument in member.declaration.arguments:
            path = _path(argument.target)
            if _takes_a_word(_param_at(model, path)) and _may_be_a_word(argument.value, member.group):
                value = self._context.expressions.lower(argument.value, member.frame)
                if value.kind is Kind.OBJECT:
                    yield path, np.unique(self._context.structural.codes(value, member.frame)).tobytes()
                    continue
            if not argument.span.source.shipped:
                yield path, _names_in(argument.value)


def _place(member: Member, models: set[Scope]) -> Hashable:
    """Where a declaration stands, among the `models` of its level.

    Only what is read of a private unit is compiled, so it joins only those that the same model reads, or an heir of it.
    """
    group = member.group
    if not member.is_private:
        return member.role, member.direction, group.depth, group.owner is None, any(g.is_port for g in group.lineage)
    reader = scope = group.scope
    while scope.base:
        scope = scope.base
        reader = scope if scope in models else reader
    return member.role, member.direction, group.depth, reader


def _holds_ports(model: Scope) -> bool:
    """Whether a port is declared in the model, or in any model that it names outright."""
    declared = [placed for found in model.declarations.values() for placed in found]
    inner = {one for placed in declared if (one := model.model_of(placed))}
    return any(role_of(placed.statement) == "port" for placed in declared) or any(map(_holds_ports, inner))


def _stated(scope: Scope) -> Iterator[Trait]:
    for placed in scope.statements:
        match placed.statement:
            case syntax.Fix(target=target, value=value):
                yield _path(target), _names_in(value)
            case syntax.Free(target=target):
                yield _path(target), _VARIES
            case syntax.Connect(target=target):
                yield _path(target), _CONNECTED


def _shaping(model: Scope, traits: list[Trait]) -> Iterator[Trait]:
    """Leaves out plain numbers, and the values of variables. Neither changes which of a model's terms are constant."""
    return ((path, trait) for path, trait in traits if trait is _CONNECTED or (trait and _param_at(model, path)))


def _path(ref: syntax.Ref) -> tuple[str, ...]:
    return tuple(part.name for part in ref.parts)


def _names_in(value: syntax.Expr) -> frozenset[str]:
    return frozenset(node.span.text for node in walk(value) if isinstance(node, syntax.Ref | syntax.Text))


def _param_at(model: Scope | None, path: tuple[str, ...]) -> syntax.Param | None:
    found = None
    for name in path:
        if model is None or name not in model.declarations:
            return None
        placed = model.declarations[name][0]
        found, model = placed.statement, model.model_of(placed)
    return found if isinstance(found, syntax.Param) else None


def _takes_a_word(param: syntax.Param | None) -> bool:
    return param is not None and not (param.axes or param.quantity or isinstance(param.value, syntax.Number))


def _may_be_a_word(value: syntax.Expr, group: Group) -> bool:
    """Whether the text alone leaves it open that the value is a word, a fluid, a model or a list."""
    match value:
        case syntax.Choice():
            return _may_be_a_word(value.when_true, group)
        case syntax.Ref(parts=(part,)):
            return all(member.role not in ("var", "let") for member in group.members.get(part.name, ()))
    return isinstance(value, syntax.Text | syntax.ListOf)
