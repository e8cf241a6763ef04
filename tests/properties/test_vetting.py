"""The databank's values are checked before they are used, and its gaps are filled."""

import pytest
from running import solved

import flowsheet as fs
from flowsheet.thermo import chemsep, mixtures, pure, vetting


def feed(fluid, state, z=(1,)):
    return solved(f"import process\nfluid f = {fluid}\nunit a = Feed(F = 1 [mol/s], z = {list(z)}, {state})\n")


@pytest.mark.parametrize(("name", "celsius"), [("methylcyclopentane", 71.8), ("phenanthrene", 340), ("o_cresol", 191)])
def test_a_compound_with_a_bad_first_source_boils_where_the_crc_handbook_says(name, celsius):
    result = feed(f"peng_robinson({name})", "P = 1 [atm], vapor_fraction = 0")
    assert result["a.T"] == pytest.approx(celsius + 273.15, rel=0.01)


def test_the_rules_over_all_of_chemseps_compounds_change_few_and_only_for_the_better():
    changed = 0
    for cas in list(chemsep._compounds())[::3]:
        Tc, Pc, omega, Tb = (pure._sources(cas, key) for key in ("Tc", "Pc", "omega", "Tb"))
        if Tc and Pc and omega and (boiling := vetting.boiling_point(Tb, None)):
            chosen = vetting.critical_constants(Tc, Pc, omega, boiling)
            if chosen != (Tc[0], Pc[0], omega[0]):
                changed += 1
                assert vetting.boiling_miss(boiling, *(value for value, _ in chosen)) < 0.06
    assert 0 < changed < 15


def test_a_heat_of_formation_that_no_other_source_shares_gives_way():
    assert vetting.heat_of_formation([(126e3, "one"), (196e3, "two"), (197e3, "three")]) == (196e3, "two")
    assert vetting.heat_of_formation([(126e3, "one"), (196e3, "two")]) == (126e3, "one")


def test_nitrogen_with_octane_has_a_kij_like_its_neighbours():
    heptane, octane, nitrogen = "142-82-5", "111-65-9", "7727-37-9"
    for pair in ((nitrogen, octane), (octane, nitrogen)):
        neighbour = mixtures.pair("ChemSep PR", "kij", nitrogen, heptane)
        assert mixtures.pair("ChemSep PR", "kij", *pair) == pytest.approx(neighbour, abs=0.08)


def test_a_glycol_that_perrys_tables_lack_has_measured_correlations():
    result = feed("ideal(TEG)", "T = 20 [degC], P = 1 [bar]")
    # The CRC Handbook has 1,125 kg/m^3.
    assert result["a.outlet.density"] == pytest.approx(1125, rel=0.01)
    assert not any("estimated" in message["text"] for message in result.messages)


def test_glycerol_has_the_viscosity_of_the_crc_handbook():
    assert feed("ideal(glycerol)", "T = 25 [degC], P = 1 [bar]")["a.outlet.viscosity"] == pytest.approx(0.934, rel=0.08)


def test_a_missing_heat_capacity_is_estimated_with_a_warning():
    result = feed("ideal(propylene_glycol)", "T = 20 [degC], P = 1 [bar]")
    assert any("Joback" in message["text"] for message in result.messages)


@pytest.mark.parametrize(
    ("name", "T", "bar", "viscosity"), [("methane", 288.15, 150, 1.648e-5), ("CO2", 350, 200, 4.8e-5)]
)
def test_a_dense_gas_has_the_viscosity_of_its_reference_correlation(name, T, bar, viscosity):
    result = feed(f"peng_robinson({name})", f"T = {T} [K], P = {bar} [bar]")
    assert result["a.outlet.viscosity"] == pytest.approx(viscosity, rel=0.1)


CHANGE = """
    import process
    fluid real = peng_robinson(methane, propane)
    fluid simple = ideal(nitrogen, C1 = "methane")
    unit feed = Feed(F = 2 [mol/s], z = {}, T = 300 [K], P = 20 [bar])
    unit change = FluidChange(fluid = real, outlet_fluid = simple)
    connect feed.outlet -> change.inlet
"""


def test_a_fluid_change_matches_compounds_and_reports_the_departure_of_the_enthalpy():
    from thermo import PR

    result = solved(CHANGE.format([1, 0]))
    assert list(result["change.outlet.flow"]) == pytest.approx([0, 2])
    assert result["change.Q"] == pytest.approx(-2 * PR(190.564, 4599200, 0.01142, T=300, P=20e5).H_dep_g, rel=1e-3)


def test_a_fluid_change_fails_if_a_compound_would_be_lost():
    with pytest.raises(fs.SolveError, match="propane flows into it"):
        solved(CHANGE.format([0.9, 0.1]))


@pytest.mark.parametrize("method", ["peng_robinson", "srk"])
@pytest.mark.parametrize(
    ("name", "density"), [("water", 998.2), ("ammonia", 610.4), ("decane", 730.3), ("propane", 500.1)]
)
def test_a_cubic_gives_a_liquid_the_density_of_its_reference_equation(method, name, density):
    result = feed(f"{method}({name})", "T = 20 [degC], vapor_fraction = 0")
    assert result["a.outlet.density"] == pytest.approx(density, rel=0.045 if name == "propane" else 0.015)
