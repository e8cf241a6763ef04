"""Decides which statement sets, fixes, frees or guesses each element, where several compete.

A statement waits in its group under the name that it is about, and is read when that name's value is first needed.
"""

from __future__ import annotations

from collections import deque
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Ints, by_value
from flowsheet.compiler.declarations.scopes import Placed, Scope
from flowsheet.compiler.instances.tree import Elements, Frame, Group, Member, Value
from flowsheet.diagnostics import InputError, Message, Related, Span, did_you_mean, input_error
from flowsheet.language import syntax
from flowsheet.system.tree import Piece

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


class Circular(InputError):
    """Raised when a value is needed in order to work out that same value."""


class Tier(IntEnum):
    """The precedence of a specification, by where it is written."""

    DEFAULT = 0
    ARGUMENT = 1
    STATEMENT = 2
    SETTING = 3


class Setting(NamedTuple):
    """A value from outside the model. If it is `live`, it stays in the value vector, to be changed without compiling."""

    target: syntax.Ref
    value: syntax.Expr
    live: bool = False


class Spec(NamedTuple):
    """What one statement or argument says about some elements of a member.

    `frame` has a row for each element. A `free` has no value.
    """

    rank: tuple[int, ...]
    span: Span
    frame: Frame
    elements: Ints
    value: syntax.Expr | None
    is_guess: bool = False
    setting: Setting | None = None
    # An `init` is a guess too, in that it leaves its variable unknown.
    is_init: bool = False


class _Argument(NamedTuple):
    """An argument, with the declaration that it is written in."""

    owner: Member
    written: syntax.Argument


class Decision(NamedTuple):
    """The outcome for one member: the specifications that win, each with its rows, and the elements that are freed."""

    values: list[tuple[Spec, Ints]]
    freed: Flags


