"""Lists and tables: the elements of an array, or a list of names."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowsheet.arrays import by_value
from flowsheet.compiler.dimensions.inference import PLAIN
from flowsheet.compiler.instances.tree import Elements, Frame, Value
from flowsheet.diagnostics import Related, did_you_mean, input_error
from flowsheet.language import syntax

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


class Lists:
    """Lowers lists such as `[1, 2]` and tables such as `{water: 1}`."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def lower(self, expr: syntax.ListOf | syntax.Table, frame: Frame) -> Value:
        target, expressions = frame.target, self._context.expressions
        if target is None or target.axis == len(target.member.layout.extents):
            return self._names(expr, frame)
        items = self._by_position(expr, target) if isinstance(expr, syntax.Table) else self._in_order(expr, target)
        positions = target.member.layout.positions(target.elements)[target.axis]
        numbers = [item.value for item in items if isinstance(item, syntax.Number) and not item.unit]
        if len(numbers) == len(items):
            value = Value(
                np.array(numbers, float)[positions], PLAIN if any(0 < abs(x) < np.inf for x in numbers) else None
            )
        else:
            inner = frame._replace(target=target._replace(axis=target.axis + 1))
            parts = [
                (rows, expressions.lower(items[k], inner.take(rows)), items[k].span) for k, rows in by_value(positions)
            ]
            value = expressions.merge(parts, frame, expr.span, "the items of this list")
        if expr.unit:
            self._context.dimension_checks.require(PLAIN, value, expr.span, "a list with a unit holds bare numbers")
        return expressions.in_unit(value, expr.unit, frame)

    def _in_order(self, expr: syntax.ListOf, target: Elements) -> tuple[syntax.Expr, ...]:
        member = target.member
        extent, instances = member.layout.extents[target.axis], member.layout.instances[target.elements]
        differs = extent.length[instances] != len(expr.items)
        if differs.any():
            instance = instances[np.argmax(differs)]
            raise input_error(
                f"'{member.name}' has {extent.length[instance]} elements ({extent.describe(instance)}), "
                f"but this list has {len(expr.items)}",
                expr.span,
                related=[Related(member.span, f"'{member.name}' is declared here")],
            )
        return expr.items

    def _by_position(self, expr: syntax.Table, target: Elements) -> tuple[syntax.Expr, ...]:
        labels = target.member.layout.extents[target.axis].labels
        if labels is None:
            raise input_error(
                f"the elements of '{target.member.name}' have numbers, not names", expr.span, "write a list: [1, 2]"
            )
        given: dict[str, syntax.Expr] = {}
        for name, value in expr.entries:
            if name.text not in labels:
                text = f"'{name.text}' is not one of: {', '.join(labels)}"
                raise input_error(text, name.span, did_you_mean(name.text, labels))
            if name.text in given:
                raise input_error(
                    f"'{name.text}' is given twice", name.span, related=[Related(given[name.text].span, "and here")]
                )
            given[name.text] = value
        return tuple(given.get(label, syntax.Number(0.0, span=expr.span)) for label in labels)

    def _names(self, expr: syntax.ListOf | syntax.Table, frame: Frame) -> Value:
        items = [self._name(item, frame) for item in getattr(expr, "items", ())]
        if isinstance(expr, syntax.Table) or expr.unit or None in items:
            hint = f"declare it with a range, as in w[1..{len(items) or 'N'}]"
            raise input_error("a list of numbers can only be given to a whole array", expr.span, hint)
        return self._context.expressions.object(tuple(items))

    def _name(self, item: syntax.Expr, frame: Frame) -> object:
        """Reads a bare name in a list.

        If a component and a unit share the name, it is the component, since no list can hold a unit.
        """
        if (
            isinstance(item, syntax.Ref)
            and len(item.parts) == 1
            and (name := item.parts[0].name) in self._context.labels
        ):
            declarations = [member.declaration for member in frame.group.members.get(name, ())]
            if any(getattr(declaration, "kind", "") == "unit" for declaration in declarations):
                return name
        return self._context.structural.one_object(item, frame)
