"""`connect` makes the downstream port another name for the upstream one: it adds no variable and no equation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowsheet.arrays import Flags, Ints, positions_in, repeats
from flowsheet.compiler.declarations.scopes import Placed
from flowsheet.compiler.flatten.bounds_and_guesses import Bounds
from flowsheet.compiler.instances.tree import Frame, Group, Kind, Member, Value
from flowsheet.diagnostics import Message, Related, input_error
from flowsheet.equations.terms import ZERO
from flowsheet.language import syntax
from flowsheet.system.tree import Connection, Piece, upstream_ports

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

Holder = tuple[Group, Ints, Ints]


class Connections:
    """Reads `connect` statements, and finds the upstream port that a connected port stands for."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._links: list[Connection[Group]] = []
        self._gathered: set[Group] = set()
        # By port and end of the arrow: which instances are connected already.
        self._is_used: dict[tuple[Group, str], Flags] = {}
        self._joined: dict[Group, list[Connection[Group]]] = {}

    @property
    def links(self) -> list[Connection[Group]]:
        merged = dict.fromkeys(link.target for link in self._links if link.target.is_merged)
        apart = [link for link in self._links if not link.target.is_merged]
        return apart + [link for port in merged for link in self.into(port)]

    def into(self, port: Group) -> list[Connection[Group]]:
        """The connections so far into a group of ports. A merged group has one for each group that feeds it."""
        if not port.is_merged:
            return port.fed_by
        if port not in self._joined:
            by_source: dict[Group, list[Connection[Group]]] = {}
            counts = np.zeros(len(port.numbers), np.intp)
            for link in port.fed_by:
                declarations = port.declarations[link.targets]
                by_source.setdefault(link.source, []).append(link._replace(statements=counts[declarations]))
                counts[declarations] += 1
            self._joined[port] = list(map(_as_one, by_source.values()))
        return self._joined[port]

    def connect(self, placed: Placed[syntax.Connect], group: Group) -> None:
        statement = placed.statement
        frame = self._context.frames.of(group, placed.block, placed.home)
        if frame.size == 0:
            return
        sources, targets = self._ports(statement.source, frame), self._ports(statement.target, frame)
        for source in sources:
            for target in targets:
                which = positions_in(source.rows, target.rows)
                if (both := which >= 0).any():
                    upstream = source.member.child, source.member.first_instance + source.places[which[both]]
                    downstream = target.member.child, target.member.first_instance + target.places[both]
                    self._add(Connection(statement.span, *upstream, *downstream))

    def _ports(self, ref: syntax.Ref, frame: Frame) -> list[Piece[Member]]:
        pieces = self._context.references.resolve(ref, frame)
        for piece in pieces:
            declaration = piece.member.declaration
            child = self._context.members.child(piece.member) if isinstance(declaration, syntax.Instance) else None
            if child is None or not child.is_port:
                ports = [m.name for m in child.all_members() if m.is_port] if child else []
                hint = (
                    f"its ports are: {', '.join(ports)}"
                    if ports
                    else "'connect' joins ports; use an equation to join variables"
                )
                raise input_error(f"'{ref.span.text}' is not a port", ref.span, hint)
        return pieces

    def _add(self, link: Connection[Group]) -> None:
        ends = [(link.source, link.sources, "source"), (link.target, link.targets, "target")]
        for port, instances, end in ends:
            if (port, end) not in self._is_used:
                self._is_used[port, end] = np.zeros(port.size, bool)
            if len(instances) > 1 or self._is_used[port, end][instances[0]]:
                _refuse_second(link, port, instances, end)
        _refuse_wrong_way(link)
        for port, instances, end in ends:
            self._is_used[port, end][instances] = True
        link.source.feeds.append(link)
        link.target.fed_by.append(link)
        self._links.append(link)
        self._joined.pop(link.target, None)

    def holders(self, group: Group, instances: Ints, name: str | None = None) -> list[Holder]:
        """Follows connections to the ports furthest upstream that declare the name.

        For each group of them, gives the group, the positions in `instances`, and its own instances.
        """
        return upstream_ports(group, instances, name, self.all_into)

    def all_into(self, group: Group) -> list[Connection[Group]]:
        """As `into`, after reading every statement that may feed the ports."""
        if group not in self._gathered:
            for name in dict.fromkeys(owner.name for owner in group.owners):
                self._context.specifications.gather(group, name)
            self._gathered.add(group)
        return self.into(group)

    def alive(self, group: Group) -> Flags:
        """Which instances have variables of their own, because no connection feeds them or a port that holds them."""
        if group.owner is None:
            return np.ones(1, bool)
        if not any(outer.fed_by for outer in group.lineage):
            return np.ones(group.size, bool)
        outer = {parent: self.alive(parent) for parent in dict.fromkeys(owner.group for owner in group.owners)}
        alive = np.concatenate([outer[owner.group][owner.layout.instances] for owner in group.owners])
        for link in self.into(group):
            alive[link.targets] = False
        return alive

    def reconcile(self, link: Connection[Group]) -> None:
        """Checks that the two ends are the same kind of stream, and intersects their bounds."""
        for source, rows, sources in self.holders(link.source, link.sources):
            self._reconcile(Connection(link.span, source, sources, link.target, link.targets[rows]))

    def _reconcile(self, link: Connection[Group]) -> None:
        present = self._context.references.present
        if link.source.scope is not link.target.scope:
            _refuse_other_variables(link)
            for alias in link.target.all_members():
                # The downstream port is not built, but a name that only it has is still reported.
                if alias.is_alias and alias.name not in link.source.members:
                    self._context.frames.layout(alias)
                    self._context.references.targets_of(alias)
        are_alike = self._are_alike(link)
        for name, members in sorted(link.target.members.items(), key=lambda item: not item[1][0].specs):
            if isinstance(members[0].declaration, syntax.Let) or name not in link.source.members:
                continue
            if are_alike and not isinstance(members[0].declaration, syntax.Param):
                continue
            if members[0].role == "unit" and link.source.scope is link.target.scope:
                continue
            for ours in present(members, link.targets):
                for theirs in present(link.source.members[name], link.sources[ours.rows]):
                    self._reconcile_member(link, theirs.member, theirs.places, ours.member, ours.places[theirs.rows])

    def _are_alike(self, link: Connection[Group]) -> bool:
        """Whether the ends are one model and differ at most in words, which leaves their variables and bounds the same."""
        params = [
            m
            for end in (link.source, link.target)
            for m in end.all_members()
            if isinstance(m.declaration, syntax.Param)
        ]
        for member in params:
            self._context.members.settle(member)
        is_plain = all(member.kind is Kind.OBJECT or not member.specs for member in params)
        return is_plain and link.source.scope is link.target.scope and link.source.scope.shipped

    def _reconcile_member(
        self, link: Connection[Group], source: Member, sources: Ints, target: Member, targets: Ints
    ) -> None:
        context = self._context
        declared = [Related(source.span, "declared here"), Related(target.span, "and here")]
        if not _same_shape(source, sources, target, targets):
            raise input_error(
                f"'{target.name}' has a different size at the two ends of this connection", link.span, "", declared
            )
        run, position = repeats(source.layout.counts[sources])
        theirs, ours = source.layout.first[sources][run] + position, target.layout.first[targets][run] + position
        if len(run) == 0 or source.is_alias:
            return
        if isinstance(source.declaration, syntax.Instance) and isinstance(target.declaration, syntax.Instance):
            upstream = context.members.child(source), source.first_instance + theirs
            downstream = context.members.child(target), target.first_instance + ours
            return self._reconcile(Connection(link.span, *upstream, *downstream))
        context.members.settle(source)
        context.members.settle(target)
        sides = [(Value(ZERO, member.dimension), member.span) for member in (source, target)]
        context.dimension_checks.common(sides, link.span, f"the two ends' '{target.name}'")
        if bounds := context.bounds_and_guesses.bounds.get(target):
            context.bounds_and_guesses.narrow(
                source, theirs, Bounds(bounds.lower[ours], bounds.upper[ours], bounds.span), link.span
            )
        if source.constants is not None and target.constants is not None:
            self._compare_params(link, source.constants[theirs], target, ours)

    def _compare_params(self, link: Connection[Group], upstream: np.ndarray, target: Member, elements: Ints) -> None:
        assert target.constants is not None
        differs = (upstream != target.constants[elements]) & ~np.isnan(target.constants[elements])
        k, objects = int(np.argmax(differs)), self._context.objects
        if differs.any() and target.kind is Kind.OBJECT and not np.isnan(upstream).any():
            if isinstance(objects.items[int(upstream[k])], str) and not target.specs:
                return
            ends = " and ".join(objects.words[int(code)] for code in (upstream[k], target.constants[elements[k]]))
            hint = f"give the unit the {target.name} that it is fed, as an argument"
            raise input_error(f"the two ends of this connection differ in their {target.name}: {ends}", link.span, hint)
        if differs.any() and target.specs:
            text = f"'{target.path(int(elements[np.argmax(differs)]))}' takes the upstream port's value, not the one given to it"
            related = (Related(target.specs[-1].span, "it is given here"),)
            self._context.tell(Message(text, link.span, related=related, severity="warning"))


