"""What breaks flowsheets in other tools."""

import numpy as np
import pytest
from properties.oracle import flasher
from running import refusal, solved

import flowsheet as fs

WATER = "import process\nfluid f = ideal(water)\n"
AROMATICS = "import process\nfluid f = ideal(benzene, toluene, o_xylene)\n"
GAS = ("nitrogen", "carbon_dioxide", "methane", "ethane", "propane", "butane", "pentane")
GAS_Z = [0.02, 0.02, 0.8, 0.08, 0.05, 0.02, 0.01]


def texts(result, severity="warning"):
    return " ".join(message["text"] for message in result.messages if message["severity"] == severity)


def through(unit, feed, head=AROMATICS, **options):
    return solved(f"{head}unit feed = Feed({feed})\nunit u = {unit}\nconnect feed.outlet -> u.inlet\n", **options)


def test_a_component_with_no_flow_stays_exactly_absent():
    result = solved(
        AROMATICS
        + """unit feed = Feed(F = 10 [mol/s], z = [0.5, 0.5, 0], P = 1 [atm], vapor_fraction = 0)
        unit u = Column(stages = 12, feed_stage = 6, P = 1 [atm], reflux_ratio = 2, boilup_ratio = 3)
        connect feed.outlet -> u.feed"""
    )
    assert not result["u.x"][:, 2].any() and not result.messages


@pytest.mark.parametrize(
    "unit",
    [
        *["Heater(Q = 0)", "Heater(T = 300 [K])", "Valve(P = 1 [bar])", "Pump(P = 5 [bar])", "Compressor(P = 5 [bar])"],
        *["Pipe(length = 10 [m], diameter = 5 [cm])", "GibbsReactor(T = 800 [K])"],
    ],
)
def test_an_empty_stream_passes_through_with_a_state(unit):
    result = through(unit, "F = 0, z = [0.2, 0.3, 0.5], T = 300 [K], P = 2 [bar]")
    assert result["u.outlet.F"] == 0 and result["u.outlet.z"].sum() == pytest.approx(1)
    assert 299 < result["u.outlet.T"] < 801 and "singular" not in texts(result)


def test_an_absent_phase_has_no_flow_and_can_feed_more_units():
    result = solved(
        AROMATICS
        + """unit feed = Feed(F = 10 [mol/s], z = [0.2, 0.3, 0.5], T = 300 [K], P = 1 [bar])
        unit first = Flash(T = 320 [K], P = 1 [bar])
        unit second = Flash(Q = 0, P = 1 [bar])
        unit tee = Splitter(fraction[1] = 0)
        unit mixer = Mixer(inlets = 3)
        connect feed.outlet -> first.inlet
        connect first.vapor -> second.inlet
        connect first.liquid -> tee.inlet
        connect second.vapor -> mixer.inlet[1]
        connect tee.outlet[1] -> mixer.inlet[2]
        connect tee.outlet[2] -> mixer.inlet[3]"""
    )
    assert (result["first.vapor.F"], result["first.vapor_fraction"], result["second.liquid.F"]) == (0, 0, 0)
    assert (result["mixer.outlet.F"], result["mixer.T"]) == pytest.approx((10, 320))


@pytest.mark.parametrize("method", ["ideal", "peng_robinson"])
def test_phases_appear_and_vanish_from_any_start(method):
    model = fs.loads(
        f"""import process\nfluid f = {method}(propane, hexane)
        unit feed = Feed(F = 1 [mol/s], z = [0.5, 0.5], T = 250 [K], P = 10 [bar])
        unit u = Heater(Q = 0)\nconnect feed.outlet -> u.inlet"""
    )
    thermo, result, fractions = flasher(method, ("propane", "hexane")), None, []
    for Q in (1e3, 5e4, 2e4, 1e3, 2e4, 5e4):
        result = model.solve(set={"u.Q": Q}, start=result)
        fractions.append(result["u.vapor_fraction"])
        assert fractions[-1] == pytest.approx(thermo.flash(T=result["u.T"], P=1e6, zs=[0.5, 0.5]).VF, abs=1e-6)
    assert fractions[:2] == [0, 1] and 0 < fractions[2] < 1


