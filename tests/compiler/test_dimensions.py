"""Units of measure in a model."""

import pytest
from running import places, refusal, solved

DECLARED = "param P = 2 [bar], L = 3 [m], T = 300 [K], t = 20 [degC], rise = 5 [delta_degC]\nvar x\n"


@pytest.mark.parametrize(
    ("equation", "value", "unit"),
    [
        ("x = P * L^2", 1.8e6, "N"),
        ("x^2 = L * 12 [m]", 6, "m"),
        ("L / x = 2 [m/s]", 1.5, "s"),
        ("x = sqrt(L * L) + 0", 3, "m"),
        ("x = min(P, inf)", 2e5, "Pa"),
        ("x = (T - 0 [degC]) / 1 [K]", 26.85, ""),
        ("x = 80 [degC] - 60 [degC]", 20, "K"),
        ("x = 25 [degC] + rise", 303.15, "K"),
        ("x = rise + 25 [degC]", 303.15, "K"),
        ("x = -40 [degF]", 233.15, "K"),
        ("x = (t + T) / 2", 296.575, "K"),
        ("x = 1 [barg] + P", 401325, "Pa"),
        ("x = if T > 20 [degC] then L else 0", 3, "m"),
        ("x = prod(L for i in 1..3)", 27, "m^3"),
        ("x = L + 2 [SI]", 5, "m"),
    ],
)
def test_a_variable_takes_the_dimension_that_its_equation_gives(equation, value, unit):
    result = solved(DECLARED + equation)
    assert (result["x"], result.units["x"]) == (pytest.approx(value), unit)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("P = 1", "write 1 [bar]"),
        ("x = P + L", "pressure"),
        ("x = log(P)", "divide it by a unit"),
        ("x = 2^L", "exponent"),
        ("x = L^x", "divide the base"),
        ("x = if T > 300 then 1 else 2", "differ in dimension"),
        ("fix L = 2 [s]", "differ in dimension"),
        ("var y ~ 1 [m] in 0..5", "bare number"),
        ("x = T + 10 [degC]", "delta_degC"),
        ("x = 10 [degC] + t", "delta_degC"),
        ("x = T / 1 [degC]", "(T - 0 [degC]) / 1 [K]"),
        ("x = P + 1 [barg]", "offset"),
        ("fix rise = 10 [degC]", "delta_degC"),
        ("t - x + 0 = T + 25 [C]", "degC"),
    ],
)
def test_wrong_dimensions_and_slipping_offsets(statement, words):
    message, *_ = refusal(DECLARED + statement)
    assert message["line"] == 3
    assert words in message["text"]


def test_a_clash_shows_where_a_dimension_was_inferred():
    assert {3, 4} <= {place["line"] for place in places(refusal(DECLARED + "x = L\nx = P"))}


def test_a_value_is_shown_in_the_unit_set_for_it_else_in_that_of_its_guess():
    text = "quantity Length ~ 1 [mm] in 0..inf\nvar a: Length, b: Length, T ~ 20 [degC]\nfix a = 2 [km]\nb = a\nT = 300 [K]"
    assert [line.split() for line in solved(text).table().splitlines()[1:4]] == [
        ["a", "2", "km"],
        ["b", "2000000", "mm"],
        ["T", "26.85", "degC"],
    ]


def test_a_unit_after_a_list_belongs_to_every_item():
    assert list(solved("param T[1..2] = [-40, 0] [degC]")["T"]) == pytest.approx([233.15, 273.15])


@pytest.mark.parametrize(
    "statements",
    [
        "param step = 10 [degC]\nvar y ~ 20 [degC]\ny = t + step",
        "function plus(a, b) = a + b\nlet y = plus(T, 10 [degC])",
        "let y = 10 [degC] + T",
        "var y in 0..100 [degC]\ny = t",
        "param y = 25 [C]",
    ],
)
def test_a_likely_slip_is_a_warning(statements):
    assert [message["severity"] for message in solved(f"{DECLARED}x = 0\n{statements}").messages] == ["warning"]
