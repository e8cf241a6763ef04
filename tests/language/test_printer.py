import math
import random

import pytest

from flowsheet.diagnostics import InputError, Source, Span
from flowsheet.language import syntax as s
from flowsheet.language.parser import parse, parse_expression
from flowsheet.language.printer import expression_text, to_text
from flowsheet.language.reading import source_of


def make(kind, *fields):
    return kind(*fields, span=Span(Source("<test>", ""), 0, 0))


class RandomTrees(random.Random):
    def some(self, build, least=0):
        return tuple(build() for _ in range(self.randint(least, least + 2)))

    def maybe(self, build):
        return build() if self.random() < 0.5 else None

    def name(self):
        return make(s.Name, self.choice(["x", "e1", "ρ", "var", "unit", "free", "as", "out", "extends", "model"]))

    def ref(self, depth=1):
        def part():
            return make(s.Part, self.name().text, self.some(lambda: self.expr(depth - 1)) if depth > 0 else ())

        return make(s.Ref, self.some(part, 1))

    def range(self, depth=1):
        return make(s.Range, self.expr(depth), self.expr(depth))

    def axes(self, least, depth=0):
        def axis():
            index = self.name() if least else self.maybe(self.name)
            return make(s.Axis, index, self.choice([self.range, self.expr])(depth))

        return self.some(axis, least)

    def leaf(self):
        unit = make(s.UnitText, self.choice(["degC", "J/(mol*K)", "%", "in"]))
        return self.choice(
            [
                make(s.Number, self.choice([0.0, 2.0, 0.1, 1e-7, 1e22, self.random()])),
                make(s.Number, self.choice([-40.0, 1.5]), unit),
                make(s.ListOf, (make(s.Number, -1.0), make(s.Number, 2.0)), unit),
                make(s.Text, self.choice(["", "a # (b", "“end”", "then ="])),
                self.ref(0),
            ]
        )

    def expr(self, depth=2):
        if depth <= 0:
            return self.leaf()

        def inner():
            return self.expr(depth - self.randint(1, 2))

        def chain(kind, operators):
            operands = self.some(inner, 2)
            return make(kind, operands, "".join(self.choices(operators, k=len(operands) - 1)))

        return self.choice(
            [
                lambda: chain(s.Sum, "+-"),
                lambda: chain(s.Product, "*/"),
                lambda: self.ref(depth - 1),
                lambda: make(s.Negate, inner()),
                lambda: make(s.Not, inner()),
                lambda: make(s.Power, inner(), inner()),
                lambda: make(s.Compare, self.choice(["<", ">=", "==", "!="]), inner(), inner()),
                lambda: make(s.Logic, self.choice(["and", "or"]), self.some(inner, 2)),
                lambda: make(s.Choice, inner(), inner(), inner()),
                lambda: make(s.Call, self.name(), self.some(inner)),
                lambda: make(s.Reduce, self.name(), inner(), self.axes(1)),
                lambda: make(s.ListOf, self.some(inner)),
                lambda: make(s.Table, self.some(lambda: (self.name(), inner()))),
            ]
        )()

    def side(self):
        side = self.expr()
        return self.side() if isinstance(side, s.Compare) else side

    def statement(self, depth=2):
        def declared(kind, *fields):
            return make(kind, self.name(), self.axes(0), self.maybe(self.name), *fields)

        def instance(kind, direction):
            arguments = self.some(lambda: make(s.Argument, self.ref(), self.expr(1)))
            return make(s.Instance, kind, self.name(), self.axes(0), self.ref(0), arguments, direction)

        def body():
            return self.some(lambda: self.statement(depth - 1)) if depth else ()

        return self.choice(
            [
                lambda: declared(s.Param, self.maybe(self.expr)),
                lambda: declared(s.Var, self.maybe(self.expr), self.maybe(self.range)),
                lambda: declared(s.Let, self.expr()),
                lambda: instance("unit", None),
                lambda: instance("port", self.choice(["in", "out", None])),
                lambda: make(s.Quantity, self.name(), self.maybe(self.expr), self.maybe(self.range)),
                lambda: make(s.Function, self.name(), self.some(self.name), self.expr()),
                lambda: make(s.Equation, self.side(), self.side(), self.maybe(self.name)),
                lambda: make(self.choice([s.Fix, s.Guess]), self.ref(), self.expr()),
                lambda: make(s.Free, self.ref()),
                lambda: make(s.Connect, self.ref(), self.ref(), self.maybe(self.name)),
                lambda: make(s.For, self.axes(1), body()),
                lambda: make(s.If, self.some(lambda: (self.expr(), body()), 1), body()),
                lambda: make(s.Model, self.name(), self.maybe(self.name), body()),
            ]
        )()


def test_printed_trees_parse_back():
    trees = RandomTrees(3)
    for _ in range(200):
        statements = (make(s.Import, "a", trees.random() < 0.5), trees.statement())
        text = to_text(statements)
        assert parse(source_of(text, "<test>")) == statements, text


@pytest.mark.parametrize(
    "text", ["-x^2 + (-x)^2", "a - (b - c) * -d", "2^-x^y", "-(40 [degC])", "1e-7 + 1e22", "not a < b and (c or d)"]
)
def test_brackets_only_where_needed(text):
    assert expression_text(parse_expression(text, "<test>")) == text


@pytest.mark.parametrize(("base", "text"), [(-2, "(-2)^2"), (-math.inf, "(-inf)^2"), (math.inf, "inf^2")])
def test_built_numbers_keep_their_meaning(base, text):
    assert expression_text(make(s.Power, make(s.Number, base), make(s.Number, 2))) == text


@pytest.mark.parametrize(
    "expr",
    [
        make(s.Text, 'a"\nx = "1'),
        make(s.Text, "a\u2028b"),
        make(s.Ref, (make(s.Part, "a\nfree b"),)),
        make(s.Ref, (make(s.Part, "end"),)),
        make(s.Number, 1.0, make(s.UnitText, "m], b = 2 [m")),
        make(s.Number, math.nan),
        make(s.Compare, "\n", make(s.Number, 1.0), make(s.Number, 1.0)),
    ],
)
def test_what_has_no_spelling_is_refused(expr):
    with pytest.raises(InputError):
        expression_text(expr)