def _as_one(links: list[Connection[Group]]) -> Connection[Group]:
    span, source, sources, target, targets, statements = zip(*links, strict=True)
    return Connection(span[0], source[0], np.hstack(sources), target[0], np.hstack(targets), np.hstack(statements))


def _refuse_second(link: Connection[Group], port: Group, instances: Ints, end: str) -> None:
    if end == "source":
        earlier = [(old.span, old.sources) for old in port.feeds]
    else:
        earlier = [(old.span, old.targets) for old in port.fed_by]
    uses = np.bincount(np.concatenate([instances, *(used for _, used in earlier)]))
    if uses.max() > 1:
        instance = int(np.argmax(uses))
        related = [Related(span, "the other connection") for span, used in earlier if instance in used]
        hint = "divide the stream with a splitter" if end == "source" else "join the streams with a mixer"
        raise input_error(
            f"'{port.prefix(instance)[:-1]}' is the {end} of more than one connection", link.span, hint, related
        )


def _refuse_wrong_way(link: Connection[Group]) -> None:
    """Refuses a connection from an inlet or to an outlet.

    Seen from inside its own model a port faces the other way, so only a connection between peers is checked.
    """
    source, target = (link.source, int(link.sources[0])), (link.target, int(link.targets[0]))
    for (port, instance), other, wrong_way in ((source, target, "in"), (target, source, "out")):
        if port.owner and port.owner.direction == wrong_way and not _is_within(other, port, instance):
            name = port.prefix(instance)[:-1]
            raise input_error(
                f"'{name}' is an {wrong_way}let, so it is on the wrong side of the arrow",
                link.span,
                "write: connect outlet -> inlet",
            )


