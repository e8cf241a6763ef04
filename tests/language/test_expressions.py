import random

import pytest

from flowsheet.diagnostics import InputError
from flowsheet.language import syntax as s
from flowsheet.language.parser import parse_expression, parse_ref

VALUES = {"a": 1.5, "b": 0.75, "c": 2.0}


def tree(text):
    return parse_expression(text, "<test>")


def value(node):
    match node:
        case s.Number():
            return node.value
        case s.Ref():
            return VALUES[node.parts[0].name]
        case s.Negate():
            return -value(node.operand)
        case s.Power():
            return value(node.base) ** value(node.exponent)
        case s.Sum(operands, operators) | s.Product(operands, operators):
            result = value(operands[0])
            for operator, operand in zip(operators, operands[1:], strict=True):
                result = eval(f"x {operator} y", {"x": result, "y": value(operand)})
            return result
        case s.Compare():
            return eval(f"x {node.operator} y", {"x": value(node.left), "y": value(node.right)})
        case s.Not():
            return not value(node.operand)
        case s.Logic():
            return (all if node.operator == "and" else any)(map(value, node.operands))


def arithmetic(rng, depth=2):
    def operand():
        bracketed = depth and rng.random() < 0.2
        atom = f"({arithmetic(rng, depth - 1)})" if bracketed else rng.choice(["a", "b", "c", "2.", ".5", "1e-1"])
        return rng.choice(["", "", "", "-", "--", "+"]) + atom

    return operand() + "".join(rng.choice(["+", "-", "*", "/", "^", "**"]) + operand() for _ in range(rng.randrange(4)))


def condition(rng):
    def comparison():
        operator = rng.choice(["<", "<=", ">", ">=", "==", "!="])
        return rng.choice(["", "not ", "not not "]) + arithmetic(rng, 0) + operator + arithmetic(rng, 0)

    return comparison() + "".join(rng.choice([" and ", " or "]) + comparison() for _ in range(rng.randrange(4)))


@pytest.mark.parametrize("generate", [arithmetic, condition])
def test_precedence_is_pythons(generate):
    rng = random.Random(1)
    for _ in range(400):
        text = generate(rng)
        try:
            expected = eval(text.replace("^", "**"), dict(VALUES))
        except (ArithmeticError, TypeError):
            continue
        assert value(tree(text)) == expected, text


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("a + if c then 1 else 2 + 3", "a + (if c then 1 else (2 + 3))"),
        ("if a then if b then 1 else 2 else 3", "if a then (if b then 1 else 2) else 3"),
        ("if a then 1 else if b then 2 else 3", "if a then 1 else (if b then 2 else 3)"),
        ("-2 [m]^2", "-((2 [m])^2)"),
        ("x - 40 [degC]", "x - (40 [degC])"),
        ("2 * -40 [degC]", "2 * (-40 [degC])"),
        ("sum(x for i in 1..2 for j in gas,)", "sum(x for i in 1..2, j in gas)"),
        ("f(a, [1, 2,], {k: 1,}, x[1,],)", "f(a, [1, 2], {k: 1}, x[1])"),
        ("x [1] + f (2)", "x[1] + f(2)"),
        ("a ≤ b", "a <= b"),
    ],
)
def test_grouping(text, same):
    assert tree(text) == tree(same)


def test_the_sign_belongs_to_a_number_with_a_unit():
    assert tree("-40 [degC]").value == -40
    assert tree("-(40 [degC])").operand.value == 40
    assert tree("--40 [degC]").operand.value == -40
    assert tree("-40").operand.value == 40
    assert [item.value for item in tree("[-40, +5, 20] [degC]").items] == [-40, 5, 20]
    assert tree("[[1], [-2]] [degC]").items[1].items[0].value == -2
    assert tree("{a: -1} [degC]").entries[0][1].value == -1


def test_spans_cover_what_was_written():
    total = tree("(a + b) * t[i].c - f( 2 [ m ] ) + [1,  22] [kg]")
    assert [term.span.text for term in total.terms] == ["(a + b) * t[i].c", "f( 2 [ m ] )", "[1,  22] [kg]"]
    assert total.terms[1].arguments[0].unit.span.text == "m"
    assert total.terms[2].items[1].span.text == "22"


def test_long_chains_are_flat():
    assert len(tree(" + ".join(["x"] * 3000)).terms) == 3000
    assert len(tree("[" + "1.5, " * 20000 + "]").items) == 20000
    assert tree("[]").items == ()


def test_a_reference_alone():
    assert [part.name for part in parse_ref(" tank[1].outlet.T ", "--set").parts] == ["tank", "outlet", "T"]


@pytest.mark.parametrize("text", ["", "a + b", "1", "a\nb", "a.", "a[", "end"])
def test_not_a_reference(text):
    with pytest.raises(InputError):
        parse_ref(text, "--set")
