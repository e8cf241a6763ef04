"""`diff(expression, name)`: a partial derivative, as new terms and nodes on the tape."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flowsheet.compiler.dimensions.inference import times
from flowsheet.compiler.instances.tree import Frame, Member, Stage, Value
from flowsheet.diagnostics import input_error
from flowsheet.equations.differentiation import PartialDerivative
from flowsheet.equations.terms import ZERO, Slots
from flowsheet.language import syntax

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


def differentiated(context: Context, expr: syntax.Expr, by: syntax.Ref, frame: Frame) -> Value:
    """The partial derivative of an expression, through lets and params, with every other variable held constant."""
    variable, value = context.expressions.number(by, frame), context.expressions.factor(expr, frame)
    pieces = [] if by.parts[0].name in frame.bindings else context.references.resolve(by, frame)
    if (
        not isinstance(variable.term, Slots)
        or not pieces
        or any(p.member.name != by.parts[-1].name and not p.member.uses_variable for p in pieces)
    ):
        raise input_error("a derivative is taken by a variable, a param or a let, under its declared name", by.span)
    term = DerivativeOfLets(context.tape, by.span).of(value.term, variable.term.index)
    return Value(ZERO if term is None else term, times(value.dimension, variable.dimension, -1))


class DerivativeOfLets(PartialDerivative):
    """A derivative that is taken while lets are still being defined, and so may meet the let that it is part of."""

    def _is_unfinished(self, node: int) -> bool:
        let = self._tape.origin_of(node)
        return (
            isinstance(let, Member)
            and let.stages.get("value") is Stage.BUSY
            and let.slots is not None
            and node in let.slots
        )
