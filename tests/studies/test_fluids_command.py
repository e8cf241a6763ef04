"""`flowsheet fluids`, against measurements, closed forms and `thermo`."""

import math
import re

import numpy as np
import pytest
import thermo
from properties.oracle import flasher
from running import command, command_json
from scipy.optimize import brentq, fsolve

MARGULES = """
model MargulesLiquid extends ActivityLiquid
    let _ln_gamma[i in fluid] = fluid.A * (1 - _x[i])^2 / _T
end
model margules extends ActivityFluid
    fix liquid = MargulesLiquid, can_split = 1
    param A = 0
end
fluid mix = margules(toluene, octane)
"""


@pytest.fixture
def model(tmp_path):
    def written(text):
        (tmp_path / "model.fs").write_text("import process\n" + text + "\n")
        return tmp_path / "model.fs"

    return written


@pytest.fixture
def surveyed(model):
    def first_fluid(text, *words):
        status, content = command_json("fluids", model(text), *words)
        assert (status, content["status"]) == (0, "ok"), content["messages"]
        return content["fluids"][0] | {"messages": " ".join(one["text"] for one in content["messages"])}

    return first_fluid


def fugacities(phase, T, P, x):
    return np.array(phase.to(T=T, P=P, zs=[x, 1 - x]).fugacities())


@pytest.mark.parametrize(
    ("method", "names", "kind", "measured_T", "measured_x"),
    [
        ("nrtl", ("ethanol", "water"), "minimum", 351.3, 0.894),
        ("wilson", ("ethanol", "water"), "minimum", 351.3, 0.894),
        ("uniquac", ("ethanol", "water"), "minimum", 351.3, 0.894),
        ("unifac", ("acetone", "chloroform"), "maximum", 337.6, 0.35),
    ],
)
def test_an_azeotrope(surveyed, method, names, kind, measured_T, measured_x):
    (pair,) = surveyed(f"fluid mix = {method}({', '.join(names)})")["pairs"]
    (point,), oracle = pair["azeotropes"], flasher(method, names)
    assert (point["kind"], pair["miscibility_gaps"]) == (kind, [])
    assert point["T"] == pytest.approx(measured_T, abs=0.5) and point["y"] == pytest.approx(measured_x, abs=0.035)
    for line in [point, *pair["tie_lines"]]:
        liquid = fugacities(oracle.liquid, line["T"], 101325, line["x"][0])
        assert liquid / 101325 == pytest.approx([line["y"], 1 - line["y"]], abs=1e-6)


def test_a_heterogeneous_azeotrope(surveyed):
    (pair,) = surveyed("fluid mix = nrtl(water, butanol)")["pairs"]
    (point,), liquid = pair["azeotropes"], flasher("nrtl", ("water", "butanol")).liquid

    def errors(unknowns):
        one, other = (fugacities(liquid, unknowns[0], 101325, x) / 101325 for x in unknowns[1:])
        return [*(one - other), one.sum() - 1]

    assert [point["T"], *point["x"]] == pytest.approx(fsolve(errors, [366, 0.6, 0.98]), rel=1e-6)
    # It is measured at 92.7 °C, with 0.75 water in the vapour.
    assert point["kind"] == "heterogeneous" and point["y"] == pytest.approx(0.75, abs=0.02)
    assert point["T"] == pytest.approx(365.85, abs=0.5)
    for line in pair["tie_lines"]:
        assert (line["y"] is None) == (line["T"] < point["T"]) or abs(line["T"] - point["T"]) < 0.05


@pytest.mark.parametrize("oil", ["decane", "benzene"])
def test_liquids_that_hardly_mix_boil_where_their_vapour_pressures_sum_to_the_pressure(surveyed, oil):
    (pair,) = surveyed(f"fluid mix = unifac(water, {oil})")["pairs"]
    assert pair["complete"]
    pressures = flasher("ideal", ("water", oil)).correlations.VaporPressures
    expected = brentq(lambda T: sum(one(T) for one in pressures) - 101325, 300, 400)
    assert [point["T"] for point in pair["azeotropes"]] == pytest.approx([expected], abs=0.2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fix mix.A = 640", ()),
        ("", ("--set", "mix.A=640")),
        ("var a ~ 500\na^2 = 640^2\nfix mix.A = a", ()),
    ],
    ids=["fixed", "set", "solved for"],
)
def test_a_users_method_has_its_params_and_its_critical_solution_temperature(surveyed, text, words):
    (pair,) = surveyed(MARGULES + text, *words)["pairs"]
    ((coldest, hottest),) = pair["miscibility_gaps"]
    # Margules's liquids mix above A/2, and below it ln(x / (1 - x)) = A/T (2x - 1).
    assert hottest["T"] == pytest.approx(320, abs=0.05)
    x = coldest["x"][0]
    assert math.log(x / (1 - x)) == pytest.approx(640 / coldest["T"] * (2 * x - 1)) and x < 0.3


