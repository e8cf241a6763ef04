"""The units that part two liquids, and what the others do with them."""

import numpy as np
import pytest
from properties.tangent_plane import Fluid
from running import refusal, solved

import flowsheet as fs

WET = "import process\nfluid f = unifac(toluene, water)\n"
COLD = "F = 10 [mol/s], T = 300 [K], P = 2 [bar]"


def said(result):
    return " ".join(message["text"] for message in result.messages)


def through(unit, z, head=WET, feed=COLD):
    return solved(f"{head}unit feed = Feed({feed}, z = {z})\nunit u = {unit}\nconnect feed.outlet -> u.inlet\n")


def failure(run, *arguments, **options):
    with pytest.raises(fs.SolveError) as caught:
        run(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("other", "z", "port"),
    [
        ("toluene", [0.9995, 0.0005], "light"),
        ("toluene", [0, 1], "heavy"),
        ("chloroform", [0.9995, 0.0005], "heavy"),
        ("chloroform", [1e-6, 1 - 1e-6], "light"),
    ],
)
def test_a_lone_liquid_leaves_by_the_port_it_would_take_beside_a_second(other, z, port):
    result = through("Decanter(Q = 0)", z, WET.replace("toluene", other))
    assert result[f"u.{port}.F"] == pytest.approx(10) and result["u.light.F"] * result["u.heavy.F"] == 0


def test_a_decanter_that_boils_names_the_unit_to_use():
    assert "ThreePhaseFlash" in failure(through, "Decanter(T = 400 [K])", [0.5, 0.5])


@pytest.mark.parametrize(
    ("unit", "outlet"),
    [
        ("Splitter(fraction[1] = 0.3)", "outlet[2]"),
        ("Flash(Q = 0, dP = 0)", "liquid"),
        ("Pump(P = 2.01 [bar])", "outlet"),
    ],
)
def test_two_liquids_pass_through_a_unit(unit, outlet):
    result = through(unit, [0.4, 0.6])
    assert result[f"u.{outlet}.heavy_fraction"] == pytest.approx(0.6, abs=0.002)
    assert result[f"u.{outlet}.h"] == pytest.approx(result["feed.outlet.h"], abs=0.1) and not said(result)


def test_a_third_liquid_gets_a_warning():
    result = solved(f"""import process
        fluid f = nrtl(water, hexane, nitromethane)
        fix f.aij = [[0, 4, 4], [4, 0, 4], [4, 4, 0]], f.bij = 0 [K], f.alpha = 0.2
        unit feed = Feed({COLD}, z = [0.3, 0.3, 0.4])""")
    assert "third liquid" in said(result)


@pytest.mark.parametrize(
    ("fluid", "z", "T", "is_frozen"),
    [
        # Water melts at 273.15 K, and 30 mol % of methanol keeps it liquid to about 230 K.
        ("unifac(toluene, water)", [0.5, 0.5], 268, True),
        ("unifac(methanol, water)", [0.3, 0.7], 255, False),
        # The frost point of gas with 100 ppm of water at 2 bar is 237 K.
        ("peng_robinson(nitrogen, water)", [0.9999, 0.0001], 245, False),
        ("peng_robinson(nitrogen, water)", [0.9999, 0.0001], 228, True),
    ],
)
def test_ice_gets_a_warning_only_where_it_forms(fluid, z, T, is_frozen):
    result = solved(f"import process\nfluid f = {fluid}\nunit a = Feed({COLD.replace('300', str(T))}, z = {z})")
    assert ("water would freeze" in said(result)) == is_frozen


def extracted(light, heavy, fluid="unifac(toluene, acetone, water)"):
    return f"""import process
        fluid f = {fluid}
        unit light = Feed({COLD}, z = {light})
        unit heavy = Feed({COLD}, z = {heavy})
        unit tower = Extractor(stages = 4, P = 2 [bar])
        connect light.outlet -> tower.light_inlet
        connect heavy.outlet -> tower.heavy_inlet"""


def test_a_dilute_solute_is_extracted_as_kremser_says():
    result = solved(extracted([1, 0, 0], [0, 1e-5, 1 - 1e-5]).replace("F = 10", "F = 2", 1))
    ratio = result["tower.light_x"][1, 1] / result["tower.heavy_x"][1, 1]
    factor = ratio * result["tower.light_flow"][1] / result["tower.heavy_flow"][1]
    left = result["tower.heavy_outlet.flow[acetone]"] / 1e-4
    assert left == pytest.approx((factor - 1) / (factor**5 - 1), rel=0.01)


def test_an_extractor_of_liquids_that_mix_says_so():
    assert "only one liquid" in failure(solved, extracted([0, 1, 0], [0, 0.1, 0.9]))
    (message,) = refusal(extracted([1, 0, 0], [0, 0.1, 0.9], "ideal(toluene, acetone, water)"))[:1]
    assert "never forms two liquids" in message["text"]


def test_the_liquid_on_every_stage_of_a_wet_column_is_stable():
    fluid, random = Fluid("unifac", ["water", "butanol"]), np.random.default_rng(0)
    result = solved(f"""{fluid.text}
        unit feed = Feed(F = 10 [mol/s], z = [0.3, 0.7], P = 1 [bar], vapor_fraction = 0)
        unit u = Column(stages = 8, feed_stage = 4, P = 1 [bar], reflux_ratio = 2, distillate.F = 3.5 [mol/s])
        connect feed.outlet -> u.feed""")
    assert result["u.heavy_fraction"][0] > 0.05 and result["u.heavy_fraction"][-1] == 0
    assert not fluid.fault(result, "u.distillate", random)
    for T, y in zip(result["u.T"][1:], result["u.y"][1:], strict=True):
        assert fluid.lowest_distance(T, 1e5, fluid.ln_f(fluid.flasher.gas, T, 1e5, y), random) > -1e-6
