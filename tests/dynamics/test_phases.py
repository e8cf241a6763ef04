"""Phases that appear and vanish between the reported times."""

import numpy as np
import pytest
from properties.oracle import flasher
from scipy.optimize import brentq

import flowsheet as fs

DRUM = """import process
fluid mix = peng_robinson(methane, propane, pentane)
param drop = 70 [K]
unit feed = Feed(F = 10 [mol/s], z = [0.9, 0.09, 0.01], T = 320 [K], P = 60 [bar])
unit drum = Flash(P = 60 [bar], T = 320 [K] - drop * sin(pi * time / 1000 [s]))
connect feed.outlet -> drum.inlet
var collected ~ 1 [mol]
init collected = 0 [mol]
der(collected) = drum.liquid.F
"""


def test_a_gas_that_is_cooled_and_warmed_again_leaves_its_condensate():
    """The answer is a Gauss quadrature over thermo's flashes."""
    gas, z = flasher("peng_robinson", ["methane", "propane", "pentane"]), [0.9, 0.09, 0.01]

    def liquid(time):
        return 10 * (1 - gas.flash(T=320 - 70 * np.sin(np.pi * time / 1000), P=60e5, zs=z).VF)

    dew = brentq(lambda time: (liquid(time) > 0) - 0.5, 0, 500, xtol=1e-3)
    points, weights = np.polynomial.legendre.leggauss(12)
    expected = (500 - dew) * weights @ [liquid(dew + (500 - dew) * (point + 1) / 2) for point in points]
    assert fs.loads(DRUM).simulate(until=1000, points=2)["collected"][-1] == pytest.approx(expected, rel=1e-4)


def test_a_check_that_holds_only_between_the_reported_times_stops_the_run():
    model = fs.loads("""
model Tank
    var level, inflow
    guess inflow = level
    init level = 0
    der(level) = inflow / 1 [s]
    inflow = cos(time / 1 [s])
    fail "it overflows" if level > 0.5
end
unit tank = Tank()
""")
    with pytest.raises(fs.SolveError, match=r"time 0\.5235.*overflows"):
        model.simulate(until=3, points=2)