def test_a_param_that_has_no_solution_is_shown_at_its_guess(surveyed):
    fluid = surveyed(MARGULES + "var a ~ 500\na^2 = -1\nfix mix.A = a")
    assert "is shown at the guess of" in fluid["messages"]


def test_a_dissolved_gas_follows_henrys_law_and_two_gases_are_no_pair(surveyed):
    fluid = surveyed("fluid soda = ideal(water, CO2, nitrogen, henry = [CO2, nitrogen])")
    assert [pair["components"] for pair in fluid["pairs"]] == [["CO2", "water"], ["nitrogen", "water"]]
    (line,) = (line for line in fluid["pairs"][0]["tie_lines"] if line["T"] == 298.15)
    # 1 atm of CO2 dissolves to a mole fraction of 6.1e-4 at 25 °C, and water's vapour pressure is 3.17 kPa.
    assert line["x"][0] / line["y"] == pytest.approx(6.1e-4, rel=0.1)
    assert 1 - line["y"] == pytest.approx(3170 / 101325, rel=0.01)


def test_a_pair_above_both_critical_pressures(surveyed):
    (pair,) = surveyed("fluid gas = peng_robinson(methane, butane)", "--pressure", "80 bar")["pairs"]
    oracle, lines = flasher("peng_robinson", ("methane", "butane")), pair["tie_lines"]
    assert (pair["boiling_points"], pair["azeotropes"], pair["miscibility_gaps"]) == ([None, None], [], [])
    for line in lines:
        liquid = fugacities(oracle.liquid, line["T"], 80e5, line["x"][0])
        assert liquid == pytest.approx(fugacities(oracle.gas, line["T"], 80e5, line["y"]), rel=1e-7)
    # The region closes at a critical point at each end.
    assert all(0 < line["y"] - line["x"][0] < 0.02 for line in (lines[0], lines[-1]))


def test_an_envelope_goes_through_its_critical_point(surveyed):
    names, z = ("methane", "ethane", "butane"), [0.7, 0.2, 0.1]
    text = f"fluid gas = peng_robinson({', '.join(names)})\nunit well = Feed(z = {z}, T = 300 [K], P = 30 [bar])"
    (feed,), oracle = surveyed(text, "--components", "ethane,butane")["feeds"], flasher("peng_robinson", names)
    assert (feed["T"], feed["P"], feed["complete"]) == (300, 30e5, True)
    assert sorted(curve["kind"] for curve in feed["curves"]) == ["bubble", "dew"]
    expected = {kind: oracle.flash(P=30e5, VF=VF, zs=z).T for kind, VF in (("dew", 1), ("bubble", 0))}
    assert {point["kind"]: point["T"] for point in feed["at_pressure"]} == pytest.approx(expected, abs=1e-3)
    points = {point["kind"]: (point["T"], point["P"]) for point in feed["points"]}

    def phases(T, P):
        return oracle.flash(T=T, P=P, zs=z).phase_count

    (T, P), (hottest, at) = points["cricondenbar"], points["cricondentherm"]
    assert [phases(T, 0.998 * P), phases(hottest - 0.1, at)] == [2, 2]
    assert {phases(T + dT, 1.002 * P) for dT in (-3, 0, 3)} | {
        phases(hottest + 0.1, k * at) for k in (0.9, 1, 1.1)
    } == {1}
    # Just below the critical pressure, a colder mixture is mostly liquid and a warmer one mostly vapour.
    T, P = points["critical point"]
    lighter = [
        min(zip((p.rho_mass() for p in s.phases), s.betas, strict=True))[1]
        for s in (oracle.flash(T=T + dT, P=0.985 * P, zs=z) for dT in (-1.5, 1.5))
    ]
    assert lighter[0] < 0.5 < lighter[1]


