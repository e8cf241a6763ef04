"""Translates ("lowers") an expression of the syntax tree, in a frame, into a numeric term with its dimension."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.compiler.dimensions import affine_units
from flowsheet.compiler.dimensions.affine_units import Scale
from flowsheet.compiler.dimensions.inference import PLAIN, powers_of, times
from flowsheet.compiler.flatten.name_resolution import FIRST_FLUID, PREDEFINED, RAMP, undeclared
from flowsheet.compiler.flatten.zero_crossings import SWITCHING
from flowsheet.compiler.instances.tree import Frame, Kind, Statement, Value
from flowsheet.diagnostics import InputError, Message, Span, input_error
from flowsheet.equations.terms import ONE, ZERO, Slots, Term, is_constant, is_finite, per_row
from flowsheet.language import syntax
from flowsheet.language.units import parse_unit
from flowsheet.language.walking import walk

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

ANY_SI_UNIT = "SI"
_NOT_DEGREES = {"C": "coulomb", "F": "farad"}


class Expressions:
    """Lowers expressions and writes equations, for all the rows of a frame at once."""

    def __init__(self, context: Context) -> None:
        self._context = context
        # The library's numbers, which are read many times. Each is held, so that its id is not used again.
        self._numbers: dict[int, tuple[syntax.Number, Value]] = {}

    def lower(self, expr: syntax.Expr, frame: Frame) -> Value:
        match expr:
            case syntax.Ref():
                return self._ref(expr, frame)
            case syntax.Number():
                return self._number(expr, frame)
            case syntax.Product():
                return self._product(expr, frame)
            case syntax.Sum():
                return self._sum(expr, frame)
            case syntax.Power():
                return self._power(expr, frame)
            case syntax.Negate():
                value = self.factor(expr.operand, frame)
                return value._replace(term=self.apply(expr, frame, "neg", value.term), scale=Scale.UNKNOWN)
            case syntax.Call():
                return self._context.calls.call(expr, frame)
            case syntax.Reduce():
                return self._context.calls.reduce(expr, frame)
            case syntax.Choice():
                return self._choice(expr, frame)
            case syntax.Compare() if self._context.shadows.are_read:
                folded = self.folded(expr, frame)
                return folded if is_constant(folded.term) else self._compare(expr, frame)
            case syntax.Compare():
                return self._compare(expr, frame)
            case syntax.Not():
                holds = self.condition(expr.operand, frame).term
                return Value(self.apply(expr, frame, "eq", holds, ZERO), kind=Kind.CONDITION)
            case syntax.Logic():
                return self._logic(expr, expr.operands, frame)
            case syntax.Text():
                return self.object(expr.value)
            case syntax.ListOf() | syntax.Table():
                return self._context.lists.lower(expr, frame)

    def folded(self, expr: syntax.Expr, frame: Frame) -> Value:
        """The expression with its params folded in, even while equations are being read with those left as names."""
        if not self._context.shadows.are_read:
            return self.lower(expr, frame)
        with self._context.shadows.reading(False):
            return self.lower(expr, frame)

    def number(self, expr: syntax.Expr, frame: Frame) -> Value:
        value = self.lower(expr, frame)
        if value.kind is not Kind.NUMBER:
            hint = "write: if condition then 1 else 0" if value.kind is Kind.CONDITION else ""
            raise input_error(f"expected a number, but this is {value.kind.value}", expr.span, hint)
        return value

    def factor(self, expr: syntax.Expr, frame: Frame) -> Value:
        """Lowers a factor of a product.

        A number such as `20 [degC]` is refused, since its offset would be multiplied too.
        """
        value = self.number(expr, frame)
        if value.scale is Scale.READING:
            raise InputError(affine_units.product_fault(expr.span))
        return value

    def condition(self, expr: syntax.Expr, frame: Frame) -> Value:
        value = self.lower(expr, frame)
        if value.kind is not Kind.CONDITION:
            raise input_error(
                "expected a condition", expr.span, f"compare it with something, as in {expr.span.text} > 0"
            )
        return value

    def equation(self, equation: syntax.Equation, frame: Frame) -> Ints:
        """Writes an equation, and returns the slots of its residuals."""
        context, label = self._context, equation.label.text if equation.label else ""
        context.tape.origin = origin = Statement(equation.span, label, frame, equation.is_balance, source=equation)
        left, right = (self.number(side, frame) for side in (equation.left, equation.right))
        sides = (left, equation.left.span), (right, equation.right.span)
        context.dimension_checks.equal(*sides, equation.span, "the two sides of this equation")
        is_zero = isinstance(equation.left, syntax.Number) and equation.left.value == 0
        context.tape.origin = origin._replace(dimension=(right if is_zero else left).dimension)
        return context.tape.residuals(left.term, right.term, frame.size)

    def object(self, item: object) -> Value:
        return Value(np.float64(self._context.objects.code(item)), kind=Kind.OBJECT)

    def in_unit(self, number: Value, written: syntax.UnitText | None, frame: Frame) -> Value:
        if written is None:
            return number
        if written.text == ANY_SI_UNIT:
            return Value(number.term, None)
        unit, term = parse_unit(written.text, written.span), number.term
        if written.text in _NOT_DEGREES:
            text = f"[{written.text}] is the {_NOT_DEGREES[written.text]}"
            hint = f"write [deg{written.text}] for a temperature, or else [{_NOT_DEGREES[written.text]}]"
            self._context.tell(Message(text, written.span, hint, severity="warning"))
        if is_constant(term):
            was_finite, term = np.isfinite(term), np.multiply(unit.to_si(term), 1.0)
            if (np.isinf(term) & was_finite).any():
                raise input_error("this overflows in SI units", written.span)
        else:
            scaled = self._context.tape.apply(frame.size, "mul", term, np.float64(unit.factor))
            term = self._context.tape.apply(frame.size, "add", scaled, np.float64(unit.offset))
        scale = affine_units.of_number(unit, float(np.min(term)) if is_constant(term) else 0.0)
        return Value(term, powers_of(unit.dimension), scale=scale, unit=unit)

    def apply(self, expr: syntax.Expr, frame: Frame, operation: str, *operands: Term) -> Term:
        # The library's conditions are continuous, as at a phase boundary, so an integrator can step across them.
        is_watched = (
            self._context.time_derivatives.time is not None and operation in SWITCHING and not expr.span.source.shipped
        )
        if is_watched and not frame.group.is_in_prototype and frame.size and not all(map(is_constant, operands)):
            return self._context.switches.apply(frame.size, operation, operands, expr.span)
        term = self._context.tape.apply(frame.size, operation, *operands)
        if is_constant(term) and not frame.guarded and not is_finite(term):
            self._refuse_undefined(expr, frame, term, operands)
        return term

    def _refuse_undefined(self, expr: syntax.Expr, frame: Frame, term: Term, operands: tuple[Term, ...]) -> None:
        result, *given = np.broadcast_arrays(per_row(term, frame.size), *operands)  # type: ignore[arg-type]
        fresh = np.where(
            np.isnan(result), ~np.isnan(given).any(axis=0), np.isinf(result) & np.isfinite(given).all(axis=0)
        )
        if not fresh.any():
            return
        row = int(np.argmax(fresh))
        fault = "is undefined" if np.isnan(result[row]) else "overflows or divides by zero"
        message = Message(f"the constant {expr.span.text[:60]} {fault}{self._context.where(frame, row)}", expr.span)
        member = frame.defining
        # A let of params may be undefined, so long as no equation reads it.
        names = {node.parts[0].name for node in walk(expr) if isinstance(node, syntax.Ref)}
        if not (member and isinstance(member.declaration, syntax.Let) and names - PREDEFINED.keys()):
            raise InputError(message)
        member.gap = member.gap or message

    def merge(self, parts: list[tuple[Ints, Value, Span]], frame: Frame, span: Span, what: str) -> Value:
        """Joins several values, each of which covers some of the frame's rows, into one."""
        first = parts[0][1]
        if any(value.kind is not first.kind for _, value, _ in parts):
            raise input_error(f"{what} must all be numbers, or none of them", span)
        dimension = self._context.dimension_checks.common([(value, place) for _, value, place in parts], span, what)
        term: Term
        constants = [(rows, value.term) for rows, value, _ in parts if is_constant(value.term)]
        if len(constants) == len(parts):
            term = np.empty(frame.size)
            for rows, constant in constants:
                term[rows] = constant
        else:
            term = Slots(np.empty(frame.size, np.intp))
            for rows, value, _ in parts:
                term.index[rows] = self._context.tape.slots_of(value.term, len(rows))
        scale = first.scale if all(value.scale is first.scale for _, value, _ in parts) else Scale.UNKNOWN
        return Value(term, dimension, first.kind, scale, next((v.unit for _, v, _ in parts if v.unit), None))

    def _number(self, expr: syntax.Number, frame: Frame) -> Value:
        if known := self._numbers.get(id(expr)):
            return known[1]
        is_any = expr.value == 0 or abs(expr.value) == np.inf
        value = self.in_unit(Value(np.float64(expr.value), None if is_any else PLAIN), expr.unit, frame)
        if expr.span.source.shipped:
            self._numbers[id(expr)] = expr, value
        return value

    def _ref(self, ref: syntax.Ref, frame: Frame) -> Value:
        context, part = self._context, ref.parts[0]
        is_bare = len(ref.parts) == 1 and not part.indices
        if is_bare and part.name in frame.bindings:
            return frame.bindings[part.name]
        if is_bare and not context.references.is_declared(part, frame):
            return self._undeclared(part, frame)
        pieces = context.references.resolve(ref, frame)
        if len(pieces) == 1:
            return context.members.read(pieces[0], frame, ref.span)
        parts = [(piece.rows, context.members.read(piece, frame, ref.span), ref.span) for piece in pieces]
        return self.merge(parts, frame, ref.span, "the variables that this names")

    def _undeclared(self, part: syntax.Part, frame: Frame) -> Value:
        if part.name == "time":
            return self._context.time_derivatives.now(frame)
        if part.name in PREDEFINED:
            return Value(np.float64(PREDEFINED[part.name]), PLAIN if part.name == "pi" else None)
        if part.name == RAMP:
            return Value(Slots(np.full(frame.size, self._context.ramp_slot())))
        if part.name == FIRST_FLUID:
            return self.object(self._context.databank.first_fluid(part.span))
        if frame.home.type_named(part.name, part.span):
            return self.object(frame.home.model_named(part.name, part.span))
        if part.name in self._context.labels:
            return self.object(part.name)
        raise undeclared(part, frame.home, frame.bindings)

    def _sum(self, expr: syntax.Sum, frame: Frame) -> Value:
        context, values = self._context, [self.number(term, frame) for term in expr.terms]
        located = [(value, term.span) for value, term in zip(values, expr.terms, strict=True)]
        dimension = context.dimension_checks.common(located, expr.span, "the terms of this sum")
        scale, fault = affine_units.of_sum(expr, [value.scale for value in values])
        context.tell(fault)
        terms = [
            context.tape.apply(frame.size, "neg", value.term) if operator == "-" else value.term
            for operator, value in zip("+" + expr.operators, values, strict=True)
        ]
        return Value(self.apply(expr, frame, "add", *terms), dimension, scale=scale)

    def _product(self, expr: syntax.Product, frame: Frame) -> Value:
        term, dimension, *_ = self.factor(expr.factors[0], frame)
        for operator, factor in zip(expr.operators, expr.factors[1:], strict=True):
            value = self.factor(factor, frame)
            if operator == "/" and is_constant(value.term) and not is_constant(term):
                # A constant divisor of zero is refused, whether or not the numerator is constant.
                self.apply(expr, frame, "div", ONE, value.term)
            term = self.apply(expr, frame, "mul" if operator == "*" else "div", term, value.term)
            dimension = times(dimension, value.dimension, 1 if operator == "*" else -1)
        return Value(term, dimension)

    def _power(self, expr: syntax.Power, frame: Frame) -> Value:
        dimension_checks = self._context.dimension_checks
        base, exponent = self.factor(expr.base, frame), self.factor(expr.exponent, frame)
        dimension_checks.require(PLAIN, exponent, expr.exponent.span, "an exponent has no dimension")
        power = exponent.term
        if isinstance(power, np.ndarray) and (power == power[0]).all():
            power = power[0]
        if isinstance(power, float) and np.isfinite(power):
            dimension = times(PLAIN, base.dimension, power)
        else:
            rule = "under an exponent that varies, the base has no dimension"
            dimension_checks.require(
                PLAIN, base, expr.base.span, rule, "divide the base by its unit, as in (c / 1 [mol/m^3])^n"
            )
            dimension = PLAIN
        return Value(
            base.term
            if isinstance(power, float) and power == 1
            else self.apply(expr, frame, "power", base.term, power),
            dimension,
        )

    def _compare(self, expr: syntax.Compare, frame: Frame) -> Value:
        left, right = self.lower(expr.left, frame), self.lower(expr.right, frame)
        comparable = (Kind.NUMBER, Kind.OBJECT) if expr.operator in ("==", "!=") else (Kind.NUMBER,)
        if left.kind is not right.kind or left.kind not in comparable:
            raise input_error(f"'{expr.operator}' cannot compare {left.kind.value} with {right.kind.value}", expr.span)
        self._context.dimension_checks.equal(
            (left, expr.left.span), (right, expr.right.span), expr.span, "the two sides"
        )
        if expr.operator in (">", ">="):
            left, right = right, left
        operation = {"<": "lt", ">": "lt", "<=": "le", ">=": "le"}.get(expr.operator, "eq")
        term = self.apply(expr, frame, operation, left.term, right.term)
        return Value(self.apply(expr, frame, "eq", term, ZERO) if expr.operator == "!=" else term, kind=Kind.CONDITION)

    def _logic(self, expr: syntax.Logic, operands: tuple[syntax.Expr, ...], frame: Frame) -> Value:
        """An operand is read only where those before it leave the answer open: `i > 1 and x[i-1] > 0`."""
        if len(operands) == 1:
            return self.condition(operands[0], frame)
        half, decisive = len(operands) // 2, ONE if expr.operator == "or" else ZERO
        first = self._logic(expr, operands[:half], frame).term
        if not is_constant(first):
            rest = self._logic(expr, operands[half:], frame._replace(guarded=True)).term
            branches = (decisive, rest) if expr.operator == "or" else (rest, decisive)
            return Value(self.apply(expr, frame, "choose", first, *branches), kind=Kind.CONDITION)
        if isinstance(first, float) and first == decisive:
            return Value(first, kind=Kind.CONDITION)
        is_open = per_row(first, frame.size) == 1 - decisive
        closed, rows = np.flatnonzero(~is_open), np.flatnonzero(is_open)
        parts = [(closed, Value(first, kind=Kind.CONDITION).take(closed), expr.span)]
        if len(rows):
            parts.append((rows, self._logic(expr, operands[half:], frame.take(rows)), expr.span))
        return self.merge(parts, frame, expr.span, "conditions")._replace(certain=np.where(is_open, np.nan, first))

    def _choice(self, expr: syntax.Choice, frame: Frame) -> Value:
        condition, branches = self.condition(expr.condition, frame), (expr.when_true, expr.when_false)
        holds = condition.term
        if isinstance(holds, float) and holds == holds:
            return self.lower(branches[0] if holds else branches[1], frame)
        if not is_constant(holds) or np.isnan(holds).any():
            values = [self._branch(branch, frame, condition.certain, never) for never, branch in enumerate(branches)]
            located = [(value, branch.span) for value, branch in zip(values, branches, strict=True)]
            dimension = self._context.dimension_checks.common(located, expr.span, "the branches of this 'if'")
            scale = values[0].scale if values[0].scale is values[1].scale else Scale.UNKNOWN
            return Value(
                self.apply(expr, frame, "choose", holds, values[0].term, values[1].term), dimension, scale=scale
            )
        if holds.all() or not holds.any():
            return self.lower(branches[0] if holds.all() else branches[1], frame)
        sides = zip((np.flatnonzero(holds), np.flatnonzero(holds == 0)), branches, strict=True)
        parts = [(rows, self.lower(branch, frame.take(rows)), branch.span) for rows, branch in sides]
        return self.merge(parts, frame, expr.span, "the branches of this 'if'")

    def _branch(self, expr: syntax.Expr, frame: Frame, certain: Floats | None, never: int) -> Value:
        """Lowers one branch of a condition that is decided while solving.

        Rows that cannot take the branch do not read it.
        """
        frame = frame._replace(guarded=True)
        if certain is None or not (certain == never).any():
            return self.number(expr, frame)
        rows = np.flatnonzero(certain != never)
        parts = [(rows, self.number(expr, frame.take(rows)), expr.span)]
        return self.merge(
            [*parts, (np.flatnonzero(certain == never), Value(ZERO, None), expr.span)], frame, expr.span, ""
        )
