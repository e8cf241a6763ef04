"""Whole plants with no guesses, each of a kind that is hard to start. The checks are overall balances or tabulated data."""

import pytest
from random_designs import ColumnDraw
from running import ROOT, solved

import flowsheet as fs


def plant(name):
    return fs.load(ROOT / "tests" / "plants" / f"{name}.fs").solve()


def test_a_steam_cycle_whose_condenser_sets_the_last_turbines_pressure():
    result = plant("rankine")
    assert result["boiler.Q"] + result["reheat.Q"] + result["cond.Q"] == pytest.approx(100e6)
    # Steam tables give 6.63 kPa at 38 °C, and Peng-Robinson about 13 % less.
    assert result["t3.P"] == pytest.approx(6630, rel=0.2)


def test_two_closed_circuits_that_only_a_duty_joins():
    result = plant("cascade_refrigeration")
    work = sum(result[f"k{k}.W"] for k in (1, 2, 3))
    assert -result["cond.Q"] == pytest.approx(500e3 + work)
    assert 500e3 / work < 178.15 / (313.15 - 178.15), "Carnot's limit"


def test_a_make_up_that_follows_from_the_circulation_further_on():
    result = plant("glycol_loop")
    lost = sum(result[f"{stream}.flow[teg]"] for stream in ("con.gas_outlet", "drum.vapor", "still.distillate"))
    assert result["mk.F"] == pytest.approx(lost, rel=1e-6)
    assert result["con.gas_outlet.z[water]"] < result["gas.outlet.z[water]"]


def test_strippers_that_are_fed_on_their_first_stage():
    result = plant("butanol_water")
    assert result.value("cb.bottoms.F", "kmol/h") == pytest.approx((40 - 0.6429) / (0.999017 - 0.006429))


def test_a_feed_in_a_ratio_to_a_stream_in_a_recycle():
    result = plant("styrene")
    assert result["steam.F"] == pytest.approx(14 * result["m1.outlet.F"])
    assert result["rx.outlet.flow[styrene]"] - result["rx.inlet.flow[styrene]"] == pytest.approx(
        0.45 * result["rx.inlet.flow[ethylbenzene]"]
    )


def test_a_mixer_whose_enthalpy_falls_where_a_binary_has_three_phases():
    result = solved("""
        import process
        fluid f = peng_robinson(water, ethylbenzene)
        fix f.kij[water, ethylbenzene] = 0.5
        unit oil = Feed(F = 2 [mol/s], z = [0, 1], T = 25 [degC], P = 1 [atm])
        unit steam = Feed(F = 1 [mol/s], z = [1, 0], T = 720 [degC], P = 1 [atm])
        unit mixer = Mixer()
        connect oil.outlet -> mixer.inlet[1]
        connect steam.outlet -> mixer.inlet[2]
    """)
    # Their heterogeneous azeotrope boils at 92 °C (CRC Handbook).
    assert result.value("mixer.T", "degC") == pytest.approx(92, abs=1.5)


@pytest.mark.parametrize("seed", [2, 4, 6, 8])
def test_a_design_leads_back_to_the_rating_that_it_was_made_from(seed):
    draw = ColumnDraw(seed)
    rated = solved(draw.text(draw.rating))
    assert solved(draw.text(draw.design(rated)))["column.distillate.F"] == pytest.approx(rated["column.distillate.F"])


def test_a_unit_of_ones_own_that_ignites_is_followed_in_pseudo_time():
    result = solved("""
        import process
        fluid f = peng_robinson(A = "propylene", B = "benzene", C = "cumene")
        reaction r: A + B -> C
        model Tank extends InLine
            var extent ~ 1 [mol/s]
            let k = 9.4e-6 [m^6/(mol*s)] * exp(11000 [K] * (1 / 430 [K] - 1 / T))
            extent = k * outlet.z[A] * outlet.z[B] / outlet.v^2
            outlet.F = inlet.F - extent
            for c in fluid
                outlet.flow[c] = inlet.flow[c] + r.nu[c] * extent
            end
            outlet.P = inlet.P
            outlet.energy_flow = inlet.energy_flow
        end
        unit feed = Feed(F = 30 [mol/s], z = [0.234, 0.766, 0], T = 384.4 [K], P = 16.1 [bar])
        unit tank = Tank()
        connect feed.outlet -> tank.inlet
    """)
    assert "pseudo-transient" in [attempt["method"] for attempt in result.to_dict()["initialisation"]]
    assert 0.5 * 7.02 < result["tank.extent"] < 7.02, "the ignited state, at which most of the propylene reacts"


def test_a_drum_at_a_given_temperature_and_duty_finds_its_pressure_with_a_liquid_that_cannot_split():
    model = """
        import process
        fluid f = wilson(acetone, methanol, water)
        unit feed = Feed(F = 100 [mol/s], z = [0.37, 0.35, 0.28], P = 1.18 [bar], T = 347 [K])
        unit drum = Flash(T = 337.7 [K], {})
        connect feed.outlet -> drum.inlet
    """
    rated = solved(model.format("vapor_fraction = 0.2"))
    assert solved(model.format(f"Q = {rated['drum.Q']} [W]"))["drum.P"] == pytest.approx(rated["drum.P"])


def test_a_recycle_that_is_dry_at_the_first_guess_of_its_heater():
    result = solved("""
        import process
        fluid f = ideal(pentane, cyclohexane)
        unit feed = Feed(F = 100 [mol/s], z = [0.864, 0.136], P = 1.92 [bar], T = 311.75 [K])
        unit mixer = Mixer()
        unit heater = Heater()
        unit drum = Flash(P = 1.92 [bar], Q = 0)
        unit tee = Splitter(fraction[1] = 0.15)
        unit blower = Compressor(P = 2.3 [bar])
        connect feed.outlet -> mixer.inlet[2]
        connect mixer.outlet -> heater.inlet
        connect heater.outlet -> drum.inlet
        connect drum.vapor -> tee.inlet
        connect tee.outlet[2] -> blower.inlet
        connect blower.outlet -> mixer.inlet[1]
        drum.vapor.F = 4.7 * feed.F
    """)
    assert result["drum.liquid.F"] == pytest.approx(100 - 0.15 * 470)
