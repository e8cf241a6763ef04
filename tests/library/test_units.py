"""Each unit, against a closed form or another library."""

import math

import numpy as np
import pytest
import random_plants
from fluids.friction import Colebrook
from properties.oracle import flasher
from running import ROOT, command, refusal, solved
from scipy import optimize

import flowsheet as fs

ISOMERS = """import process
fluid f = ideal(butane, isobutane, nitrogen)
reaction r: butane -> isobutane
model FirstOrder extends Kinetics
    rate[r] = 0.5 [1/s] * concentration[butane]
end
unit feed = Feed(F = 10 [mol/s], z = [0.9, 0.1, 0], T = 400 [K], P = 1 [bar])
"""
TO_UNIT = "\nconnect feed.outlet -> u.inlet\n"


@pytest.mark.parametrize("seed", range(10))
def test_random_plants_agree_with_thermo(seed):
    case, solve_and_check = random_plants.case_of(seed)
    solve_and_check(case)
    assert case.text


def test_a_feed_by_mass_and_its_fractions_normalised():
    head = "import process\nfluid f = ideal(water, ethanol)\nunit u = Feed(T = 300 [K], P = 1 [bar], {})"
    result = solved(head.format("mass_flow = 2 [kg/s], w = [25, 75]"))
    assert result["u.flow"] == pytest.approx([0.5 / 0.018015, 1.5 / 0.046068], rel=1e-4) and not result.messages
    assert solved(head.format("flow = [1, 3] [mol/s]"))["u.outlet.z"] == pytest.approx([0.25, 0.75])
    assert "sum to 0.9" in solved(head.format("F = 5 [mol/s], z = [0.5, 0.4]")).messages[0]["text"]


def test_separator():
    result = solved(ISOMERS + "unit u = Separator(recovery = {butane: 0.1, isobutane: 1})" + TO_UNIT)
    assert result["u.top.flow"] == pytest.approx([0.9, 1, 0]) and result["u.bottom.flow"] == pytest.approx([8.1, 0, 0])


@pytest.mark.parametrize(("unit", "ratio", "share"), [("Compressor", 4, 1 / 0.8), ("Turbine", 0.25, 0.8)])
def test_machines_on_a_monatomic_gas_by_pressure_and_by_work(unit, ratio, share):
    head = f"import process\nfluid f = ideal(argon)\nunit feed = Feed(F = 2 [mol/s], T = 600 [K], P = 4 [bar])\nunit u = {unit}(efficiency = 0.8, "
    work = 2 * 2.5 * 8.314462618 * 600 * (ratio**0.4 - 1) * share
    assert solved(f"{head}P = {4 * ratio} [bar]){TO_UNIT}")["u.W"] == pytest.approx(work, rel=1e-4)
    assert solved(f"{head}W = {work} [W]){TO_UNIT}")["u.P"] == pytest.approx(4e5 * ratio, rel=1e-3)


@pytest.mark.parametrize("flow", [0.02, 3])
def test_pipe(flow):
    result = solved(
        f"import process\nfluid f = ideal(water)\nunit feed = Feed(mass_flow = {flow} [kg/s], T = 20 [degC], P = 5 [bar])\n"
        "unit u = Pipe(length = 120 [m], diameter = 50 [mm], rise = 10 [m])" + TO_UNIT
    )
    velocity = flow / 998.2 / (math.pi * 0.025**2)
    Re = 998.2 * velocity * 0.05 / result["feed.outlet.viscosity"]
    friction = (64 / Re if Re < 2000 else Colebrook(Re, 0.046 / 50)) * 2400 * 998.2 * velocity**2 / 2
    assert result["u.dP"] == pytest.approx(friction + 998.2 * 9.80665 * 10, rel=3e-3)


