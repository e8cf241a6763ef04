"""The column's own method, against dense algebra and against closed forms at a constant relative volatility."""

import numpy as np
import pytest
from scipy.optimize import brentq

from flowsheet.equilibrium.cascade import Cascade, End, Held, Profile
from flowsheet.equilibrium.column_profile import ProfileSearch
from flowsheet.equilibrium.mesh import holland_theta

ALPHA, LATENT_HEAT = np.array([4.0, 2.0, 1.0]), 3e4


def ln_K(arguments):
    return np.log(ALPHA)[:, None] + 3600 * (1 / 380 - 1 / arguments[0])


def liquid(arguments):
    return np.vstack([ln_K(arguments), 0 * arguments[0], 1e-4 + 0 * arguments[0]])


def vapor(arguments):
    return np.array([[0, 0, 0, LATENT_HEAT, 0.03]]).T + 0 * arguments[0]


def column(stages, reflux, distillate):
    """A boiling feed of 30, 30 and 40 to the middle. With no sensible heat, the molar overflow is constant."""
    fed, none = np.zeros((stages, 3)), np.zeros(stages)
    fed[stages // 2] = 30, 30, 40
    ends = End(Held.RATIO, reflux, distillate, 0), End(Held.PRODUCT, 1, 100 - distillate, 0)
    return Cascade((liquid, vapor), ln_K, none[:0], none + 1e5, fed, none, none, none, none, none + 1, *ends, True)


def products(cascade):
    with np.errstate(all="ignore"):
        mesh = (search := ProfileSearch(cascade)).run()
    assert search.tries[-1].succeeded
    return mesh, mesh.liquid.flows[0] * mesh.liquid.draw[0], mesh.liquid.flows[-1]


@pytest.mark.parametrize("seed", range(5))
def test_the_component_balances_are_those_of_a_dense_solve(seed):
    rng, cascade = np.random.default_rng(seed), column(9, 2, 30)
    profile = Profile(np.zeros(9), rng.normal(size=(9, 3)), rng.random(9), rng.random(9))
    for c, S in enumerate(np.exp(profile.ln_S).T):
        matrix = np.diag(1 + profile.liquid_draw + S * (1 + profile.vapor_draw)) - np.eye(9, k=-1) - np.diag(S[1:], 1)
        np.testing.assert_allclose(cascade.liquid_flows(profile)[:, c], np.linalg.solve(matrix, cascade.fed[:, c]))


@pytest.mark.parametrize("seed", range(5))
def test_theta_is_the_root_of_hollands_function(seed):
    d, b = 10 ** np.random.default_rng(seed).uniform(-6, 1, (2, 5))
    expected = brentq(lambda t: ((d + b) / (1 + np.exp(t) * b / d)).sum() - 0.4 * (d + b).sum(), -60, 60)
    assert holland_theta(d, b, 0.4)[0] == pytest.approx(expected, abs=1e-7)


def test_near_total_reflux_the_split_is_fenskes():
    _, d, b = products(column(12, 1e7, 45))
    np.testing.assert_allclose(np.diff(np.log(d / b)), -11 * np.log(2), rtol=1e-4)


@pytest.mark.parametrize("stages", [20, 300])
def test_a_cut_exactly_between_two_components_lies_on_the_operating_lines(stages):
    mesh, d, b = products(column(stages, 4, 30))
    x, y, above = mesh.liquid.x, mesh.vapor.x, stages // 2
    np.testing.assert_allclose(y, ALPHA * x / (x @ ALPHA)[:, None], rtol=1e-6)
    np.testing.assert_allclose(150 * y[1 : above + 1], 120 * x[:above] + d, rtol=1e-6)
    assert b[0] == pytest.approx(d[1:].sum(), rel=1e-6, abs=1e-11)
