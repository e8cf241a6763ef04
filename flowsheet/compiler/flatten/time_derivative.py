"""`der`, `init` and `time`. In a steady state they are zero, ignored and zero; in a dynamic model they have slots."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowsheet.arrays import Ints, by_value, joined
from flowsheet.compiler.dimensions.inference import powers_of, times
from flowsheet.compiler.flatten.partial_derivative import DerivativeOfLets
from flowsheet.compiler.instances.tree import Frame, Member, Value
from flowsheet.diagnostics import Related, Span, input_error
from flowsheet.equations.terms import ZERO, Slots
from flowsheet.language import syntax
from flowsheet.language.dimensions import dimension_of
from flowsheet.language.walking import walk
from flowsheet.system.dae import DaeStructure, Initial

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context
    from flowsheet.compiler.flatten.specifications import Spec

_TIME = powers_of(dimension_of(s=1))


class TimeDerivatives:
    """Gives slots to the time and to the variables' time derivatives, and collects the initial conditions."""

    def __init__(self, context: Context, is_dynamic: bool) -> None:
        self._context = context
        self.time = int(context.tape.allocate(1)[0]) if is_dynamic else None
        if self.time is not None:
            context.tape.store(self.time, ZERO)
        self.members: dict[Member, Member] = {}
        self.initials: list[Initial] = []

    def now(self, frame: Frame) -> Value:
        term = ZERO if self.time is None else Slots(np.full(frame.size, self.time))
        return Value(term, _TIME if self._context.checks_dimensions else None)

    def derivative(self, expr: syntax.Expr, frame: Frame) -> Value:
        context = self._context
        for node in walk(expr):
            if isinstance(node, syntax.Call) and node.function.text == "der":
                raise _second_derivative(node.span)
        value = context.expressions.number(expr, frame)
        dimension = times(value.dimension, _TIME, -1) if context.checks_dimensions else None
        if self.time is None:
            return Value(ZERO, dimension)
        term = _ChainRule(context, expr.span).of(value.term, np.full(frame.size, self.time))
        return Value(ZERO if term is None else term, dimension)

    def slots(self, member: Member) -> Ints:
        """The slots of the time derivatives of the member's elements."""
        if member not in self.members:
            derivative = self.members[member] = Member(member.group, member.placed)
            derivative.layout, derivative.frame, derivative.is_time_derivative = member.layout, member.frame, True
            derivative.dimension = times(member.dimension, _TIME, -1)
        return self._context.members.slots(self.members[member])

    def structure(self) -> DaeStructure | None:
        if self.time is None:
            return None
        variables = joined([self._context.members.slots(member) for member in self.members])
        derivatives = joined([self.slots(member) for member in self.members])
        return DaeStructure(self.time, variables, derivatives, self.initials, self._context.switches.found)


def winning_inits(member: Member) -> list[tuple[Spec, Ints]]:
    """The `init` statements that count, each with the rows it wins. They rank as `fix` statements do."""
    specs = sorted((spec for spec in member.specs if spec.is_init), key=lambda spec: spec.rank)
    if not specs:
        return []
    winner = np.full(member.size, -1)
    for k, spec in enumerate(specs):
        beaten = winner[spec.elements].max(initial=-1)
        if len(np.unique(spec.elements)) < len(spec.elements):
            raise input_error(f"'{member.name}' is given more than one init by this line's loop", spec.span)
        if beaten >= 0 and specs[beaten].rank == spec.rank:
            related = [Related(specs[beaten].span, "the other place")]
            raise input_error(
                f"'{member.name}' has two inits at the same level", spec.span, "remove one of them", related
            )
        winner[spec.elements] = k
    return [(specs[k], np.flatnonzero(winner[specs[k].elements] == k)) for k, _ in by_value(winner) if k >= 0]


class _ChainRule(DerivativeOfLets):
    """The total derivative by time, in which every variable may change."""

    function = "der"

    def __init__(self, context: Context, span: Span) -> None:
        super().__init__(context.tape, span)
        self._context = context

    def _of_nodes(self, allocation: int, nodes: Ints, by: Ints) -> Ints | None:
        tape, member = self._tape, self._tape.origin_of(int(nodes[0]))
        if isinstance(member, Member) and member.is_time_derivative:
            raise _second_derivative(self._span)
        inner = super()._of_nodes(allocation, nodes, by)
        if not isinstance(member, Member) or member.slots is None or nodes[0] not in member.slots:
            return inner
        is_freed = any(member is freed for freed, _ in self._context.bounds_and_guesses.released)
        if not (member.role == "var" or is_freed):
            return inner
        derivatives = self._context.time_derivatives.slots(member)[nodes - member.slots[0]]
        if inner is None:
            return derivatives
        # Only some elements of the param are freed, and the time derivatives of the others stay at zero.
        return tape.slots_of(tape.apply(len(nodes), "add", Slots(derivatives), Slots(inner)), len(nodes))


def _second_derivative(span: Span) -> Exception:
    return input_error(
        "'der' cannot be taken of a 'der'", span, "declare a variable for the first derivative: der(x) = v"
    )
