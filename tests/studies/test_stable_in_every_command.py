"""Each command starts at one liquid and must find the second. The symmetric Margules liquid gives the answers in closed form."""

import numpy as np
import pytest
from scipy.optimize import brentq

import flowsheet as fs

MODEL = """import process
model MargulesLiquid extends ActivityLiquid
    let _ln_gamma[i in fluid] = fluid.A * (1 - _x[i])^2
end
model margules extends ActivityFluid
    fix liquid = MargulesLiquid, can_split = 1
    param A = 2.6
end
fluid f = margules(methanol, water)
param share = 0.02
unit feed = Feed(F = 1 [mol/s], z = [share, 1 - share], T = 300 [K], P = 2 [bar])
let heavy = feed.outlet.heavy_fraction, lean = feed.outlet.heavy_x[methanol]
"""
LEAN = brentq(lambda x: np.log(x / (1 - x)) - 2.6 * (2 * x - 1), 1e-3, 0.4)


def heavy(share):
    return np.where((share > LEAN + 1e-7) & (share < 1 - LEAN), (1 - LEAN - share) / (1 - 2 * LEAN), 0.0)


def test_solve():
    result = fs.loads(MODEL).solve(set={"share": 0.4})
    assert (result["heavy"], result["lean"]) == pytest.approx((float(heavy(0.4)), LEAN))


def test_sweep():
    cases = fs.loads(MODEL).sweep("share=0.02..0.98:49")
    assert cases["heavy"] == pytest.approx(heavy(cases["share"]))


def test_trace():
    curve = fs.loads(MODEL).trace("share=0.02..0.98")
    assert curve["share"][-1] == pytest.approx(0.98)
    assert curve["heavy"] == pytest.approx(heavy(curve["share"]), abs=1e-6)


def test_optimize():
    result = fs.loads(MODEL + "vary share in 0.01..0.9\nminimize (share - 0.3)^2 + (lean - 0.3)^2").optimize()
    assert (result["share"], result["lean"]) == pytest.approx((0.3, LEAN), abs=1e-6)


def test_fit():
    shares = np.linspace(0.02, 0.6, 12)
    data = {"share": shares, "lean": np.minimum(shares, LEAN)}
    assert fs.loads(MODEL.replace("2.6", "2.3")).fit(data, estimate=["f.A"])["f.A"] == pytest.approx(2.6, rel=1e-6)


def test_simulate():
    """The share rises from 0.02 to 0.98 in one second."""
    text = MODEL.replace("param share = 0.02", "let share = 0.02 + 0.96 * time / 1 [s]")
    run = fs.loads(text + "var got\ninit got = 0\nder(got) = heavy / 1 [s]").simulate(until=1, points=2)
    assert run["got"][-1] == pytest.approx((1 - 2 * LEAN) / 2 / 0.96, rel=1e-5)


def test_a_trace_goes_on_where_an_empty_outlet_starts_to_flow():
    """The first drop of this gas is water, though its empty liquid outlets have been holding hexane."""
    model = fs.loads("""import process
fluid f = peng_robinson(methane, hexane, water)
fix f.kij[methane, water] = 0.5, f.kij[hexane, water] = 0.5
unit feed = Feed(F = 1 [mol/s], z = [0.5, 0.25, 0.25], T = 500 [K], P = 20 [bar])
unit drum = ThreePhaseFlash(T = 420 [K], dP = 0)
connect feed.outlet -> drum.inlet""")
    curve = model.trace("drum.T=430..420 K")
    assert curve["drum.T"][-1] == pytest.approx(420) and curve["drum.heavy.F"][0] == 0 < curve["drum.heavy.F"][-1]