def test_reactions_by_conversion_of_another_key_and_by_extent():
    result = solved(
        """import process
        fluid f = ideal(methane, oxygen, carbon_monoxide, carbon_dioxide, water)
        reaction full: methane + 2 oxygen -> carbon_dioxide + 2 water
        reaction part: methane + 3/2 oxygen -> carbon_monoxide + 2 water
        unit feed = Feed(flow = {methane: 4, oxygen: 6} [mol/s], T = 400 [K], P = 1 [bar])
        unit u = Reactor(reactions = [full, part], key[full] = oxygen, conversion[full] = 0.5, extent[part] = 2 [mol/s], T = 900 [K])"""
        + TO_UNIT
    )
    assert result["u.outlet.flow"] == pytest.approx([0.5, 0, 2, 1.5, 7], abs=1e-12)
    assert result["u.conversion[part]"] == pytest.approx(0.5)


def test_a_reaction_that_runs_out_of_a_reactant_fails_by_name():
    with pytest.raises(fs.SolveError, match="more butane"):
        solved(ISOMERS + "unit u = Reactor(reactions = [r], extent = 20 [mol/s], T = 400 [K])" + TO_UNIT)


@pytest.mark.parametrize(("unit", "left"), [("CSTR", lambda Da: 1 / (1 + Da)), ("PFR", lambda Da: math.exp(-Da))])
def test_first_order_kinetics_forwards_and_sized(unit, left):
    Da = 0.5 * 2 / (10 * 8.314462618 * 400 / 1e5)
    text = f"{ISOMERS}unit u = {unit}(reactions = [r], kinetics = FirstOrder, T = 400 [K], {{}}){TO_UNIT}"
    assert solved(text.replace("{}", "volume = 2 [m^3]"))["u.outlet.z[butane]"] == pytest.approx(
        0.9 * left(Da), rel=1e-5
    )
    assert solved(text.replace("{}", f"outlet.z[butane] = {0.9 * left(Da)}"))["u.volume"] == pytest.approx(2, rel=1e-5)


def test_equilibrium_of_isomers_with_an_element_absent():
    result = solved(ISOMERS + "unit u = GibbsReactor(Q = 0)" + TO_UNIT)
    T, formation, entropy = result["u.T"], result["f.Hf"], result["f.S0"]
    # The isomers' heat capacities are nearly the same.
    K = math.exp(((entropy[1] - entropy[0]) - (formation[1] - formation[0]) / T) / 8.314)
    assert result["u.outlet.z"] == pytest.approx([1 / (1 + K), K / (1 + K), 0], rel=0.03) and T > 400


def test_a_dilute_absorber_follows_kremser():
    result = solved(
        """import process
        fluid f = ideal(water, nitrogen, carbon_dioxide, henry = [nitrogen, carbon_dioxide])
        unit gas = Feed(F = 1 [mol/s], z = [0.00317, 0.99682, 1e-5], T = 25 [degC], P = 10 [bar])
        unit wash = Feed(F = 200 [mol/s], z = [1, 0, 0], T = 25 [degC], P = 10 [bar])
        unit u = Absorber(stages = 5, P = 10 [bar])
        connect gas.outlet -> u.gas_inlet
        connect wash.outlet -> u.liquid_inlet"""
    )
    A = 200 / result["u.stage[3].K[carbon_dioxide]"]
    assert result["u.gas_outlet.flow[carbon_dioxide]"] == pytest.approx(1e-5 * (A - 1) / (A**6 - 1), rel=0.03)


def test_a_column_near_total_reflux_follows_fenske_and_its_options_balance():
    head = """import process
        fluid f = ideal(benzene, toluene)
        unit feed = Feed(F = 10 [mol/s], z = [0.5, 0.5], P = 1 [atm], vapor_fraction = 0)
        connect feed.outlet -> u.feed
        unit u = Column(stages = 9, feed_stage = 5, P = 1 [atm], distillate.F = 5 [mol/s], """
    result = solved(head + "reflux_ratio = 1e4)")
    odds, K = result["u.x"][:, 0] / result["u.x"][:, 1], result["u.stage.K"]
    assert odds[0] / odds[-1] == pytest.approx(np.prod(K[1:, 0] / K[1:, 1]), rel=2e-3)
    result = solved(
        head
        + """reflux_ratio = 3, efficiency = 0.7, condenser = "partial", side_feeds = 1, side_feed_stage = [3],
            side_draws = 1, side_draw_stage = [7], side_draw_phase = "vapor", side_draw[1].F = 1 [mol/s])
        unit more = Feed(F = 2 [mol/s], z = [0.8, 0.2], T = 300 [K], P = 1 [atm])
        connect more.outlet -> u.side_feed[1]"""
    )
    y, ideal = result["u.y"][:, 0], result["u.stage.K"][:, 0] * result["u.x"][:, 0]
    assert (y[3] - y[4]) / (ideal[3] - y[4]) == pytest.approx(0.7)
    assert result["u.bottoms.F"] == pytest.approx(6) and not result.messages