@pytest.mark.parametrize("method", ["ideal", "srk"])
def test_a_pure_fluid_inside_the_dome(method):
    result = through(
        "Valve(P = 2 [bar])",
        "F = 1 [mol/s], P = 12 [bar], vapor_fraction = 0",
        f"import process\nfluid f = {method}(propane)\n",
    )
    thermo = flasher(method, ("propane",))
    expected = thermo.flash(P=2e5, H=thermo.flash(P=12e5, VF=0).H())
    assert (result["u.T"], result["u.vapor_fraction"]) == pytest.approx((expected.T, expected.VF), rel=1e-6)


@pytest.mark.parametrize(
    ("T", "P"), [(235, 85), (230, 86), (225, 80), (245, 95), (235, 100), (260, 98), (215, 68), (285, 60), (400, 200)]
)
def test_near_the_critical_point_the_trivial_root_is_not_taken(T, P):
    head = f"import process\nfluid f = peng_robinson({', '.join(GAS)})\n"
    result = through(f"Heater(T = {T} [K])", f"F = 1 [mol/s], z = {GAS_Z}, T = 320 [K], P = {P} [bar]", head)
    expected = flasher("peng_robinson", GAS).flash(T=T, P=P * 1e5, zs=GAS_Z)
    if len(expected.phases) == 1:
        assert result["u.vapor_fraction"] in (0, 1)
    else:
        lighter = np.argmin([phase.rho_mass() for phase in expected.phases])
        assert result["u.vapor_fraction"] == pytest.approx(expected.betas[lighter], abs=1e-3)


@pytest.mark.parametrize(("T", "P", "fraction"), [(300, 100, 0), (360, 1, 1), (380, 100, 1)])
def test_a_cubic_with_one_root(T, P, fraction):
    result = solved(
        f"import process\nfluid f = peng_robinson(propane)\nunit u = Feed(F = 1 [mol/s], T = {T} [K], P = {P} [bar])"
    )
    assert result["u.vapor_fraction"] == fraction


def test_no_bubble_point_above_the_critical_pressure():
    with pytest.raises(fs.SolveError, match="critical"):
        solved(
            "import process\nfluid f = peng_robinson(propane)\nunit u = Feed(F = 1 [mol/s], vapor_fraction = 0, P = 60 [bar])"
        )


def exchanger(specification, cold="F = 1 [mol/s], T = 300 [K]"):
    return solved(
        f"""import process
        component gas(MW = 40 [g/mol], Tc = 150 [K], Pc = 49 [bar], omega = 0, Cp = 20 [J/(mol*K)])
        fluid f = ideal(gas)
        unit hot = Feed(F = 1 [mol/s], T = 400 [K], P = 1 [bar])
        unit cold = Feed({cold}, P = 1 [bar])
        unit u = HeatExchanger({specification})
        connect hot.outlet -> u.hot_inlet
        connect cold.outlet -> u.cold_inlet"""
    )


@pytest.mark.parametrize("units", [0, 0.1, 3, 99, 1e4])
@pytest.mark.parametrize("ratio", [1, 2])
def test_equal_approaches_and_pinches_follow_the_effectiveness_formula(units, ratio):
    result = exchanger(f"UA = {20 * units} [W/K]", f"F = {ratio} [mol/s], T = 300 [K]")
    decay = np.exp(-units * (1 - 1 / ratio))
    assert result["u.Q"] == pytest.approx(
        2000 * (units / (1 + units) if ratio == 1 else (1 - decay) / (1 - decay / ratio))
    )


def test_an_exchanger_with_an_empty_side():
    result = exchanger("UA = 50 [W/K]", "F = 0, T = 300 [K]")
    assert (result["u.Q"], result["u.hot_outlet.T"], result["u.cold_outlet.T"]) == pytest.approx((0, 400, 300))


@pytest.mark.parametrize("cold", ["F = 1 [mol/s], T = 300 [K]", "F = 3 [mol/s], T = 300 [K]"])
def test_crossing_approaches_are_a_failure_that_says_so(cold):
    with pytest.raises(fs.SolveError, match="cross"):
        exchanger("hot_outlet.T = 290 [K]", cold)


