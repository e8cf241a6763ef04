"""What no other program can be asked: extremes, dissolved gases, the user's own data, and messages."""

import math

import pytest
from properties.oracle import METHODS, R
from properties.phase_models import phases, solved, warnings_of

import flowsheet as fs

LIKE_HEXANE = "component oil(MW = 86.18 [g/mol], Tc = 507.8 [K], Pc = 30.4 [bar], omega = 0.3, Cp = 143 [J/(mol*K)])\n"


def error_of(text):
    with pytest.raises(fs.ModelError) as caught:
        solved(text)
    return next(message["text"] for message in caught.value.messages if message["severity"] == "error")


@pytest.mark.parametrize("method", METHODS[:-1])
def test_values_and_slopes_are_finite_everywhere(method):
    # 647.096 K is where water's correlations end.
    corners = [(T, P) for T in (1, 100, 647.096, 6000) for P in (1e-9, 1e10)]
    states = [(T, P, x) for T, P in corners for x in ([1, 0, 0], [0, 1, 0], [0, 0, 1])]
    slopes = "\n".join(
        f"let slope_{phase}{k}[k in 0..{len(states) - 1}] = diff({phase}[k].s / R + {phase}[k].v / 1 [m^3/mol], {phase}[k].{by})"
        for phase in "L"
        for k, by in enumerate(("T", "x[water]"))
    )
    values = phases(f"{method}(water, butanol, hexane)", states, slopes).values
    assert [name for name, value in values.items() if not name.startswith("f.") and not math.isfinite(value)] == []


def test_heat_capacity_has_no_spike_at_the_end_of_its_range():
    states = [(T, 1e5, [1]) for T in (1499.999, 1500, 1500.001)]
    values = phases("ideal(benzene)", states, "let cp[k in 0..2] = diff(V[k].h, V[k].T)").values
    assert [values["cp[0]"], values["cp[2]"]] == pytest.approx([values["cp[1]"]] * 2)


def test_a_dissolved_gas_follows_henry_s_law_and_leaves_the_solvents_alone():
    states = [(298.15, 1e5, [0.54, 0.36, 0.1]), (298.15, 1e5, [0.6, 0.4, 0]), (298.15, 1e5, [0, 0, 1])]
    result = phases("nrtl(water, ethanol, CO2, henry = [CO2])", states)
    values = result.values
    assert warnings_of(result) == []
    assert math.exp(values["L[0].ln_phi[CO2]"]) == pytest.approx(1640, rel=0.03)
    assert values["L[0].ln_phi[water]"] == pytest.approx(values["L[1].ln_phi[water]"])
    assert values["L[2].h"] - values["V[2].h"] == pytest.approx(-19.6e3, rel=0.01)


def test_corresponding_states_stand_in_for_correlations():
    result = phases("ideal(oil, hexane)", [(320, 1e5, [1, 0]), (320, 1e5, [0, 1])], LIKE_HEXANE)
    values = result.values
    assert warnings_of(result) == []
    assert values["L[0].ln_phi[oil]"] == pytest.approx(values["L[0].ln_phi[hexane]"], abs=0.02)
    latent = [values[f"V[{k}].h"] - values[f"L[{k}].h"] for k in (0, 1)]
    assert latent[0] == pytest.approx(latent[1], rel=0.03)
    assert values["V[0].h"] == pytest.approx(143 * (320 - 298.15))
    for name, tolerance in (("L[{}].v", 0.03), ("V[{}].viscosity", 0.05), ("L[{}].viscosity", 0.3)):
        assert values[name.format(0)] == pytest.approx(values[name.format(1)], rel=tolerance)


def test_own_antoine_constants_and_viscosity():
    own = LIKE_HEXANE.replace(")\n", ", psat_A = 20.7, psat_B = -2700, psat_F = -48.8, mu_liquid = 3 [cP])\n")
    values = phases("ideal(oil)", [(320, 1e5, [1])], own).values
    assert values["L[0].ln_phi[oil]"] == pytest.approx(20.7 - 2700 / (320 - 48.8) - math.log(1e5))
    assert values["L[0].viscosity"] == pytest.approx(3e-3)


def test_a_cubic_says_how_many_roots_it_has():
    values = phases("srk(propane)", [(300, 1e6, [1]), (300, 1e7, [1]), (500, 1e5, [1])]).values
    assert [values[f"V[{k}].one_root"] for k in range(3)] == [0, 1, 1]
    assert [values[f"{phase}[{k}].is_dense"] for phase in "LV" for k in range(3)] == [1, 1, 0, 0, 1, 0]
    assert values["L[2].v"] == pytest.approx(R * 500 / 1e5, rel=0.01)


def test_a_pair_can_be_fitted():
    more = "free f.bij[water, ethanol]\nL[0].ln_gamma[ethanol] = 1.5"
    values = phases("nrtl(water, ethanol)", [(350, 1e5, [1, 0])], more).values
    tau, back = values["f.bij[water,ethanol]"] / 350, values["f.bij[ethanol,water]"] / 350
    assert tau + back * math.exp(-values["f.alpha[water,ethanol]"] * back) == pytest.approx(1.5)


def test_own_subgroups():
    fluid = 'unifac(oil, water, subgroups = ["group_CH3", "group_CH2", "group_H2O"])'
    own = LIKE_HEXANE.replace(")\n", ", count[group_CH3] = 2, count[group_CH2] = 4)\n")
    state = [(300, 1e5, [0.5, 0.5])]
    ours, theirs = phases(fluid, state, own).values, phases("unifac(hexane, water)", state).values
    assert ours["L[0].ln_gamma[water]"] == pytest.approx(theirs["L[0].ln_gamma[water]"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("nrtl(water, isopropanol)", "water with isopropanol"),
        ("srk(methane, ethane)", "methane with ethane"),
        ("unifac(nitrobenzene, acetic_acid)", "group_ACNO2 with group_COOH"),
        ("ideal(hexane, nitrogen, henry = [nitrogen])", "is for water"),
        ("ideal(sulfolane, quinoline, indole)", "no vapour pressure for indole"),
        ("ideal(oxalic_acid)", "taken as constant"),
        ("srk(methane, ethane)\nfix f.kij[ethane, methane] = 0.01", None),
        ("nrtl(water, isopropanol)\nfix f.bij = 100 [K]", None),
        ("unifac(water, methane, henry = [methane])", None),
    ],
)
def test_warnings(text, said):
    found = warnings_of(solved(f"fluid f = {text}"))
    assert any(said in warning for warning in found) if said else found == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("srk(water, CO2, henry = [CO2])", "takes no henry"),
        ("ideal(CO2, henry = [CO2])", "no solvent"),
        ('ideal(water, henry = ["argon"])', "not one of the components"),
        ("unifac(water, hydrogen)", "no groups for hydrogen"),
        ('unifac(water, ethanol, subgroups = ["group_H2O", "group_OH"])', "lacks some of those in ethanol"),
        ("ideal(oil)\ncomponent oil(MW = -1 [g/mol])", "above zero"),
        (
            "ideal(water, trimethyl_phosphate)\nvar T ~ 300 [K]\n"
            "unit V = f.vapor(fluid = f, T = T, P = 1 [bar], x = [0, 1])\nV.h = 0",
            "no Cp.constant for trimethyl_phosphate",
        ),
    ],
)
def test_refusals(text, said):
    assert said in error_of(f"fluid f = {text}")
