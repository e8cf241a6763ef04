"""Plants with columns inside recycles start from no guess, and say what is wrong when they cannot."""

import math

import pytest
from running import solved

import flowsheet as fs

SCRUBBER = """
    import process
    fluid mix = nrtl(acetone, water, N2, henry = [N2])
    unit air = Feed(F = 500 [kmol/h], z = [0.03, 0.015, 0.955], T = 30 [degC], P = 1 [bar])
    unit makeup = Feed(F = 40 [kmol/h], z = {water: 1}, T = 20 [degC], P = 1 [bar])
    unit scrubber = Absorber(stages = 4, P = 1 [bar])
    unit still = Column(stages = 10, feed_stage = 6, P = 1 [bar], condenser = "partial",
        distillate.z[acetone] = 0.9, bottoms.z[acetone] = 1e-5)
    unit tee = Splitter()
    unit mixer = Mixer()
    unit cooler = Heater(T = 25 [degC])
    connect air.outlet -> scrubber.gas_inlet
    connect scrubber.liquid_outlet -> still.feed
    connect still.bottoms -> tee.inlet
    connect tee.outlet[2] -> mixer.inlet[1]
    connect makeup.outlet -> mixer.inlet[2]
    connect mixer.outlet -> cooler.inlet
    connect cooler.outlet -> scrubber.liquid_inlet
    scrubber.gas_outlet.flow[acetone] = 0.05 * air.flow[acetone]
"""


def test_a_solvent_loop_meets_its_purities_before_its_recovery():
    result = solved(SCRUBBER)
    recovered = 0.9 * result["still.distillate.F"] + 1e-5 * result["tee.outlet[1].F"]
    assert recovered == pytest.approx(0.95 * 0.03 * 500 / 3.6)


def test_a_recycle_that_is_nothing_like_the_first_feed():
    result = solved("""
        import process
        fluid f = ideal(E = "ethylene", B = "benzene", EB = "ethylbenzene")
        reaction r: E + B -> EB
        unit ethylene = Feed(F = 10 [mol/s], z = {E: 1}, T = 320 [K], P = 1 [atm])
        unit benzene = Feed(z = {B: 1}, T = 320 [K], P = 1 [atm])
        unit mixer = Mixer(inlets = 3)
        unit reactor = Reactor(reactions = [r], conversion[r] = 0.9999, T = 360 [K])
        unit column = Column(stages = 10, feed_stage = 5, P = 1 [atm], distillate.z[EB] = 0.002, bottoms.z[B] = 0.002)
        connect ethylene.outlet -> mixer.inlet[1]
        connect benzene.outlet -> mixer.inlet[2]
        connect mixer.outlet -> reactor.inlet
        connect reactor.outlet -> column.feed
        connect column.distillate -> mixer.inlet[3]
        benzene.F + column.distillate.F = 30 [mol/s]
    """)
    assert result["benzene.F"] == pytest.approx(10 / 0.998)


def test_a_reactor_that_ignites_on_the_way_to_its_volume():
    result = solved("""
        import process
        fluid f = peng_robinson(E = "ethylene", B = "benzene", EB = "ethylbenzene")
        reaction r: E + B -> EB
        model Alkylation extends Kinetics
            rate[r] = 0.004 [m^3/(kmol*s)] * exp(8555 [K] * (1 / 434 [K] - 1 / T)) * concentration[E] * concentration[B]
        end
        unit feed = Feed(F = 2000 [kmol/h], z = [0.15, 0.85, 0], T = 350 [K], P = 20 [atm])
        unit tank = CSTR(reactions = [r], kinetics = Alkylation, volume = 50 [m^3], Q = 0)
        connect feed.outlet -> tank.inlet
    """)
    ethylene, benzene, _ = result["tank.outlet.z"] / result["tank.outlet.v"]
    rate = 4e-6 * math.exp(8555 * (1 / 434 - 1 / result["tank.T"])) * ethylene * benzene
    assert 0.15 * 2000 / 3.6 - result["tank.outlet.flow[E]"] == pytest.approx(50 * rate)


