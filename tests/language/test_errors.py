import random
import sys

import pytest

from flowsheet.diagnostics import InputError
from flowsheet.language import limits
from flowsheet.language.parser import parse
from flowsheet.language.printer import to_text
from flowsheet.language.reading import source_of


def tree(text):
    return parse(source_of(text, "<test>"))


def errors(text):
    with pytest.raises(InputError) as caught:
        tree(text)
    return caught.value.messages


# The text, then the line and the characters pointed at, and part of the message and of its hint.
MISTAKES = [
    ("x = (1 + 2\ny = 3", 1, "(", "never closed", "')'"),
    ("x = f(1 +\n 2\nfor i in 1..2\nend", 1, "(", "never closed", "')'"),
    ("unit u = M(a = 1,\n b = 2\nvar x", 1, "(", "never closed", "')'"),
    ("model A\nx = [1, 2\nend", 2, "[", "never closed", "']'"),
    ("for i in 1..(N\nx = 1\nend", 1, "(", "never closed", "')'"),
    ("x = sum(a[i]\nfor i in 1..N\ny = 2", 1, "(", "never closed", "')'"),
    ("x = f(a[1)", 1, ")", "does not match", "']'"),
    ("x = 1)", 1, ")", "closes nothing", "remove"),
    ('import "a.fs', 1, '"a.fs', "never closed", '"'),
    ("for i in 1..2\nx = 1", 1, "for i in 1..2", "no 'end'", "add 'end'"),
    ("model A\n  if a\n    x = 1\nend", 2, "if a", "no 'end'", "add 'end'"),
    ("x = 1\nend", 2, "end", "no block", "remove"),
    ("else", 1, "else", "no 'if'", "remove"),
    ("if a\nfor i in b\nelse\nend", 3, "else", "inside a 'for'", "'end'"),
    ("if a\nelse\nelse\nend", 3, "else", "final 'else'", "else if"),
    ("if a\nend if", 2, "if", "alone", "remove"),
    ("if a\nendif", 2, "endif", "not a keyword", "'end'"),
    ("if a\nelif b\nend", 2, "elif", "not a keyword", "'else if'"),
    ("modle A\nx = 1\nend", 1, "modle", "not a keyword", "'model'"),
    ("For i in 1..2\nend", 1, "For", "not a keyword", "'for'"),
    ("parm k = 1", 1, "parm", "not a keyword", "'param'"),
    ("x == 1", 1, "==", "single '='", "'='"),
    ("x = a < b", 1, "a < b", "comparison", "if a < b"),
    ("x <= 1", 1, "<=", "inequality", "bounds"),
    ("param k == 1", 1, "==", "compares", "'='"),
    ("if a = 1\nend", 1, "=", "condition", "'=='"),
    ("x = if a = 1 then 2 else 3", 1, "=", "condition", "'=='"),
    ("if a then x = 1", 1, "=", "not equations", "block"),
    ("x = if a then 1", 1, "1", "no 'else'", "else"),
    ("x = if a then 1\n else 2", 2, "else", "cannot start", "line before"),
    ("a = b = c", 1, "=", "second '='", "two equations"),
    ("a = b +\nc = d", 2, "=", "second '='", "line before"),
    ("if a < b < c\nend", 1, "<", "chained", "and"),
    ("y = 2x", 1, "x", "operator is missing", "2 * x"),
    ("y = 2 (x)", 1, "(", "operator is missing", "2 * ("),
    ("unit u = M(a = 1\n b = 2)", 2, "b", "comma", "','"),
    ("param P = 5 bar", 1, "bar", "square brackets", "5 [bar]"),
    ("param F = 5 kmol/h", 1, "kmol/h", "square brackets", "5 [kmol/h]"),
    ("y = x [bar]", 1, "[bar]", "only follow a number", "1 [bar]"),
    ("y = (a + b) [bar]", 1, "[bar]", "only follow a number", "1 [bar]"),
    ("var T [K]", 1, "[K]", "only follow a number", "~ 1 [K]"),
    ("var T in 0..inf [K]", 1, "[K]", "'inf'", "remove"),
    ("y = 1 []", 1, "[]", "no unit", "[bar]"),
    ("y = x[1][2]", 1, "[2]", "indices", "x[i, j]"),
    ("y = sum(x[1..3])", 1, "..", "expected", "for i in"),
    ("param k = 1,5", 1, ",", "comma", "point"),
    ("x = 1,5", 1, ",", "comma", "point"),
    ("x = 1.2.3", 1, "1.2.3", "not a number", "1.5e-3"),
    ("x = [1, 1e999]", 1, "1e999", "too large", "inf"),
    ("var x in 0...5", 1, "...", "no meaning", "two dots"),
    ("var x = 3", 1, "=", "no value", "'~'"),
    ("param k ~ 3", 1, "~", "no guess", "'var'"),
    ("if a > 1 then\nx = 1\nelse\nx = 2\nend", 1, "then", "takes no", "remove"),
    ("if a\nelse if b then\nx = 2\nend", 2, "then", "takes no", "remove"),
    ("for i in 1..2:\nx = 1\nend", 1, ":", "takes no", "remove"),
    ("if a\nelse:\nend", 2, ":", "takes no", "remove"),
    ("for i = 1..2\nend", 1, "=", "expected 'in'", "for i in"),
    ("var in ~ 1", 1, "in", "reserved", "in_"),
    ("end = 3", 1, "end", "reserved", "end_"),
    ("if = 3", 1, "if", "reserved", "if_"),
    ("x = a.end", 1, "end", "reserved", "end_"),
    ("x = 1 // why", 1, "//", "no meaning", "'#'"),
    ("% why", 1, "%", "no meaning", "'#'"),
    ("x = 1;", 1, ";", "no meaning", "each line"),
    ("x := 1", 1, ":=", "no meaning", "'='"),
    ("y = x²", 1, "²", "'^'", "^2"),
    ("y = 3 €", 1, "€", "euro sign", "remove"),
    ("y = f(a = 1)", 1, "=", "named arguments", "in order"),
    ("x + 1", 1, "x + 1", "no '='", "two sides"),
    ("x = 1\n + 2", 2, "+ 2", "no '='", "line before"),
    ("x = 1\n * 2", 2, "*", "cannot start", "line before"),
    ("x = 1 +\n", 1, "+", "nothing follows", "a value"),
    ("x = 1 +\nvar y", 1, "+", "nothing follows", "a value"),
    ("x = 1 *\nif a\nend", 1, "*", "nothing follows", "a value"),
    ("var", 1, "var", "expected a name", "var x"),
    ("connect a b", 1, "b", "expected '->'", "connect a.outlet"),
    ("import a.fs", 1, ".", "double quotes", '"'),
    ("model A\nimport b\nend", 2, "import b", "inside a block", "top"),
    ("minimize cost = 2 * x", 1, "=", "no '='", "let"),
    ("vary x", 1, "x", "expected 'in'", "vary drum.T in"),
    ("vary x = 1..2", 1, "=", "takes a range", "starts from"),
    ("require x < 1", 1, "x < 1", "'<=' or '>='", "write '<='"),
    ("require x = 1", 1, "x = 1", "'<=' or '>='", "equation"),
    ("require x <= 1 and y <= 1", 1, "x <= 1 and y <= 1", "'<=' or '>='", "each line"),
]