def test_a_cross_inside_a_condenser_is_found():
    result = solved(
        WATER
        + """unit hot = Feed(F = 1 [mol/s], T = 500 [K], P = 1 [bar])
        unit cold = Feed(F = 6 [mol/s], T = 300 [K], P = 10 [bar])
        unit u = HeatExchanger(hot_outlet.T = 340 [K])
        connect hot.outlet -> u.hot_inlet
        connect cold.outlet -> u.cold_inlet"""
    )
    assert result["u.hot_end"] > 0 and "cross inside" in texts(result)


def loop(heater, purge, order=(1, 2)):
    return f"""{WATER}unit feed = Feed(F = 1 [mol/s], T = 300 [K], P = 2 [bar])
        unit mixer = Mixer()
        unit heater = Heater({heater})
        unit tee = Splitter(fraction[1] = {purge})
        connect feed.outlet -> mixer.inlet[{order[0]}]
        connect mixer.outlet -> heater.inlet
        connect heater.outlet -> tee.inlet
        connect tee.outlet[2] -> mixer.inlet[{order[1]}] as recycle"""


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_a_recycle_of_1000_with_no_pressure_change_takes_the_pressure_from_outside(order):
    model = fs.loads(loop("Q = 1 [kW]", 0.001, order))
    result = model.solve()
    assert (result["recycle.F"], result["recycle.P"]) == pytest.approx((999, 2e5))
    assert result["recycle.h"] - result["feed.outlet.h"] == pytest.approx(1000) and not result.messages
    for P in (1e5, 5e5):
        assert model.solve(set={"feed.P": P}, start=result)["recycle.P"] == P


def test_a_recycle_that_loses_pressure_is_an_error_that_says_so():
    message = refusal(loop("T = 320 [K], dP = 0.1 [bar]", 0.5))[0]
    assert "loses pressure" in message["text"] and message["line"] == 4


def test_a_closed_loop_of_two_components():
    result = solved(
        """import process
        fluid f = peng_robinson(propane, butane)
        unit evaporator = Heater(P = 2 [bar], vapor_fraction = 1, Q = 100 [kW])
        unit compressor = Compressor(P = 10 [bar])
        unit condenser = Heater(vapor_fraction = 0)
        unit valve = Valve()
        connect evaporator.outlet -> compressor.inlet as suction
        connect compressor.outlet -> condenser.inlet
        connect condenser.outlet -> valve.inlet
        connect valve.outlet -> evaporator.inlet
        fix suction.z[propane] = 0.7"""
    )
    thermo = flasher("peng_robinson", ("propane", "butane"))
    effect = thermo.flash(P=2e5, VF=1, zs=[0.7, 0.3]).H() - thermo.flash(P=1e6, VF=0, zs=[0.7, 0.3]).H()
    assert result["suction.F"] == pytest.approx(1e5 / effect, rel=1e-6)
    assert "set aside" in texts(result, "note")


def test_a_missing_pair_and_a_second_liquid_are_named():
    feed = "unit u = Feed(F = 1 [mol/s], z = [0.5, 0.5], T = 300 [K], P = 2 [bar])"
    assert "water with benzene" in texts(solved(f"import process\nfluid f = nrtl(water, benzene)\n{feed}"))
    assert "two liquids" in texts(solved(f"import process\nfluid f = unifac(water, benzene, liquids = 1)\n{feed}"))
    assert not solved(f"import process\nfluid f = unifac(water, ethanol)\n{feed}").messages


def test_a_light_gas_by_raoult_warns_and_by_henry_is_right():
    feed = "\nunit u = Feed(F = 1 [mol/s], z = [0.5, 0.5], T = 25 [degC], P = 1.045 [bar])"
    assert "henry = [carbon_dioxide]" in texts(solved("import process\nfluid f = ideal(water, carbon_dioxide)" + feed))
    result = solved("import process\nfluid f = ideal(water, carbon_dioxide, henry = [carbon_dioxide])" + feed)
    # The handbook solubility at 25 °C under 1 atm of the gas.
    assert result["u.outlet.x[carbon_dioxide]"] == pytest.approx(6.15e-4, rel=0.05) and not result.messages
