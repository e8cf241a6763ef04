"""No reported state has a phase below its tangent plane, whatever the method and whatever is given."""

import numpy as np
import pytest
from properties import oracle
from properties.tangent_plane import MIXTURES, Fluid, feeds, random_states
from running import solved
from scipy.optimize import brentq


def faults(fluid, result, count, random):
    return [fault for k in range(count) if (fault := fluid.fault(result, f"s{k}.outlet", random))]


@pytest.mark.parametrize("method", oracle.METHODS)
def test_states_at_a_temperature_and_pressure_are_stable(method):
    random = np.random.default_rng(1)
    for mixture in {"peng_robinson": (0, 1, 2), "srk": (3,), "nrtl": (0, 1), "wilson": (2,)}.get(method, (1,)):
        names, temperatures, pressures = MIXTURES[method][mixture]
        fluid = Fluid(method, names)
        result = solved(fluid.text + feeds(random_states(names, temperatures, pressures, 4, random)))
        assert not faults(fluid, result, 4, random)


@pytest.mark.parametrize(
    ("method", "mixture", "given"),
    [
        ("peng_robinson", 0, ("P", "h")),
        ("peng_robinson", 1, ("P", "s")),
        ("srk", 2, ("T", "v")),
        ("unifac", 0, ("P", "h")),
    ],
)
def test_any_two_properties_give_back_the_state(method, mixture, given):
    random = np.random.default_rng(2)
    names, temperatures, pressures = MIXTURES[method][mixture]
    fluid, states = Fluid(method, names), random_states(names, temperatures, pressures, 4, random)
    first = solved(fluid.text + feeds(states))
    again = [{"z": state["z"], **{n: first[f"s{k}.outlet.{n}"] for n in given}} for k, state in enumerate(states)]
    result = solved(fluid.text + feeds(again))
    for k, state in enumerate(states):
        assert (result[f"s{k}.T"], result[f"s{k}.P"]) == pytest.approx((state["T"], state["P"]), rel=1e-6)
    assert not faults(fluid, result, 4, random)


@pytest.mark.parametrize(
    ("method", "names", "z", "P"),
    [
        ("peng_robinson", ["methane", "propane", "water"], [0.9, 0.0995, 0.0005], 40e5),
        ("peng_robinson", ["methane", "propane"], [0.85, 0.15], 90e5),
        ("unifac", ["toluene", "water"], [0.2, 0.8], 1e5),
    ],
)
def test_a_dew_point_is_the_hottest_state_with_a_drop(method, names, z, P):
    fluid, random = Fluid(method, names), np.random.default_rng(3)
    dew = solved(fluid.text + feeds([{"z": z, "P": P, "vapor_fraction": 1}]))["s0.T"]

    def distance(T):
        return fluid.lowest_distance(T, P, fluid.ln_f(fluid.flasher.gas, T, P, np.array(z)), random)

    assert distance(dew - 0.3) < -1e-7
    assert min(distance(dew + above) for above in (0.05, 5, 30)) > -1e-8


def test_a_binary_stays_at_its_three_phase_temperature_while_it_boils():
    """Hexane and water hardly mix, so they boil where their vapour pressures add up to P."""
    fluid = Fluid("unifac", ["hexane", "water"])
    pressures = fluid.flasher.correlations.VaporPressures
    expected = brentq(lambda T: sum(pressure(T) for pressure in pressures) - 1e5, 300, 370)
    ends = solved(fluid.text + feeds([{"z": [0.5, 0.5], "P": 1e5, "T": expected + step} for step in (-1, 1)]))
    between = np.linspace(ends["s0.outlet.h"], ends["s1.outlet.h"], 5)[1:-1]
    result = solved(fluid.text + feeds([{"z": [0.5, 0.5], "P": 1e5, "h": h} for h in between]))
    assert [result[f"s{k}.T"] for k in range(3)] == pytest.approx([expected] * 3, abs=0.1)
    assert 0 < result["s0.vapor_fraction"] < result["s1.vapor_fraction"] < result["s2.vapor_fraction"] < 1
    assert not faults(fluid, result, 3, np.random.default_rng(4))
