"""Turns a flat run of operands and operators into a tree. An operator is given as its `Span`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

from flowsheet.diagnostics import InputError, Span, input_error
from flowsheet.language.splitting import Unexpected
from flowsheet.language.syntax import Choice, Compare, Expr, Logic, Negate, Not, Number, Power, Product, Sum

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PLAIN_SPELLING = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
_OPERAND = "operand"
_END = "end"
_ARITHMETIC = frozenset((*"+-*/^", _OPERAND, _END))


def apply_precedence(items: Sequence[Expr | Span]) -> Expr:
    run = _Run(items)
    tree = run.whole()
    run.expect(_END, "an operator")
    return tree


class _Run:
    """One method for each level of precedence, from the loosest to the tightest."""

    def __init__(self, items: Sequence[Expr | Span]) -> None:
        self._items = items
        self._kinds = [_PLAIN_SPELLING.get(text := i.text, text) if isinstance(i, Span) else _OPERAND for i in items]
        self._kinds.append(_END)
        self._at = 0

    def whole(self) -> Expr:
        return self._sum() if _ARITHMETIC.issuperset(self._kinds) else self.either()

    def either(self) -> Expr:
        return self._logic("or", self._both)

    def _both(self) -> Expr:
        return self._logic("and", self._negation)

    def _logic(self, operator: Literal["and", "or"], operand: Callable[[], Expr]) -> Expr:
        start = self._at
        operands, operators = self._chain((operator,), operand)
        return Logic(operator, operands, span=self._since(start)) if operators else operands[0]

    def _negation(self) -> Expr:
        start = self._at
        return Not(self._negation(), span=self._since(start)) if self._take("not") else self._comparison()

    def _comparison(self) -> Expr:
        start = self._at
        left = self._sum()
        operator = self._kinds[self._at]
        if operator not in COMPARISONS:
            return left
        self._at += 1
        right = self._sum()
        if self._kinds[self._at] in COMPARISONS:
            raise self._chained_comparison(operator)
        return Compare(operator, left, right, span=self._since(start))

    def _chained_comparison(self, first: str) -> InputError:
        hint = f"join two comparisons with 'and': a {first} b and b {self._kinds[self._at]} c"
        return input_error("comparisons cannot be chained", self._span(self._at), hint)

    def _sum(self) -> Expr:
        start = self._at
        terms, operators = self._chain(("+", "-"), self._product)
        return Sum(terms, operators, span=self._since(start)) if operators else terms[0]

    def _product(self) -> Expr:
        start = self._at
        factors, operators = self._chain(("*", "/"), self._signed)
        return Product(factors, operators, span=self._since(start)) if operators else factors[0]

    def _signed(self) -> Expr:
        start = self._at
        item = self._items[start]
        if not isinstance(item, Span):
            self._at += 1
            return Power(item, self._signed(), span=self._since(start)) if self._take("^") else item
        if self._take("if"):
            return self._choice(start)
        if self._take("+"):
            return self._signed()
        if not self._take("-"):
            raise input_error(
                "'not' cannot follow this operator", item, "put 'not' and its condition in round brackets"
            )
        operand = self._signed()
        if operand is self._items[start + 1] and isinstance(operand, Number) and _owns_its_sign(operand):
            return Number(-operand.value, operand.unit, span=self._since(start))
        return Negate(operand, span=self._since(start))

    def _choice(self, start: int) -> Expr:
        condition = self.either()
        self.expect("then", "'then'")
        when_true = self.either()
        self.expect("else", "'else'")
        return Choice(condition, when_true, self.either(), span=self._since(start))

    def _chain(self, kinds: tuple[str, ...], operand: Callable[[], Expr]) -> tuple[tuple[Expr, ...], str]:
        operands = [operand()]
        operators = []
        while self._kinds[self._at] in kinds:
            operators.append(self._kinds[self._at])
            self._at += 1
            operands.append(operand())
        return tuple(operands), "".join(operators)

    def _take(self, kind: str) -> bool:
        if self._kinds[self._at] != kind:
            return False
        self._at += 1
        return True

    def expect(self, kind: str, expected: str) -> None:
        if not self._take(kind):
            raise Unexpected(self._span(self._at - 1).end, expected)

    def _span(self, index: int) -> Span:
        item = self._items[index]
        return item if isinstance(item, Span) else item.span

    def _since(self, start: int) -> Span:
        first = self._span(start)
        return Span(first.source, first.start, self._span(self._at - 1).end)


def _owns_its_sign(number: Number) -> bool:
    """`-40 [degC]` is a reading on the scale, while `-(40 [degC])` negates 313.15 K."""
    return number.unit is not None and not number.span.text.startswith("(")