@pytest.mark.parametrize(("text", "line", "place", "cause", "hint"), MISTAKES)
def test_one_mistake_gives_one_message(text, line, place, cause, hint):
    (message,) = errors(text)
    assert (message.span.line, message.span.text) == (line, place)
    assert cause in message.text
    assert hint in message.hint


@pytest.mark.parametrize(
    ("text", "lines"),
    [("x = (1 +\n2]", [1]), ("a = b +\nc = d", [1]), ("model A\n  if a\nend", [3, 1]), ("x = f(1,\n\n2 $)", [1])],
)
def test_other_lines_involved_are_named(text, lines):
    assert [related.span.line for related in errors(text)[0].related] == lines


def test_all_errors_are_reported_in_order():
    text = "model A\nx = (1\ny = 2x\nfor i 1..2\nz = 3)\nend\nvar a = 1\n"
    assert [message.span.line for message in errors(text)] == [1, 2, 3, 4, 5, 7]


NESTINGS = {
    "brackets": (lambda n: "y = " + "(1 + x*" * n + "x" + ")" * n, limits.MAX_EXPRESSION_DEPTH),
    "calls": (lambda n: "y = " + "f(a or b and c < 1 + x*" * n + "x" + ")" * n, limits.MAX_EXPRESSION_DEPTH),
    "indices": (lambda n: "y = " + "a.b[1, " * n + "x" + "]" * n, limits.MAX_EXPRESSION_DEPTH),
    "sums": (lambda n: "y = " + "sum(x for j in a, i in 1.." * n + "x" + ")" * n, limits.MAX_EXPRESSION_DEPTH),
    "lists": (lambda n: "y = " + "[" * n + "]" * n + " [m]", limits.MAX_EXPRESSION_DEPTH),
    "signs": (lambda n: "y = " + "-" * n + "x", limits.MAX_EXPRESSION_DEPTH),
    "nots": (lambda n: "y = " + "not " * n + "x", limits.MAX_EXPRESSION_DEPTH),
    "powers": (lambda n: "y = " + "x^" * n + "x", limits.MAX_EXPRESSION_DEPTH),
    "ifs": (lambda n: "y = " + "if a then 1 else 2 + " * n + "x", limits.MAX_EXPRESSION_DEPTH),
    "else ifs": (lambda n: "y = " + "if a then 1 else " * (n + 1) + "x", limits.MAX_ELSE_IF_CHAIN),
    "branches": (lambda n: "if a\n" + "else if a\n" * n + "else\nend", limits.MAX_ELSE_IF_CHAIN),
    "blocks": (lambda n: "if a\n" * n + "end\n" * n, limits.MAX_BLOCK_DEPTH),
}


