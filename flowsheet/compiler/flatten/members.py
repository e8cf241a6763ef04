"""Gives each declaration its meaning: a group of instances, unknowns, constants, or nodes on the tape."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.compiler.declarations.scopes import Scope
from flowsheet.compiler.dimensions import affine_units
from flowsheet.compiler.flatten.specifications import Decision, Spec, Tier
from flowsheet.compiler.instances.tree import (
    CannotMerge,
    Elements,
    Frame,
    Group,
    Kind,
    Member,
    Stage,
    Value,
    declarations_under,
    is_shared,
)
from flowsheet.compiler.limits import MAX_MODEL_DEPTH
from flowsheet.diagnostics import InputError, Message, MissingValue, Related, Span, input_error
from flowsheet.equations.terms import Constant, Slots, is_constant, is_finite
from flowsheet.language import syntax
from flowsheet.system.tree import Piece

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


class Members:
    """Works out each member's value and slots when they are first needed."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def own_frame(self, member: Member) -> Frame:
        """The frame in which the member's declaration is read. It has a row for each element."""
        layout = self._context.frames.layout(member)
        target = Elements(member, np.arange(member.size)) if layout.extents else None
        return member.frame._replace(target=target, defining=member)

    def child(self, member: Member) -> Group:
        self._context.once(member, "child", self._instantiate_alone)
        return member.child

    def _instantiate_alone(self, member: Member) -> None:
        self.instantiate(self.model_of(member), [member])

    def model_of(self, member: Member) -> Scope:
        assert isinstance(member.declaration, syntax.Instance)
        context, named = self._context, member.declaration.model
        context.frames.layout(member)
        model = member.group.scope.model_of(member.placed) or context.structural.one_object(named, member.frame)
        if not isinstance(model, Scope):
            raise input_error(f"'{named.span.text}' is not a model", named.span)
        if member.group.depth > MAX_MODEL_DEPTH:
            raise input_error(f"models may be nested at most {MAX_MODEL_DEPTH} deep", named.span)
        return model

    def instantiate(self, model: Scope, owners: list[Member]) -> Group:
        """One group for the elements of all the owners."""
        child, first = Group(model, owners, declarations_under(owners), owners[0].group.depth + 1), 0
        for owner in owners:
            owner.child, owner.first_instance, owner.stages["child"] = child, first, Stage.DONE
            first += owner.size
        child.labels = self._context.databank.components_of(owners[0])
        self._context.specifications.queue(child)
        return child

    def read(self, piece: Piece[Member], frame: Frame, span: Span) -> Value:
        member, elements, reader = piece.member, piece.places, frame.defining
        if isinstance(member.declaration, syntax.Instance):
            if is_shared(member.declaration):
                return self._context.expressions.object(self.child(member))
            raise input_error(
                f"'{span.text}' is a {member.declaration.kind}, not a number", span, "name one of its variables"
            )
        if (stage := member.stages.get("value")) is not Stage.DONE:
            if stage is not Stage.BUSY:
                self.settle(member)
            elif member.dimension is None and self._context.checks_dimensions:
                member.dimension = self._context.inference.unknown()
        if self._context.shadows.are_read and (member.kind is Kind.NUMBER or not member.is_known_at(elements)):
            return self._context.shadows.value(piece)
        if reader and member.uses_variable and not isinstance(reader.declaration, syntax.Var):
            if isinstance(reader.declaration, syntax.Param):
                text = f"the param '{reader.name}' must be known, but '{span.text}' has to be solved for"
                raise input_error(
                    text, span, f"write 'let {reader.name} = ...'", [Related(member.span, "it is declared here")]
                )
            reader.uses_variable = True
        unit = member.unit_near(elements)
        is_folded = member.kind is not Kind.NUMBER or member.name not in self._context.differentiated_by
        if member.constants is None or not (is_folded and member.is_known_at(elements)):
            if reader and member.gap:
                reader.gap = reader.gap or member.gap
            return Value(Slots(self.slots(member)[elements]), member.dimension, member.kind, member.scale, unit)
        constant = member.constants[elements] if member.uniform is None else member.uniform
        if member.gap and not frame.guarded and not is_finite(constant):
            self._meet_gap(member.gap, reader, span)
        return Value(constant, member.dimension, member.kind, member.scale, unit)

    def _meet_gap(self, gap: Message, reader: Member | None, span: Span) -> None:
        """Handles the reading of a missing value.

        A let or a param becomes missing too, and any other use is an error.
        """
        if reader is None or isinstance(reader.declaration, syntax.Var):
            raise InputError(replace(gap, related=(*gap.related, Related(span, "it is needed here"))))
        reader.gap = reader.gap or gap

    def slots(self, member: Member) -> Ints:
        """A place in the value vector for each element."""
        if member.slots is None:
            tape = self._context.tape
            origin, tape.origin = tape.origin, member
            slots, tape.origin = tape.allocate(member.size), origin
            member.slots = slots if member.mirror is None else slots[member.mirror]
            if member.constants is not None and member.known is not None:
                tape.store(member.slots[member.known], member.constants[member.known])
        return member.slots

    def settle(self, member: Member) -> None:
        if "value" not in member.stages:
            self._context.frames.layout(member)
            if isinstance(member.declaration, syntax.Param):
                self._context.specifications.gather(member.group, member.name)
        self._context.once(member, "value", self._settle)

    def _settle(self, member: Member) -> None:
        context, declaration = self._context, member.declaration
        member.uses_variable = member.role == "var"
        if member.size == 0:
            return
        context.bounds_and_guesses.declare(member)
        if member.name in member.group.given:
            self._copy_param(member, *member.group.given[member.name])
        elif member.group.has_results and isinstance(declaration, syntax.Var):
            self.slots(member)
            self._define(member, context.procedures.results(member))
        elif isinstance(declaration, syntax.Param):
            self._settle_param(member, context.specifications.decide(member))
        elif isinstance(declaration, syntax.Let):
            value = context.expressions.lower(declaration.value, self.own_frame(member))
            self.adopt(member, value, declaration.value.span)
            self._define(member, [(np.arange(member.size), value)])
        if member.dimension is None and context.checks_dimensions:
            member.dimension = context.inference.unknown()

    def adopt(self, member: Member, value: Value, span: Span, elements: Ints | None = None) -> None:
        """Checks a value that is given to the member.

        The member is then shown in that value's unit, and takes its kind and dimension if it has none.
        """
        if member.dimension is None and member.slots is None and not isinstance(member.declaration, syntax.Var):
            member.kind = value.kind if member.kind is Kind.NUMBER else member.kind
        self._context.dimension_checks.given(member, value, span)
        if member.scale in (affine_units.Scale.UNKNOWN, affine_units.Scale.LIKELY_POINT) and elements is None:
            member.scale = affine_units.once_named(value.scale)
        if value.unit:
            member.show_in(value.unit, elements)

    def _copy_param(self, member: Member, original: Member, constants: Floats | None) -> None:
        """Gives a prototype's param the original's constants, or else slots for the procedure's inputs."""
        member.kind, member.dimension, member.scale, member.gap = (
            original.kind,
            original.dimension,
            original.scale,
            original.gap,
        )
        if constants is not None:
            self._define(member, [(np.arange(member.size), Value(constants))])

    def _settle_param(self, member: Member, decision: Decision) -> None:
        context, parts = self._context, []
        uses_default = any(spec.rank[0] == Tier.DEFAULT for spec, _ in decision.values)
        if not uses_default or (member.group.is_merged and len(decision.values) > 1):
            self._adopt_unused_default(member)
        for spec, rows in decision.values:
            value, elements = self._param_value(member, spec, rows), spec.elements[rows]
            freed = decision.freed[elements]
            if freed.any():
                context.bounds_and_guesses.guess(self.slots(member)[elements[freed]], value.take(np.flatnonzero(freed)))
            kept = np.flatnonzero(~freed)
            if spec.setting and spec.setting.live and value.kind is Kind.NUMBER:
                context.bounds_and_guesses.fix(member, elements, value, spec)
            elif len(kept):
                parts.append((elements[kept], value.take(kept)))
                context.bounds_and_guesses.check_bounds(member, *parts[-1], spec.span)
        missing = ~decision.freed
        for spec, rows in decision.values:
            missing[spec.elements[rows]] = False
        if member.mirror is not None:
            missing &= member.mirror == np.arange(member.size)
        if missing.any():
            member.gap = _no_value(member, int(np.argmax(missing)))
            parts.append((np.flatnonzero(missing), Value(np.float64(np.nan))))
        if decision.freed.any():
            if member.kind is not Kind.NUMBER:
                raise input_error(f"'{member.name}' is not a number, so it cannot be freed", member.specs[-1].span)
            context.bounds_and_guesses.release(member, np.flatnonzero(decision.freed))
        self._define(member, parts)
        if member.gap and member.group.is_merged and not member.is_constant:
            # Beside values that vary, `known` could no longer tell which are missing.
            raise CannotMerge

    def _param_value(self, member: Member, spec: Spec, rows: Ints) -> Value:
        assert spec.value is not None
        value = self._context.specifications.value_of(spec, rows)
        self.adopt(member, value, spec.value.span, None if len(rows) == member.size else spec.elements[rows])
        return value

    def _adopt_unused_default(self, member: Member) -> None:
        """A default that is overridden still says what dimension the param has, if it can be read at all."""
        default = getattr(member.declaration, "value", None)
        if default is not None:
            with suppress(InputError):
                frame = self.own_frame(member)._replace(guarded=True)
                self.adopt(member, self._context.expressions.lower(default, frame), default.span)
            member.gap = None

    def _define(self, member: Member, parts: list[tuple[Ints, Value]]) -> None:
        """Gives the member its values.

        Constants are stored, to be folded in wherever they are read, and other values become nodes.
        """
        tape, had_slots = self._context.tape, member.slots
        given = [(elements, value.term) for elements, value in parts if is_constant(value.term)]
        if given or member.role == "param":
            self._fold(member, given)
        if (
            had_slots is None
            and len(parts) == 1
            and isinstance(term := parts[0][1].term, Slots)
            and self._may_share_slots(member, parts[0][0])
        ):
            member.slots = term.index
            return
        for elements, value in parts:
            if not is_constant(value.term):
                tape.add(self.slots(member)[elements], value.term)

    def _fold(self, member: Member, given: list[tuple[Ints, Constant]]) -> None:
        constants, known = np.zeros(member.size), np.zeros(member.size, bool)
        for elements, constant in given:
            constants[elements], known[elements] = constant, True
        if member.mirror is not None:
            constants, known = constants[member.mirror], known[member.mirror]
        member.constants, member.known, member.is_constant = constants, known, bool(known.all())
        if member.is_constant and (member.size == 1 or (constants == constants[0]).all()):
            member.uniform = constants[0]
        if member.slots is not None:
            self._context.tape.store(member.slots[known], constants[known])

    def _may_share_slots(self, member: Member, elements: Ints) -> bool:
        """Whether a copy of another number can use that number's slots.

        It cannot if it has bounds, is differentiated by, or may be named in a message.
        """
        context = self._context
        is_plain = member not in context.bounds_and_guesses.bounds and member.name not in context.differentiated_by
        is_unseen = member.is_private or member.span.source.shipped
        return is_plain and is_unseen and np.array_equal(elements, np.arange(member.size))


def _no_value(member: Member, element: int) -> Message:
    owner, declared = member.group.owner, Related(member.span, "it is declared here")
    name = member.path(element)
    text = f"the param '{name}' has no value"
    if owner is None:
        return MissingValue(text, member.span, f"give it one here, or with --set {member.name}=...", name=name)
    return MissingValue(text, owner.span, f"give it as an argument: {member.name} = ...", (declared,), name=name)