def _is_within(other: tuple[Group, int], port: Group, instance: int) -> bool:
    """Whether another port lies anywhere inside the unit, or the array of units, that has this one."""
    owner, element = port.owner_of(instance)
    group, held = other
    while group.owners:
        outer, place = group.owner_of(held)
        if outer.group is owner.group and outer.declaration_of(place) == owner.declaration_of(element):
            return True
        group, held = outer.group, int(outer.layout.instances[place])  # type: ignore[assignment]
    return False


def _refuse_other_variables(link: Connection[Group]) -> None:
    for port, other in ((link.source, link.target), (link.target, link.source)):
        for member in port.all_members():
            if isinstance(member.declaration, syntax.Var) and member.name not in other.members:
                raise input_error(
                    f"a {link.source.scope.name} cannot be connected to a {link.target.scope.name}: "
                    f"only {port.scope.name} has '{member.name}'",
                    link.span,
                    related=[Related(end.owner.span, f"a {end.scope.name}") for end in (port, other) if end.owner],
                )


def _same_shape(source: Member, sources: Ints, target: Member, targets: Ints) -> bool:
    return len(source.layout.extents) == len(target.layout.extents) and all(
        (theirs.low[sources] == ours.low[targets]).all()
        and (theirs.length[sources] == ours.length[targets]).all()
        and theirs.labels == ours.labels
        for theirs, ours in zip(source.layout.extents, target.layout.extents, strict=True)
    )