class Specifications:
    """Queues the statements and arguments, and ranks those that are about the same element."""

    def __init__(self, context: Context) -> None:
        self._context = context
        # Which of a member's elements are fixed, with the number of specifications that decided it.
        self._fixed: dict[Member, tuple[int, Flags]] = {}

    def queue(self, group: Group, settings: tuple[Setting, ...] = ()) -> None:
        waiting: list[tuple[syntax.Ref, Any]] = [(setting.target, setting) for setting in settings]
        for owner in group.owners:
            if isinstance(owner.declaration, syntax.Instance) and not owner.is_prototype:
                waiting += [(argument.target, _Argument(owner, argument)) for argument in owner.declaration.arguments]
        for placed in group.scope.statements:
            if isinstance(placed.statement, syntax.Fix | syntax.Free | syntax.Connect):
                waiting.append((placed.statement.target, placed))
        for target, item in waiting:
            group.pending.setdefault(_final_name(target, group.scope), deque()).append(item)

    def gather(self, group: Group, name: str) -> None:
        """Reads every statement that may be about this name in this group."""
        for scope in (*group.lineage, *self._context.files.values()):
            if group.is_in_prototype and not scope.is_in_prototype:
                break
            waiting, too_early = scope.pending.get(name), []
            while waiting:
                item = waiting.popleft()
                with self._context.keeping_errors(scope):
                    try:
                        self._read(item, scope)
                    except Circular:
                        # The statement's target depends on the value that is being worked out, so the statement cannot
                        # be about that value.
                        too_early.append(item)
            if waiting is not None:
                waiting += too_early

    def read_all(self, group: Group, *, connections_only: bool = False) -> None:
        for waiting in group.pending.values():
            for _ in range(len(waiting)):
                if not waiting:
                    break
                item = waiting.popleft()
                if connections_only and not isinstance(getattr(item, "statement", None), syntax.Connect):
                    waiting.append(item)
                    continue
                with self._context.keeping_errors(group):
                    self._read(item, group)

    def _read(self, item: Setting | _Argument | Placed[Any], group: Group) -> None:
        if isinstance(item, _Argument):
            self._read_argument(*item, group)
        elif isinstance(item, Setting):
            frame = self._context.frames.of(group, None, group.scope)
            spec = Spec((Tier.SETTING,), item.target.span, frame, frame.instances, item.value, setting=item)
            self._enter(spec, item.target, self._context.references.first(item.target.parts[0], frame))
        elif isinstance(item.statement, syntax.Connect):
            self._context.connections.connect(item, group)
        else:
            self.read_statement(item, group)

    def read_statement(
        self, placed: Placed[syntax.Fix | syntax.Free | syntax.Guess | syntax.Init], group: Group
    ) -> None:
        context, statement = self._context, placed.statement
        frame = context.frames.of(group, placed.block, placed.home)
        if frame.size == 0:
            return
        rank, value = (Tier.STATEMENT, -group.depth, placed.home.generation), getattr(statement, "value", None)
        is_guess, is_init = isinstance(statement, syntax.Guess | syntax.Init), isinstance(statement, syntax.Init)
        spec = Spec(rank, statement.span, frame, frame.instances, value, is_guess, is_init=is_init)
        self._enter(spec, statement.target)

    def _read_argument(self, owner: Member, argument: syntax.Argument, group: Group) -> None:
        frame, first = owner.frame, argument.target.parts[0]
        if first.name not in group.members:
            hint = did_you_mean(first.name, group.members) or f"it has: {', '.join(list(group.members)[:20])}"
            raise input_error(f"the model {group.scope.name} has nothing named '{first.name}'", first.span, hint)
        # A port's params stay its own, so that they can be compared with those of the port that feeds it.
        follow = not isinstance(group.members[first.name][0].declaration, syntax.Param)
        rows = np.arange(owner.size)
        spec = Spec((Tier.ARGUMENT, -group.depth), argument.span, frame, rows, argument.value)
        pieces = self._context.references.find(group, rows, owner.first_instance + rows, first, follow=follow)
        self._enter(spec, argument.target, pieces)

    def reach(
        self, spec: Spec, target: syntax.Ref, first: list[Piece[Member]] | None = None
    ) -> list[tuple[Member, Spec]]:
        """A `Spec` for each member that the statement's target names.

        `first` is what the first part of the target means.
        """
        references = self._context.references
        first = self._own_first(target, spec.frame) if first is None else first
        holders = references.descend(target.parts[:-1], spec.frame, first, "spread")
        if len(target.parts) > 1:
            first = references.inside(holders, *target.parts[-2:])
        pieces = references.descend(target.parts[-1:], spec.frame, first, "keep")
        # An element beats its whole array.
        named = sum(bool(part.indices) for part in target.parts[:-1])
        entries = [
            entry
            for piece in pieces
            for entry in self._by_element(spec._replace(rank=(*spec.rank, not piece.whole, named)), piece)
        ]
        for member, _ in entries:
            if isinstance(member.declaration, syntax.Instance):
                raise input_error(
                    f"'{target.span.text}' is a {member.declaration.kind}: name one of its variables", target.span
                )
        return entries

    def _own_first(self, target: syntax.Ref, frame: Frame) -> list[Piece[Member]]:
        references, first, group = self._context.references, target.parts[0], frame.group
        if group.owner and first.name not in group.members and references.is_declared(first, frame):
            raise input_error(f"a model cannot change '{first.name}', which belongs to the file", first.span)
        return references.first(first, frame)

    def _enter(self, spec: Spec, target: syntax.Ref, first: list[Piece[Member]] | None = None) -> None:
        entries = self.reach(spec, target, first)
        for member, _ in entries:
            is_settled = isinstance(member.declaration, syntax.Param) and "value" in member.stages
            if (is_settled or member.asked_in) and not spec.is_guess:
                text = f"'{member.name}' has already shaped the model, so this cannot change it"
                raise input_error(
                    text,
                    spec.span,
                    "give its value where its unit or port is declared",
                    [Related(member.span, "it is declared here")],
                )
        for member, entry in entries:
            member.specs.append(_mirrored(member, entry))

    def _by_element(self, spec: Spec, piece: Piece[Member]) -> list[tuple[Member, Spec]]:
        rows, member, elements, whole = piece
        if not whole:
            return [(member, spec._replace(frame=spec.frame.take(rows), elements=elements))]
        run, elements = member.layout.elements_of(elements)
        frame = spec.frame.take(rows[run])._replace(target=Elements(member, elements))
        spread = Piece(np.arange(frame.size), member, elements)
        pieces = self._context.references.through_alias(spread) if member.is_alias else [spread]
        return [(found.member, spec._replace(frame=frame.take(found.rows), elements=found.places)) for found in pieces]

    def decide(self, member: Member) -> Decision:
        specs = sorted((spec for spec in member.specs if not spec.is_guess), key=lambda spec: spec.rank)
        if isinstance(member.declaration, syntax.Param) and member.declaration.value is not None:
            frame, everything = self._context.members.own_frame(member), np.arange(member.size)
            specs.insert(
                0, _mirrored(member, Spec((Tier.DEFAULT,), member.span, frame, everything, member.declaration.value))
            )
        winner, giver = np.full((2, member.size), -1)
        first_of_rank = 0
        for k, spec in enumerate(specs):
            first_of_rank = first_of_rank if spec.rank == specs[first_of_rank].rank else k
            self._refuse_ties(member, specs, k, winner, first_of_rank)
            winner[spec.elements] = k
            if spec.value is not None:
                giver[spec.elements] = k
        freed = np.array([spec.value is None for spec in specs] + [False])[winner]
        won = [(specs[k], np.flatnonzero(giver[specs[k].elements] == k)) for k, _ in by_value(giver) if k >= 0]
        return Decision(won, freed)

    def is_fixed(self, ref: syntax.Ref, frame: Frame) -> Flags:
        """Whether the name has been given a value, and not freed."""
        fixed = np.zeros(frame.size, bool)
        for rows, member, elements, _ in self._context.references.resolve(ref, frame):
            self.gather(member.group, member.name)
            if self._fixed.get(member, (-1,))[0] != len(member.specs):
                decision, given = self.decide(member), np.zeros(member.size, bool)
                for spec, won in decision.values:
                    given[spec.elements[won]] = True
                self._fixed[member] = len(member.specs), given & ~decision.freed
            fixed[rows] = self._fixed[member][1][elements]
            member.asked_in = member.asked_in.union(member.declarations_of(elements))
        return fixed

    def _refuse_ties(self, member: Member, specs: list[Spec], k: int, winner: Ints, first_of_rank: int) -> None:
        spec = specs[k]
        beaten = winner[spec.elements]
        if len(beaten) > 1 and len(np.unique(spec.elements)) < len(beaten):
            element = int(np.argmax(np.bincount(spec.elements)))
            raise input_error(f"'{member.path(element)}' is given more than once by this line's loop", spec.span)
        if len(beaten) == 0 or beaten.max() < 0:
            return
        other, name = specs[beaten.max()], member.path(int(spec.elements[np.argmax(beaten)]))
        if beaten.max() >= first_of_rank:
            verb = "set" if isinstance(member.declaration, syntax.Param) else "fixed"
            text = f"'{name}' is {verb} or freed twice at the same level"
            raise input_error(text, spec.span, "remove one of them", [Related(other.span, "the other place")])
        if other.rank[0] == Tier.ARGUMENT and spec.rank[0] == Tier.STATEMENT and spec.rank[1] <= other.rank[1]:
            related = (Related(spec.span, "this statement wins"),)
            text = f"this argument has no effect, because a statement inside the model gives '{name}'"
            self._context.tell(Message(text, other.span, related=related, severity="warning"))

    def value_of(self, spec: Spec, rows: Ints) -> Value:
        assert spec.value is not None
        frame = spec.frame if len(rows) == spec.frame.size else spec.frame.take(rows)
        return self._context.expressions.lower(
            spec.value, frame._replace(guarded=True) if spec.is_guess and spec.frame.home.shipped else frame
        )


def _mirrored(member: Member, spec: Spec) -> Spec:
    """Maps a specification of a symmetric param onto the stored half: [b, a] counts as [a, b], and a whole array gives
    only its upper half.
    """
    if member.mirror is None:
        return spec
    if spec.frame.target is None:
        return spec._replace(elements=member.mirror[spec.elements])
    upper = np.flatnonzero(member.mirror[spec.elements] == spec.elements)
    return spec._replace(frame=spec.frame.take(upper), elements=spec.elements[upper])


def _final_name(target: syntax.Ref, scope: Scope | None) -> str:
    """The declared name that a target ends at, through such aliases as can be followed in the text alone."""
    parts, seen = list(target.parts), set()
    while scope and (declarations := scope.declarations.get(scope.key_of(parts[0]))):
        declaration = declarations[0].statement
        if (
            isinstance(declaration, syntax.Let)
            and isinstance(declaration.value, syntax.Ref)
            and declarations[0] not in seen
        ):
            seen.add(declarations[0])
            parts[:1] = declaration.value.parts
        elif len(parts) > 1:
            scope, parts = scope.model_of(declarations[0]), parts[1:]
        else:
            break
    return parts[-1].name
