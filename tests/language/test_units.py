import contextlib
import random

import numpy as np
import pytest

from flowsheet.diagnostics import InputError, Source, Span
from flowsheet.language import dimensions, unit_names
from flowsheet.language.loader import load_text
from flowsheet.language.syntax import UnitText
from flowsheet.language.unit_sizes import EVERYDAY
from flowsheet.language.unit_text import powers_of
from flowsheet.language.units import DIMENSIONLESS, describe, lookalike_hint, parse_unit, si_text
from flowsheet.language.walking import walk

# The factors that are not powers of ten are those of NIST Special Publication 811, appendix B, to its seven digits.
FACTORS = [
    ("m3/h", 1 / 3600, "m^3/s"),
    ("m³", 1, "m^3"),
    ("kg·m", 1, "kg*m"),
    ("kg m-3", 1, "kg/m^3"),
    ("s⁻¹", 1, "1/s"),
    ("/s", 1, "1/s"),
    ("Pa.s", 1, "Pa*s"),
    ("J/mol/K", 1, "J/(mol*K)"),
    ("m^0.5", 1, "m^0.5"),
    ("m**(1/3)", 1, "m^(1/3)"),
    ("-", 1, ""),
    ("1", 1, ""),
    ("%", 0.01, ""),
    ("ppm", 1e-6, ""),
    ("µm", 1e-6, "m"),
    ("kmol/h", 1 / 3.6, "mol/s"),
    ("t/h", 1 / 3.6, "kg/s"),
    ("lbmol", 453.5924, "mol"),
    ("cP", 1e-3, "Pa*s"),
    ("mmHg", 133.3224, "Pa"),
    ("inHg", 3386.389, "Pa"),
    ("mmH2O", 9.80665, "Pa"),
    ("bara", 1e5, "Pa"),
    ("psia", 6894.757, "Pa"),
    ("degR", 1 / 1.8, "K"),
    ("rpm", 0.1047198, "1/s"),
    ("gpm", 6.309020e-5, "m^3/s"),
    ("cfm", 4.719474e-4, "m^3/s"),
    ("bbl", 0.1589873, "m^3"),
    ("mph", 0.44704, "m/s"),
    ("hp", 745.6999, "W"),
    ("kWh", 3.6e6, "J"),
    ("Btu/(h*ft^2*degF)", 5.678263, "W/(m^2*K)"),
    ("kJ/(kg*°C)", 1000, "J/(kg*K)"),
    ("barg/s", 1e5, "W/m^3"),
]


@pytest.mark.parametrize(("text", "factor", "si"), FACTORS)
def test_factors(text, factor, si):
    unit = parse_unit(text)
    assert unit.factor == pytest.approx(factor, rel=5e-7)
    assert (si_text(unit.dimension), unit.offset, unit.difference) == (si, 0, False)


@pytest.mark.parametrize(
    ("value", "text", "si"),
    [(25, "°C", 298.15), (25, "deg C", 298.15), (212, "degF", 373.15), (1, "bar(g)", 201325), (0, "psig", 101325)],
)
def test_scales_with_an_offset(value, text, si):
    unit = parse_unit(text)
    assert unit.to_si(value) == pytest.approx(si, rel=1e-15)
    assert unit.from_si(np.array([si, si])) == pytest.approx([value, value])


def test_differences():
    unit = parse_unit("delta_degF")
    assert (unit.difference, unit.to_si(9)) == (True, 5)


def test_conversions_come_out_clean():
    assert [parse_unit("mm").to_si(value) for value in (50, 9, 13)] == [0.05, 0.009, 0.013]
    assert parse_unit("m^3/h").to_si(12) == 12 / 3600
    assert parse_unit("L").factor == 0.001


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("kJ/kg K", "[kJ/(kg*K)]"),
        ("W/m2K", "[W/(m^2*K)]"),
        ("J/mol*K", "[J/(mol*K)]"),
        ("kJ/kgK", "kg*K"),
        ("W/mK", "(m*K)"),
        ("Pas", "Pa*s"),
        ("Nm", "N*m"),
        ("Nm3/h", "kmol"),
        ("ton", "[t]"),
        ("dB", "log10"),
        ("pa", "'Pa'"),
        ("k", "'K'"),
        ("barr", "'bar'"),
        ("m^9^9^9", "plain number"),
        ("((m^9)^9)^9", "limit"),
        ("1000*kg", "numbers"),
        ("Pm^24", "nearer"),
        ("m*" * 200, "fewer"),
    ],
)
def test_refused_with_a_hint(text, hint):
    span = Span(Source("<test>", text), 0, len(text))
    with pytest.raises(InputError) as caught:
        parse_unit(text, span)
    (message,) = caught.value.messages
    assert message.span is span
    assert hint in message.hint


def test_every_listed_unit_is_known():
    listed = {*unit_names._WITH_PREFIXES, *unit_names._WITHOUT_PREFIXES, *unit_names._OWN, *unit_names._COMMON}
    assert all(parse_unit(name).factor for name in sorted(listed - unit_names._REFUSED.keys()))


def test_si_text_parses_back():
    rng = random.Random(4)
    others = [tuple(rng.choice([0, 0, 1, -1, 2, -0.5, 1 / 3]) for _ in DIMENSIONLESS) for _ in range(100)]
    for dimension in [DIMENSIONLESS, *dimensions._FAMILIAR, *others]:
        unit = parse_unit(si_text(dimension))
        assert (unit.dimension, unit.factor) == (dimension, 1)


def test_describe():
    described = [describe(parse_unit(text).dimension) for text in ("bar", "%", "N/m")]
    assert described == ["pressure [Pa]", "no dimension", "[kg/s^2]"]


def test_lookalikes():
    assert "degC" in lookalike_hint("kJ/(kg*C)")
    assert "degF" in lookalike_hint("F")
    assert lookalike_hint("°C") == lookalike_hint("degF") == ""


def test_any_text_gives_a_unit_or_a_message():
    rng = random.Random(5)
    for _ in range(1000):
        with contextlib.suppress(InputError):
            parse_unit("".join(rng.choices([*"mskK()/*^-.0129 %°²_", "degC", "Pa"], k=rng.randint(1, 7))))


def test_the_everyday_symbols_mean_what_they_do_in_pint():
    assert {name: unit_names._from_pint("1", unit_names._pint_name(name)) for name in EVERYDAY} == EVERYDAY


def test_the_library_needs_no_pint(monkeypatch):
    monkeypatch.setattr(unit_names, "_registry", pytest.fail)
    statements = [statement for module in load_text("import process").with_imports() for statement in module.body]
    texts = {node.text for node in walk(*statements) if isinstance(node, UnitText)} - {"SI"}
    assert all(unit_names._look_up.__wrapped__(name) for text in texts for name, _ in powers_of(text))
