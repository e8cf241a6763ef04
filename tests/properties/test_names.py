import pytest
from running import command, command_json

from flowsheet.diagnostics import InputError
from flowsheet.thermo.abbreviations import REFRIGERANTS, refrigerant_atoms, refrigerant_number
from flowsheet.thermo.compounds import find_compound, own_compound
from flowsheet.thermo.data import look_up
from flowsheet.thermo.formulas import atoms_of, independent_elements


@pytest.mark.parametrize(
    ("text", "cas"),
    [
        ("carbon_dioxide", "124-38-9"),
        ("o_xylene", "95-47-6"),
        ("methyl_tert_butyl_ether", "1634-04-4"),
        ("butanol", "71-36-3"),
        ("Water", "7732-18-5"),
        ("64-17-5", "64-17-5"),
        ("CO2", "124-38-9"),
        ("CO", "630-08-0"),
        ("H2", "1333-74-0"),
        ("NH3", "7664-41-7"),
        ("h2o", "7732-18-5"),
        ("Ar", "7440-37-1"),
    ],
)
def test_a_name_finds_its_compound(text, cas):
    assert find_compound(text, is_bare=True).cas == cas


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("xylene", "'m-xylene'"),
        ("2-butene", "'cis-2-butene'"),
        ("C2H6O", "'ethanol'"),
        ("C1", "single atom"),
        ("Co", "cobalt"),
        ("PG", "abbreviation"),
        ("natural gas", "mixture"),
        ("air", "mixture"),
        (" ", "empty"),
        ("watr", "did you mean 'water'"),
    ],
)
def test_a_guess_is_refused(text, said):
    with pytest.raises(InputError) as caught:
        find_compound(text, is_bare=False)
    assert said in caught.value.messages[0].text + caught.value.messages[0].hint


def test_formulas():
    assert atoms_of("Ca(OH)2") == {"Ca": 1, "O": 2, "H": 2}
    assert atoms_of("CH1.8O0.5") == {"C": 1, "H": 1.8, "O": 0.5}
    for text in ("C(H", "CH)", "(2C)", "c2", "2H", "C H"):
        with pytest.raises(InputError):
            own_compound("oil", text)


def test_elements_in_a_fixed_ratio_have_one_balance():
    assert independent_elements([atoms_of(formula) for formula in ("C2H4", "C4H8", "N2")]) == ("C", "N")


@pytest.mark.parametrize(
    ("name", "key"), [("water", "density_series.A"), ("helium", "cp.A"), ("styrene", "cp.A"), ("deuterium", "MW")]
)
def test_gaps_in_the_first_table_are_filled(name, key):
    assert look_up(key, (find_compound(name, is_bare=True),), ()).value


def test_estimated_constants_are_refused():
    import chemicals

    compound = find_compound("1,2-dimethoxypropane", is_bare=False)
    keys = [key for key in ("Tc", "Pc", "omega") if getattr(chemicals, key)(compound.cas) is not None]
    assert any(look_up(key, (compound,), ()).value is None for key in keys)


def test_components_shows_values_and_sources():
    status, content = command_json("components", "carbon", "dioxide")
    held = content["component"]
    assert (status, held["cas"], held["constants"]["Tc"]["value"]) == (0, "124-38-9", pytest.approx(304.13, 1e-4))
    assert held["correlations"]["vapour pressure"]["source"] == "Perry's Handbook"
    assert "Perry's Handbook" in command("components", "CO2")[1]


def test_components_lists_near_matches():
    status, content = command_json("components", "xylene")
    assert (status, content["status"]) == (0, "near")
    assert {"o-xylene", "m-xylene", "p-xylene"} <= {match["name"] for match in content["matches"]}
    assert command_json("components", "qqqqzz")[0] == command("components", "")[0] == 2


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("MDEA", "C5H13NO2"),
        ("thf", "C4H8O"),
        ("nC5", "C5H12"),
        ("R744", "CO2"),
        ("R125", "C2HF5"),
        ("R-134a", "C2H2F4"),
    ],
)
def test_an_engineers_short_name_finds_its_compound(text, formula):
    assert find_compound(text, is_bare=False).formula == formula


def test_each_halocarbons_formula_is_the_one_that_its_number_stands_for():
    for name in REFRIGERANTS:
        if not 600 <= (number := refrigerant_number(f"R{name}")) < 1000:
            assert dict(find_compound(f"R{name}", is_bare=False).atoms) == refrigerant_atoms(number), name


@pytest.mark.parametrize(
    ("text", "said"), [("dichloroethylene", "could be any"), ("sulfur", "single atoms"), ("R410A", "mixture")]
)
def test_a_name_that_would_bring_the_wrong_data_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        find_compound(text, is_bare=False)