def test_flashes_on_the_refrigerant_give_the_cycle():
    result, thermo = fs.load(ROOT / "examples/refrigeration.fs").solve(), flasher("peng_robinson", ("propane",))
    suction, liquid = thermo.flash(T=248.15, VF=1), thermo.flash(T=311.15, VF=0)
    T = optimize.brentq(lambda T: thermo.flash(T=T, P=liquid.P).S() - suction.S(), 312, 400)
    work = (thermo.flash(T=T, P=liquid.P).H() - suction.H()) / 0.75
    assert result["coefficient_of_performance"] == pytest.approx((suction.H() - liquid.H()) / work, rel=1e-6)


def test_different_fluids_cannot_be_connected():
    (message,) = refusal(ISOMERS + "fluid other = ideal(water)\nunit u = Heater(fluid = other, Q = 0)" + TO_UNIT)
    assert "f and other" in message["text"] and message["line"] == 10


def test_the_audit_catches_a_unit_that_loses_material():
    leak = "model Leak\nport in inlet: Stream\nport out outlet: Stream\nfor c in f\noutlet.flow[c] = 0.9 * inlet.flow[c]\nend\n"
    result = solved(f"{ISOMERS}{leak}outlet.T = inlet.T\noutlet.P = inlet.P\nend\nunit u = Leak(){TO_UNIT}")
    assert "mass_flow is out" in result.messages[0]["text"]
    assert result.to_dict()["audit"][-1]["error"] == pytest.approx(0.1 / 1.9)


def test_the_report_is_a_stream_table_in_the_users_units():
    lines = command("solve", ROOT / "examples/flash.fs")[1].splitlines()
    assert lines[0].split() == ["Streams", "feed.outlet", "drum.vapor", "drum.liquid"]
    assert ["T", "degC", "25", "95", "95"] in [line.split() for line in lines] and len(lines) < 30


def test_a_specification_that_the_first_guess_does_not_feel():
    """Above its dew point, no temperature of the cooler changes the gas."""
    result = solved("""
        import process
        fluid gas = ideal(pentane, octane)
        unit feed = Feed(F = 1 [mol/s], w = [0.7, 0.3], T = 120 [degC], P = 1 [bar])
        unit blower = Compressor(ratio = 1.5), cooler = Heater(), drum = Flash(Q = 0, dP = 0)
        connect feed.outlet -> blower.inlet
        connect blower.outlet -> cooler.inlet
        connect cooler.outlet -> drum.inlet
        fix drum.vapor.w[octane] = 0.1
        """)
    y = 0.1 / 114.229 / (0.1 / 114.229 + 0.9 / 72.149)
    assert (result["drum.vapor.z[octane]"], result["drum.P"]) == pytest.approx((y, 1.5e5), rel=1e-4)
    assert result["drum.vapor.volume_flow"] == pytest.approx(
        result["drum.vapor.F"] * 8.31446 * result["cooler.T"] / 1.5e5
    )


def test_an_approach_is_shown_as_a_difference():
    result = solved("""
        import process
        fluid w = ideal(water)
        unit a = Feed(F = 1 [mol/s], T = 80 [degC], P = 2 [bar]), b = Feed(F = 2 [mol/s], T = 20 [degC], P = 2 [bar])
        unit hx = HeatExchanger(cold_end = 10 [K])
        connect a.outlet -> hx.hot_inlet
        connect b.outlet -> hx.cold_inlet
        """)
    assert "cold_end = 10 K" in result.table() and "30 degC" in result.table("hx.hot_outlet.T")