def test_recoveries_of_keys_that_the_usual_column_does_not_part():
    result = solved("""
        import process
        fluid f = ideal(pentane, hexane, octane)
        unit feed = Feed(F = 100 [mol/s], z = [0.05, 0.1, 0.85], P = 1 [bar], vapor_fraction = 0)
        unit column = Column(stages = 20, feed_stage = 10, P = 1 [bar])
        connect feed.outlet -> column.feed
        column.distillate.flow[pentane] = 0.99 * feed.flow[pentane]
        column.bottoms.flow[hexane] = 0.99 * feed.flow[hexane]
    """)
    assert result["column.distillate.F"] == pytest.approx(0.99 * 5 + 0.01 * 10, rel=1e-4)


def test_purities_whose_cut_is_far_from_the_usual_one():
    result = solved("""
        import process
        fluid mix = nrtl(acetone, methanol, water)
        unit feed = Feed(F = 50 [mol/s], z = [0.5, 0.5, 0], T = 320 [K], P = 1 [atm])
        unit solvent = Feed(F = 150 [mol/s], z = [0, 0, 1], T = 320 [K], P = 1 [atm])
        unit column = Column(stages = 24, feed_stage = 16, side_feeds = 1, side_feed_stage = [8], P = 1 [atm],
            distillate.z[acetone] = 0.95, bottoms.z[acetone] = 0.001)
        connect feed.outlet -> column.feed
        connect solvent.outlet -> column.side_feed[1]
    """)
    assert result["column.distillate.F"] == pytest.approx((25 - 0.001 * 200) / (0.95 - 0.001))


def test_a_check_inside_a_loop_that_has_not_closed_does_not_hide_the_failure():
    with pytest.raises(fs.SolveError, match="grows without limit"):
        solved("""
            import process
            fluid f = ideal(benzene)
            model Watched extends Heater
                fail "too much flows" if inlet.F > 100 [mol/s]
            end
            unit feed = Feed(F = 1 [mol/s], z = [1], T = 300 [K], P = 1 [bar])
            unit mixer = Mixer()
            unit heater = Watched(T = 300 [K])
            unit tee = Splitter(fraction[1] = 0)
            connect feed.outlet -> mixer.inlet[1]
            connect mixer.outlet -> heater.inlet
            connect heater.outlet -> tee.inlet
            connect tee.outlet[2] -> mixer.inlet[2]
        """)


def test_a_short_column_splits_the_faintest_trace_as_it_does_a_plain_one():
    model = """
        import process
        fluid f = ideal(ethylene, ethylbenzene, decane)
        unit feed = Feed(F = 100 [mol/s], z = [{}, 0.7, 0.3], T = 380 [K], P = 1 [bar])
        unit c = Column(stages = 10, feed_stage = 3, P = 0.1 [bar], reflux_ratio = 2, bottoms.z[ethylbenzene] = 0.01)
        connect feed.outlet -> c.feed
    """
    plain, faint = (solved(model.format(z))["c.bottoms.z[ethylene]"] / z for z in (1e-12, 1e-140))
    assert faint == pytest.approx(plain, rel=1e-4, abs=0)


def test_a_still_whose_feed_is_far_hotter_than_its_bubble_point():
    result = solved("""
        import process
        fluid f = peng_robinson(methane, propane, butane, decane)
        unit feed = Feed(F = 2527 [kmol/h], z = [0.16, 0.032, 0.016, 0.792], T = 400 [K], P = 8 [bar])
        unit still = Column(stages = 12, feed_stage = 6, condenser = "partial", P = 8 [bar], reflux_ratio = 0.02,
            distillate.F = 530 [kmol/h])
        connect feed.outlet -> still.feed
    """)
    assert result["still.distillate.z[methane]"] == pytest.approx(0.16 * 2527 / 530, rel=1e-4)
