"""Built-in functions, sums and products, and the user's own functions, which are written out at each call."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from flowsheet.arrays import Ints, joined, repeats
from flowsheet.compiler.declarations.scopes import Placed, Scope
from flowsheet.compiler.dimensions import affine_units
from flowsheet.compiler.dimensions.inference import PLAIN, times
from flowsheet.compiler.flatten.partial_derivative import differentiated
from flowsheet.compiler.instances.tree import Frame, Kind, Value
from flowsheet.diagnostics import InputError, Related, did_you_mean, input_error
from flowsheet.equations.operations import OPERATIONS
from flowsheet.equations.terms import ONE, ZERO, Slots, Term, is_constant, per_row, take
from flowsheet.language import syntax
from flowsheet.language.walking import walk

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

_OF_PLAIN_NUMBERS = (
    "exp",
    "log",
    "ln",
    "log10",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "erf",
    "floor",
    "ceil",
    "highest_root",
    "lowest_root",
)
_OF_LIKE_VALUES = ("abs", "sign", "atan2", "lmtd", "min", "max", "mid")
_REDUCTIONS = ("sum", "prod", "min", "max")
_ABOUT_THE_MODEL = ("diff", "der", "fixed", "known", "data", "data_or_warn")
BUILT_IN = frozenset((*_OF_PLAIN_NUMBERS, *_OF_LIKE_VALUES, *_REDUCTIONS, *_ABOUT_THE_MODEL, "sqrt"))


def unknown_function(name: syntax.Name, scope: Scope) -> InputError:
    hint = did_you_mean(name.text, [*sorted(BUILT_IN), *scope.visible("functions")])
    if name.text in scope.visible("declarations"):
        hint = f"to index an array write {name.text}[...]; to multiply write {name.text} * (...)"
    return input_error(f"there is no function named '{name.text}'", name.span, hint)


class Calls:
    """Turns a call of a function into a term."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def call(self, expr: syntax.Call, frame: Frame) -> Value:
        name, own = expr.function, frame.group.scope
        home = own if name.text in own.functions else frame.home.provider("functions", name.text, name.span)
        if name.text in self._context.procedures.functions and not frame.home.shipped:
            # Neither may hide the other, since the text cannot show which one the Python code meant.
            if home or name.text in BUILT_IN:
                text = f"'{name.text}' is the name of both a Python function and a function of the language"
                raise input_error(text, name.span, "give the Python function another name")
            return self._context.procedures.python_call(expr, frame)
        if home:
            return self._user_function(home.functions[name.text], expr, frame)
        if name.text not in BUILT_IN:
            raise unknown_function(name, frame.home)
        if name.text in _ABOUT_THE_MODEL:
            return self._about_the_model(name.text, expr, frame)
        if name.text in _REDUCTIONS and len(expr.arguments) == 1 and isinstance(expr.arguments[0], syntax.Ref):
            distinct, copies = _distinct_rows(expr, frame)
            return self._reduce_array(expr, expr.arguments[0], distinct).take(copies)
        if name.text in ("sum", "prod"):
            raise input_error(
                f"'{name.text}' takes one array, or a loop",
                expr.span,
                f"write {name.text}(x) or {name.text}(x[i] for i in 1..N)",
            )
        return self._built_in("log" if name.text == "ln" else name.text, expr, frame)

    def _about_the_model(self, name: str, expr: syntax.Call, frame: Frame) -> Value:
        context = self._context
        if name in ("data", "data_or_warn"):
            return context.databank.call(expr, frame)
        _require_arguments(expr, 2 if name == "diff" else 1)
        subject = expr.arguments[-1]
        if name == "der":
            return context.time_derivatives.derivative(subject, frame)
        if name == "known":
            term = context.expressions.folded(subject, frame._replace(guarded=True, defining=None)).term
            return Value(1.0 - np.isnan(term) if is_constant(term) else ONE, kind=Kind.CONDITION)
        if not isinstance(subject, syntax.Ref):
            raise input_error(f"'{name}' needs the name of a variable or a param here", subject.span)
        if name == "fixed":
            return Value(context.specifications.is_fixed(subject, frame).astype(float), kind=Kind.CONDITION)
        return differentiated(context, expr.arguments[0], subject, frame)

    def _built_in(self, name: str, expr: syntax.Call, frame: Frame) -> Value:
        expressions, dimension_checks = self._context.expressions, self._context.dimension_checks
        selects = name in ("min", "max", "mid")
        if not (name in ("min", "max") and len(expr.arguments) > 2):
            _require_arguments(expr, OPERATIONS[name].arity)
        values = [
            (expressions.number if selects else expressions.factor)(argument, frame) for argument in expr.arguments
        ]
        terms = [value.term for value in values]
        if name in _OF_PLAIN_NUMBERS:
            rule, hint = (
                f"the argument of {expr.function.text} has no dimension",
                "divide it by a unit, as in log(P / 1 [bar])",
            )
            dimension_checks.require(PLAIN, values[0], expr.arguments[0].span, rule, hint)
        located = [(value, argument.span) for value, argument in zip(values, expr.arguments, strict=True)]
        dimension = dimension_checks.common(located, expr.span, f"the arguments of {name}")
        while len(terms) > OPERATIONS[name].arity:
            terms[:2] = [expressions.apply(expr, frame, name, *terms[:2])]
        term = expressions.apply(expr, frame, name, *terms)
        if name == "sqrt":
            return Value(term, times(PLAIN, dimension, 0.5))
        if name in _OF_PLAIN_NUMBERS or name in ("sign", "atan2"):
            return Value(term)
        is_alike = selects and all(value.scale is values[0].scale for value in values)
        return Value(term, dimension, scale=values[0].scale if is_alike else affine_units.Scale.UNKNOWN)

    def _user_function(self, function: Placed[syntax.Function], expr: syntax.Call, frame: Frame) -> Value:
        context, definition = self._context, function.statement
        _require_arguments(expr, len(definition.parameters), Related(definition.name.span, "it is defined here"))
        bindings = {}
        for parameter, argument in zip(definition.parameters, expr.arguments, strict=True):
            value = context.expressions.lower(argument, frame)
            term = context.tape.leaf(value.term, frame.size)
            bindings[parameter.text] = value._replace(term=term, scale=affine_units.once_named(value.scale))
        inner = frame._replace(home=function.home, bindings=bindings, target=None)
        if function.home.outer is None:
            sealed = frame.sealed or frame.group.owner is not None
            inner = inner._replace(
                group=context.files[function.home], instances=np.zeros(frame.size, np.intp), sealed=sealed
            )
        try:
            return context.expressions.lower(definition.body, inner)
        except InputError as error:
            call = Related(expr.span, f"in this call of '{definition.name.text}'")
            raise type(error)(*[replace(m, related=(*m.related, call)) for m in error.messages]) from None

    def reduce(self, expr: syntax.Reduce, frame: Frame) -> Value:
        name = expr.function.text
        if name not in _REDUCTIONS:
            raise input_error(f"'{name}' takes no loop", expr.function.span, "only sum, prod, min and max do")
        frame, copies = _distinct_rows(expr, frame)
        inner, origin = self._context.frames.expand(frame, expr.axes)
        lower = self._context.expressions.number if name in ("min", "max") else self._context.expressions.factor
        return self._fold(expr, frame, origin, lower(expr.body, inner) if inner.size else Value(ZERO, None)).take(
            copies
        )

    def _reduce_array(self, expr: syntax.Call, array: syntax.Ref, frame: Frame) -> Value:
        context = self._context
        pieces = [piece for piece in context.references.resolve(array, frame, "spread") if len(piece.rows)]
        origin = joined([piece.rows for piece in pieces])
        if not pieces:
            return self._fold(expr, frame, origin, Value(ZERO, None))
        spread = frame.take(origin)
        rows = np.split(np.arange(len(origin)), np.cumsum([len(piece.rows) for piece in pieces[:-1]], dtype=np.intp))
        parts = [
            (which, context.members.read(piece, frame, array.span), array.span)
            for which, piece in zip(rows, pieces, strict=True)
        ]
        value = context.expressions.merge(parts, spread, array.span, "the elements of this array")
        order = np.argsort(origin, kind="stable")
        return self._fold(expr, frame, origin[order], value.take(order))

    def _fold(self, expr: syntax.Call | syntax.Reduce, frame: Frame, origin: Ints, items: Value) -> Value:
        """Reduces the items of each row to one value, as `sum` and `max` do.

        `origin` holds each item's row, in ascending order.
        """
        context, name = self._context, expr.function.text
        counts, dimension = np.bincount(origin, minlength=frame.size), items.dimension
        if name == "sum" and is_constant(items.term):
            total = np.bincount(origin, per_row(items.term, len(origin)), frame.size).astype(float)
            if not frame.guarded and np.isfinite(items.term).all() and not np.isfinite(total).all():
                raise input_error("this sum overflows", expr.span)
            return Value(total, dimension)
        if name == "sum":
            slots = context.tape.allocate(frame.size)
            context.tape.add(slots[origin], items.term)
            # A sum of temperatures is no temperature.
            return Value(Slots(slots), dimension, unit=None if items.unit and items.unit.offset else items.unit)
        if name != "prod" and counts.min() == 0:
            raise input_error(f"there is no {name} of nothing{context.where(frame, int(np.argmin(counts)))}", expr.span)
        if name == "prod" and counts.min() != counts.max():
            context.dimension_checks.require(
                PLAIN, items, expr.span, "the factors of a product of varying length have no dimension"
            )
        elif name == "prod":
            dimension = times(PLAIN, dimension, float(counts[0])) if counts[0] else PLAIN
        term = self._in_pairs(expr, frame, "mul" if name == "prod" else name, origin, items.term)
        parts = [(np.flatnonzero(counts == 0), Value(ONE), expr.span), (np.flatnonzero(counts), Value(term), expr.span)]
        return context.expressions.merge(parts, frame, expr.span, "factors")._replace(dimension=dimension)

    def _in_pairs(self, expr: syntax.Expr, frame: Frame, operation: str, origin: Ints, term: Term) -> Term:
        """Combines each row's items in pairs until one is left.

        That gives small templates, with exact derivatives at zero.
        """
        expressions = self._context.expressions
        while (counts := np.bincount(origin, minlength=1)).max() > 1:
            term = self._context.tape.leaf(term, len(origin))
            position = repeats(counts)[1]
            kept = np.flatnonzero(position % 2 == 0)
            paired = position[kept] + 1 < counts[origin[kept]]
            left = kept[paired]
            pairs = expressions.apply(expr, frame.take(origin[left]), operation, take(term, left), take(term, left + 1))
            parts = [
                (np.flatnonzero(paired), Value(pairs), expr.span),
                (np.flatnonzero(~paired), Value(take(term, kept[~paired])), expr.span),
            ]
            origin = origin[kept]
            term = expressions.merge(parts, frame.take(origin), expr.span, "factors").term
        return term


def _distinct_rows(expr: syntax.Expr, frame: Frame) -> tuple[Frame, Ints]:
    """Drops the rows that differ only in indices that `expr` does not use.

    Returns that frame, and each original row's place in it.
    """
    frame, rows = frame._replace(target=None), np.arange(frame.size)
    if frame.size == 1:
        return frame, rows
    if not frame.bindings and (frame.instances[1:] > frame.instances[:-1]).all():
        return frame, rows
    used = {node.parts[0].name for node in walk(expr) if isinstance(node, syntax.Ref)}
    keys = frame.instances
    for name, value in frame.bindings.items():
        if name in used and isinstance(value.term, Slots | np.ndarray):
            column = value.term.index if isinstance(value.term, Slots) else value.term
            keys = np.unique(keys, return_inverse=True)[1] * frame.size + np.unique(column, return_inverse=True)[1]
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
    return (frame, rows) if len(first) == frame.size else (frame.take(first), copies)


def _require_arguments(expr: syntax.Call, count: int, *related: Related) -> None:
    if len(expr.arguments) != count:
        text = f"'{expr.function.text}' takes {count} argument{'s' * (count != 1)}, not {len(expr.arguments)}"
        raise input_error(text, expr.span, related=related)
