import subprocess
import sys

import pytest

from flowsheet.language import syntax as s
from flowsheet.language.parser import parse
from flowsheet.language.reading import source_of
from flowsheet.language.words import KEYWORDS


def tree(text):
    return parse(source_of(text, "<test>"))


@pytest.mark.parametrize("word", [*KEYWORDS, "as", "out", "extends", "elif", "ending", "iff"])
def test_keywords_are_names_elsewhere(word):
    for text in ("@ = 3", "@ - x = 2", "@[1] = 2", "@: x = 1", "@(x) = 1", "@.a = 1", "x = 1 +\n@"):
        (statement,) = tree(text.replace("@", word))
        assert isinstance(statement, s.Equation)
    assert tree(f"var {word} in 0..1")[0].name.text == word
    assert tree(f"connect a ->\n{word} as {word}")[0].name.text == word


@pytest.mark.parametrize(
    ("text", "direction", "name"),
    [("port out: S", None, "out"), ("port out out: S", "out", "out"), ("port in a[1..2]: S(f = g)", "in", "a")],
)
def test_port_directions(text, direction, name):
    (port,) = tree(text)
    assert (port.direction, port.name.text) == (direction, name)


@pytest.mark.parametrize(
    "text",
    [
        "x = 1 + # why (\n\n  # more\n 2",
        "x =\n 1",
        "(a\n + b) = f(c\n, d)",
        "var a ~\n 1 in 0..\n 2,\n b",
        "connect a ->\n b",
        "x = if a and\n b or\n c then\n 1 else\n if d then 2 else\n 3",
        "if a then\n x else y = 2",
        "x = sum(y[i]\n for i in 1..2\n)",
        "x = (if a\n then 1\n else\n 2)",
        "unit u = M(\n a = 1,\n b.c[2] = 2,\n)",
        "param z = {\n a: 1,\n b: 2\n} [kg]",
    ],
)
def test_a_statement_goes_on(text):
    one_line = " ".join(line.partition("#")[0] for line in text.split("\n"))
    assert tree(text + "\nz = 1") == tree(one_line + "\nz = 1")


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("1..5", "1", "5"),
        ("1. .. 2", "1.", "2"),
        ("0.5..inf", "0.5", "inf"),
        ("-1.5 .. inf", "-1.5", "inf"),
        ("a.b..N-1", "a.b", "N-1"),
        ("1 [K]..2e3 [K]", "1 [K]", "2e3 [K]"),
    ],
)
def test_ranges(text, low, high):
    bounds = tree(f"var x in {text}")[0].bounds
    assert (bounds.low.span.text, bounds.high.span.text) == (low, high)


def test_each_declaration_has_its_own_span():
    spans = [statement.span.text for statement in tree("  param a = (1) , k # c\nvar x[1..2] ~ 1  \n e: x = 1")]
    assert spans == ["a = (1)", "k", "var x[1..2] ~ 1", "e: x = 1"]


def test_blocks():
    (model,) = tree("model A extends B\nfor i in 1..2, c in gas\nif a\nx = 1\nelse if b\nelse\nx = 2\nend\nend\nend")
    (loop,) = model.body
    (choice,) = loop.body
    assert (model.base.text, loop.span.text) == ("B", "for i in 1..2, c in gas")
    assert [len(body) for _, body in choice.branches] == [1, 0]
    assert len(choice.otherwise) == 1


def test_if_opens_a_block_unless_it_has_its_own_then():
    assert isinstance(tree("if a then 1 else 2 = x")[0], s.Equation)
    assert isinstance(tree("if (if a then 1 else 2) > 1\nend")[0], s.If)


def test_strings_hide_brackets_and_comments():
    assert tree('import "a (# if, –.fs"')[0].path == "a (# if, –.fs"


def test_heavy_libraries_are_imported_only_when_needed():
    code = (
        "import sys; from flowsheet.language import loader, printer, units; units.si_text(units.DIMENSIONLESS);"
        "assert not {'pyparsing', 'pint', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
