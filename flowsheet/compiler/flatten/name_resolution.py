"""Finds what a dotted, indexed name means in each row of a frame, through aliases and connections."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np

from flowsheet.arrays import Ints, by_value
from flowsheet.compiler.declarations.scopes import Scope, declared_twice, span_of
from flowsheet.compiler.instances.tree import Elements, Frame, Group, Kind, Member, Value, is_shared
from flowsheet.diagnostics import InputError, Related, did_you_mean, input_error
from flowsheet.equations.terms import is_constant, per_row
from flowsheet.language import syntax
from flowsheet.system.tree import Extent, Piece, through_alias

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

# A steady state is at time zero.
PREDEFINED = {"pi": math.pi, "inf": math.inf, "time": 0.0}
RAMP, FIRST_FLUID = "ramp", "first_fluid"

# What an array without indices stands for: an error, all its elements, or the array itself.
Arrays = Literal["refuse", "spread", "keep"]


def undeclared(part: syntax.Part, scope: Scope, bound: Iterable[str] = ()) -> InputError:
    hint = did_you_mean(part.name, [*bound, *scope.visible("declarations"), *PREDEFINED])
    return input_error(
        f"'{part.name}' is not declared",
        part.span,
        hint or f"declare it with 'var {part.name}' or 'param {part.name} = ...'",
    )


class References:
    """Resolves a name such as `tank[i].outlet.c` to elements of members."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def resolve(self, ref: syntax.Ref, frame: Frame, arrays: Arrays = "refuse") -> list[Piece[Member]]:
        first, *rest = ref.parts
        if rest and not first.indices and first.name in frame.bindings:
            pieces = self._inside_objects(frame.bindings[first.name], np.arange(frame.size), first, rest[0])
            return self.descend(ref.parts[1:], frame, pieces, arrays)
        return self.descend(ref.parts, frame, self.first(first, frame), arrays)

    def descend(
        self, parts: tuple[syntax.Part, ...], frame: Frame, pieces: list[Piece[Member]], arrays: Arrays
    ) -> list[Piece[Member]]:
        """Follows the rest of a dotted name from `pieces`, which hold its first part.

        An array that is spread into its elements repeats its rows.
        """
        for k, part in enumerate(parts):
            if k:
                pieces = self.inside(pieces, parts[k - 1], part)
            mode: Arrays = "refuse" if arrays == "keep" and k < len(parts) - 1 else arrays
            pieces = [found for piece in pieces for found in self._index(piece, part, frame, mode)]
        return pieces

    def is_declared(self, part: syntax.Part, frame: Frame) -> bool:
        return part.name in frame.group.members or frame.home.provider("declarations", part.name, part.span) is not None

    def first(self, part: syntax.Part, frame: Frame) -> list[Piece[Member]]:
        rows = np.arange(frame.size)
        if part.name in frame.bindings:
            raise input_error(f"'{part.name}' is a loop index or a function's argument, not a variable", part.span)
        if part.name in frame.group.members and not (frame.sealed and frame.group.owner is None):
            # A connected port's lets read the upstream port; its own declarations and statements do not.
            follow = frame.defining is not None and isinstance(frame.defining.declaration, syntax.Let)
            return self.find(frame.group, rows, frame.instances, part, follow=follow)
        file = frame.home.file.provider("declarations", part.name, part.span)
        if file is None:
            raise undeclared(part, frame.home, frame.bindings)
        declarations = file.declarations[part.name]
        if (frame.sealed or frame.group.owner) and not is_shared(declarations[0].statement):
            raise input_error(
                f"'{part.name}' belongs to the file, and a model sees only the file's params",
                part.span,
                "pass it to the model as an argument",
                [Related(span_of(declarations), f"'{part.name}' is declared here")],
            )
        return self.find(self._context.files[file], rows, np.zeros(frame.size, np.intp), part)

    def find(
        self, group: Group, rows: Ints, instances: Ints, part: syntax.Part, *, follow: bool = True
    ) -> list[Piece[Member]]:
        """The whole declarations named by `part`."""
        if not (follow and group.is_port and self._context.connections.all_into(group)):
            return self._declared(group, rows, instances, part)
        return [
            piece
            for holder, which, held in self._context.connections.holders(group, instances, part.name)
            for piece in self._declared(holder, rows[which], held, part)
        ]

    def _declared(self, group: Group, rows: Ints, instances: Ints, part: syntax.Part) -> list[Piece[Member]]:
        members = group.members.get(group.scope.key_of(part))
        if members is None:
            raise input_error(
                f"'{group.prefix(int(instances[0]))[:-1]}' has nothing named '{part.name}'",
                part.span,
                did_you_mean(part.name, group.members),
            )
        if members[0].placed.block is None:
            return [Piece(rows, members[0], instances, whole=True)]
        pieces = self.present(members, instances)
        if len(pieces) == 1 and len(pieces[0].rows) == len(rows):
            return [Piece(rows, pieces[0].member, instances, whole=True)]
        missing = np.ones(len(rows), bool)
        for piece in pieces:
            missing[piece.rows] = False
        if missing.any():
            name = group.prefix(int(instances[np.argmax(missing)])) + part.name
            related = [Related(member.span, "it is declared only here") for member in members]
            raise input_error(
                f"'{name}' does not exist: it is declared in an 'if' block that is not taken", part.span, "", related
            )
        return [piece._replace(rows=rows[piece.rows]) for piece in pieces]

    def present(self, members: list[Member], instances: Ints) -> list[Piece[Member]]:
        """Finds which of a name's declarations each instance has, if any.

        The branches of an `if` may each declare the name.
        """
        pieces: list[Piece[Member]] = []
        for member in members:
            rows = (self._context.frames.layout(member).first[instances] >= 0).nonzero()[0]
            for other in pieces if len(rows) else ():
                if np.isin(rows, other.rows).any():
                    raise declared_twice(member.name, other.member.span, member.span)
            if len(rows):
                pieces.append(Piece(rows, member, instances[rows], whole=True))
        return pieces

    def inside(self, pieces: list[Piece[Member]], outer: syntax.Part, part: syntax.Part) -> list[Piece[Member]]:
        return [inner for piece in pieces for inner in self._inside(piece, outer, part)]

    def _inside(self, piece: Piece[Member], outer: syntax.Part, part: syntax.Part) -> list[Piece[Member]]:
        member, context = piece.member, self._context
        if isinstance(member.declaration, syntax.Instance):
            if not len(piece.rows):
                return []
            child = context.members.child(member)
            return self.find(child, piece.rows, member.first_instance + piece.places, part)
        if isinstance(member.declaration, syntax.Param):
            return self._inside_objects(context.members.read(piece, member.frame, outer.span), piece.rows, outer, part)
        raise _has_no_parts(outer, part)

    def _inside_objects(self, held: Value, rows: Ints, outer: syntax.Part, part: syntax.Part) -> list[Piece[Member]]:
        """Follows a name into the fluid or the reaction that a param or a loop index holds."""
        if held.kind is not Kind.OBJECT or not is_constant(held.term):
            raise _has_no_parts(outer, part)
        pieces = []
        is_one = isinstance(held.term, float) and held.term >= 0 and len(rows)
        codes = (
            [(int(held.term), np.arange(len(rows)))]
            if is_one
            else by_value(per_row(held.term, len(rows)).astype(np.intp))
        )
        for code, which in codes:
            group = self._context.objects.items[code]
            if not isinstance(group, Group):
                raise _has_no_parts(outer, part)
            pieces += self.find(group, rows[which], np.zeros(len(which), np.intp), part)
        return pieces

    def _index(self, piece: Piece[Member], part: syntax.Part, frame: Frame, arrays: Arrays) -> list[Piece[Member]]:
        rows, member, instances, whole = piece
        if not whole:
            if part.indices:
                raise input_error(f"'{part.name}' is not an array", part.span)
            return [piece]
        layout = self._context.frames.layout(member)
        first = layout.first[instances]
        if not layout.extents and member.is_alias:
            targets = self.through_alias(Piece(rows, member, first))
            return [found for target in targets for found in self._index(target, part, frame, arrays)]
        if part.indices:
            inner = frame if len(rows) == frame.size and _is_identity(rows) else frame.take(rows)
            piece = Piece(rows, member, first + self._offsets(member, instances, part, inner))
        elif not layout.extents:
            piece = Piece(rows, member, first)
        elif arrays == "keep":
            return [piece]
        elif arrays == "spread":
            run, elements = layout.elements_of(instances)
            piece = Piece(rows[run], member, elements)
        else:
            piece = Piece(
                rows, member, first + self._matching_offsets(member, instances, part, frame.take(rows).target)
            )
        return self.through_alias(piece) if member.is_alias else [piece]

    def through_alias(self, piece: Piece[Member]) -> list[Piece[Member]]:
        return through_alias(piece, self.targets_of(piece.member))

    def targets_of(self, alias: Member) -> list[Piece[Member]]:
        self._context.once(alias, "alias", self._resolve_alias)
        return alias.targets

    def _resolve_alias(self, member: Member) -> None:
        assert isinstance(member.declaration, syntax.Let) and isinstance(member.declaration.value, syntax.Ref)
        frame, is_array = self._context.members.own_frame(member), bool(member.layout.extents)
        member.targets = (
            self.resolve(member.declaration.value, frame, "refuse" if is_array else "keep") if frame.size else []
        )

    def _offsets(self, member: Member, instances: Ints, part: syntax.Part, frame: Frame) -> Ints:
        extents = member.layout.extents
        if len(part.indices) != len(extents):
            count = {0: "is not an array", 1: "takes 1 index"}.get(len(extents), f"takes {len(extents)} indices")
            raise input_error(
                f"'{part.name}' {count}", part.span, related=[Related(member.span, "it is declared here")]
            )
        offsets = None
        for index, extent in zip(part.indices, extents, strict=True):
            position, length = self._positions(index, extent, instances, frame), extent.length[instances]
            if np.count_nonzero(outside := (position < 0) | (position >= length)):
                row = int(np.argmax(outside))
                raise input_error(
                    f"index {position[row] + extent.low[instances[row]]} is outside the range of '{part.name}', "
                    f"{extent.describe(instances[row])}{self._context.where(frame, row)}",
                    index.span,
                    related=[Related(member.span, f"'{member.name}' is declared here")],
                )
            offsets = position if offsets is None else offsets * length + position
        assert offsets is not None
        return offsets

    def _positions(self, index: syntax.Expr, extent: Extent, instances: Ints, frame: Frame) -> Ints:
        context, labels = self._context, extent.labels
        if (
            labels is not None
            and isinstance(index, syntax.Ref)
            and len(index.parts) == 1
            and index.parts[0].name not in frame.bindings
        ):
            part = index.parts[0]
            # A name may be both a component's and a unit's, but a param that holds a component comes first.
            is_held = any(isinstance(own.declaration, syntax.Param) for own in frame.group.members.get(part.name, ()))
            if part.name in labels and not part.indices and not (is_held and frame.home.shipped):
                return np.full(frame.size, labels.index(part.name))
            if not self.is_declared(part, frame):
                raise _not_among(part.name, labels, index)
        value = context.expressions.folded(index, frame._replace(target=None) if frame.target else frame)
        if value.kind is Kind.NUMBER:
            return context.structural.whole_value(value, frame, index.span, "an index") - extent.low[instances]
        if value.kind is Kind.CONDITION or labels is None:
            raise input_error(f"this index must be a number in {extent.describe(instances[0])}", index.span)
        codes = context.structural.codes(value, frame)
        positions = context.objects.positions_of(codes, labels)
        if np.count_nonzero(positions < 0):
            raise _not_among(context.objects.words[codes[np.argmin(positions)]], labels, index)
        return positions

    def _matching_offsets(self, member: Member, instances: Ints, part: syntax.Part, target: Elements | None) -> Ints:
        """Pairs the elements of an array with those of the array of the same shape to which it is given."""
        extents = member.layout.extents
        if target is None:
            example = f"{part.name}[{', '.join('ijklmn'[: len(extents)])}]"
            raise input_error(
                f"'{part.name}' is an array", part.span, f"name one element, as in {example}, inside a 'for' if need be"
            )
        layout = target.member.layout
        wanted, owners = layout.extents[target.axis :], layout.instances[target.elements]
        if len(wanted) != len(extents) or any(
            (ours.length[instances] != theirs.length[owners]).any()
            for ours, theirs in zip(extents, wanted, strict=True)
        ):
            raise input_error(f"'{part.name}' and '{target.member.name}' are arrays of different shapes", part.span)
        offsets = np.zeros(len(instances), np.intp)
        for extent, position in zip(extents, layout.positions(target.elements)[target.axis :], strict=True):
            offsets = offsets * extent.length[instances] + position
        return offsets


def _is_identity(rows: Ints) -> bool:
    return len(rows) == 1 or not np.count_nonzero(rows != np.arange(len(rows)))


def _has_no_parts(outer: syntax.Part, part: syntax.Part) -> InputError:
    return input_error(
        f"'{outer.name}' is not a unit, a port, a fluid or a reaction, so it has no '{part.name}'",
        outer.span.through(part.span),
    )


def _not_among(name: str, labels: tuple[str, ...], index: syntax.Expr) -> InputError:
    return input_error(f"'{name}' is not one of: {', '.join(labels)}", index.span, did_you_mean(name, labels))