def test_a_wet_gas_has_a_water_dew_line(surveyed):
    names, z, kij = (
        ("methane", "heptane", "water"),
        [0.975, 0.02, 0.005],
        [[0, 0.04, 0.5], [0.04, 0, 0.5], [0.5, 0.5, 0]],
    )
    text = f"""fluid gas = peng_robinson({", ".join(names)})
    fix gas.kij[methane, heptane] = 0.04, gas.kij[methane, water] = 0.5, gas.kij[heptane, water] = 0.5
    unit well = Feed(z = {z}, T = 300 [K], P = 20 [bar])"""
    (feed,), two = surveyed(text, "--components", "methane,water")["feeds"], flasher("peng_robinson", names, kij)
    oracle = thermo.FlashVLN(two.constants, two.correlations, liquids=[two.liquid] * 2, gas=two.gas)
    dew, water_dew = feed["at_pressure"][:2]
    assert (dew["kind"], water_dew["kind"]) == ("dew", "water dew")
    counts = [
        oracle.flash(T=point["T"] + dT, P=20e5, zs=z).phase_count for point in (dew, water_dew) for dT in (0.1, -0.1)
    ]
    assert counts == [1, 2, 2, 3]


def test_a_pure_feed_boils_up_to_its_critical_point(surveyed):
    fluid = surveyed("fluid f = srk(propane)\nunit feed = Feed(z = [1], vapor_fraction = 0.3, P = 10 [bar])")
    (feed,), oracle = fluid["feeds"], flasher("srk", ("propane",))
    boiling = oracle.flash(P=10e5, VF=0.3).T
    assert [feed["T"], feed["at_pressure"][0]["T"]] == pytest.approx([boiling] * 2, abs=0.01)
    (point,) = feed["points"]
    assert [point["T"], point["P"]] == pytest.approx([oracle.constants.Tcs[0], oracle.constants.Pcs[0]], rel=2e-4)


@pytest.mark.parametrize(
    "drum",
    ["", "T = 300 [K], P = 1 [bar], Q = 0", "P = 1 [bar], vapor.z[benzene] = 0.99"],
    ids=["few", "many", "fails"],
)
def test_a_model_that_cannot_be_solved_has_its_feeds(surveyed, drum):
    fluid = surveyed(f"""fluid f = ideal(benzene, toluene)
    unit feed = Feed(flow = [3, 1] [mol/s], T = 300 [K], P = 2 [bar]), drum = Flash({drum})
    connect feed.outlet -> drum.inlet""")
    assert fluid["P"] == 2e5 and fluid["feeds"][0]["z"] == pytest.approx([0.75, 0.25], abs=1e-6)


def test_a_feed_that_the_plant_decides_is_solved_for(surveyed):
    text = """fluid f = ideal(benzene, toluene)
    unit feed = Feed(F = 1 [mol/s], z = [1, 1], P = 2 [bar]), heater = Heater(Q = 0, T = 320 [K])
    connect feed.outlet -> heater.inlet
    """
    assert surveyed(text)["feeds"][0]["T"] == pytest.approx(320)
    fluid = surveyed(text + "unit other = Feed()")
    assert fluid["feeds"][0]["T"] is None and "no envelope for other" in fluid["messages"]


def test_of_many_components_the_scarce_ones_are_left_out_and_named(surveyed):
    names = "pentane, hexane, heptane, octane, nonane, decane, benzene, toluene, cyclohexane"
    fluid = surveyed(
        f"fluid f = ideal({names})\nunit feed = Feed(z = [2, 1, 2, 2, 2, 2, 2, 2, 2], T = 300 [K], P = 1 [bar])"
    )
    assert len(fluid["pairs"]) == 28 and "left out: hexane" in fluid["messages"]
    assert not any(pair["azeotropes"] or pair["miscibility_gaps"] for pair in fluid["pairs"])


def test_the_page_and_the_summary(model, tmp_path):
    path = model("fluid mix = nrtl(water, butanol, benzene, liquids = 1) # <script>").rename(tmp_path / "a&'b.fs")
    status, out, _ = command("fluids", path, "-o", tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text("utf-8")
    assert status == 0 and text.count("<svg") == 3 and "<script" not in text and "a&amp;&#x27;b.fs" in text
    for shown in (" ".join(out.split()), text):
        assert re.search("eterogeneous azeotrope at 366.1. K", shown) and "because liquids = 1" in shown
        assert "n ideal solution, because" in shown


@pytest.mark.parametrize(
    ("text", "words", "said"),
    [
        ("", (), "has no fluid"),
        ("fluid f = ideal(benzene, liquids = 3)", (), "either 1 or 2"),
        ("fluid f = ideal(benzene)", ("--pressure", "2"), "needs a unit"),
        ("fluid f = ideal(benzene)", ("--pressure", "0 bar"), "above zero"),
        ("fluid f = ideal(benzene)", ("--components", "benzene,tolune"), "not a component"),
        ("fluid f = ideal(benzene)", ("-o", "page.csv"), ".html or .json"),
    ],
)
def test_wrong_input(model, text, words, said):
    status, _, errors = command("fluids", model(text), *words)
    assert status == 2 and said in errors