@pytest.mark.parametrize("kind", NESTINGS)
def test_limits_are_exact(kind):
    make, limit = NESTINGS[kind]
    recursion_limit = sys.getrecursionlimit()
    assert to_text(tree(make(limit)))
    (message,) = errors(make(limit + 1))
    assert f"more than {limit}" in message.text
    assert sys.getrecursionlimit() == recursion_limit


def test_signs_and_powers_side_by_side_are_not_nested():
    assert tree("y = " + " + ".join(["-x^-2 * (if not a then 1 else 2)"] * 300))


SAMPLE = """import "a.fs"
quantity Q ~ 300 [K] in 1 [K]..inf
model A extends B
    port in feed[1..n]: S(f = g)
    param w[i in 1..3] = [0.2, -1e3, {a: 1}] [kg/m^3], k
    for i in 1..N
        if i > 1 and not k == 2
            e: x[i].y = sum(z^-2 for j in gas) +
                if a then 1 else 2  # why
        else
            free x
        end
    end
end
unit u = A(T = 95 [degC])
connect u.a -> u.b as c
"""
FRAGMENTS = [
    *"()[]{}\"#\n\n,.:=~+-*/^<>!;'\\ ²→é\u0301\0\x1b\ud8001",
    "..",
    " if ",
    " then",
    " else",
    "\nend\n",
    " for ",
]


def test_mutated_files_give_a_tree_or_messages():
    rng = random.Random(2)
    for _ in range(400):
        text = SAMPLE
        for _ in range(rng.randint(1, 8)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice([*FRAGMENTS, "", ""]) + text[at + rng.choice([0, 0, 1, 6]) :]
        try:
            tree(text)
        except InputError as error:
            for message in error.messages:
                assert 0 <= message.span.start < message.span.end <= len(message.span.source.text), text
