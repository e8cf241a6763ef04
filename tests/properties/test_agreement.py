"""Each method gives what `thermo` gives from the same tables."""

import math

import pytest
from properties import oracle
from properties.phase_models import phases

POLAR = ["ethanol", "water", "methanol", "acetone"]
POLAR_STATES = [(350, 1e5, [0.3, 0.4, 0.2, 0.1]), (290, 5e3, [0, 0.99, 0.01, 0]), (450, 2e6, [1, 0, 0, 0])]
GASES = ["nitrogen", "argon", "carbon_dioxide", "propane", "hydrogen"]
GAS_STATES = [
    (250, 5e5, [0.01, 0.01, 0.1, 0.88, 0]),
    (400, 2e7, [0.3, 0.1, 0.2, 0.1, 0.3]),
    (200, 10, [0, 0, 0, 1, 0]),
]
CASES = [
    *((method, POLAR, POLAR_STATES) for method in oracle.METHODS[:5]),
    *((method, GASES, GAS_STATES) for method in oracle.METHODS[5:]),
    # Wagner's equation, the two series, and a polynomial for Cp.
    ("ideal", ["glycerol", "styrene"], [(300, 1e5, [0.4, 0.6]), (560, 1e6, [0.9, 0.1])]),
]


@pytest.mark.parametrize(("method", "names", "states"), CASES, ids=[f"{case[0]}-{case[1][0]}" for case in CASES])
def test_phases_agree_with_thermo(method, names, states):
    values = phases(
        f"{method}({', '.join(names)})", states, "fix f.volume_shift = 0" * (method in oracle.METHODS[5:])
    ).values
    flasher = oracle.flasher(method, names)
    for k, (T, P, x) in enumerate(states):
        for unit, model in ((f"L[{k}]", flasher.liquid), (f"V[{k}]", flasher.gas)):
            phase = model.to(T=T, P=P, zs=[max(fraction, 1e-30) for fraction in x])
            assert [values[f"{unit}.ln_phi[{name}]"] for name in names] == pytest.approx(phase.lnphis(), 1e-8, 1e-10)
            assert values[f"{unit}.h"] == pytest.approx(oracle.enthalpy(flasher, phase), 1e-8)
            assert values[f"{unit}.s"] == pytest.approx(oracle.entropy(flasher, phase), 1e-8)
            assert values[f"{unit}.v"] == pytest.approx(phase.V(), 1e-8)


def test_correlations_go_on_past_both_ends_as_in_thermo():
    names, states = ["hydrogen", "benzene"], [(300, 1e5, [0.5, 0.5]), (12, 1e5, [0.5, 0.5]), (2500, 1e5, [0.5, 0.5])]
    values, flasher = phases("ideal(hydrogen, benzene)", states).values, oracle.flasher("ideal", names)
    for k, (T, P, x) in enumerate(states):
        liquid, gas = (model.to(T=T, P=P, zs=x) for model in (flasher.liquid, flasher.gas))
        assert [values[f"L[{k}].ln_phi[{name}]"] for name in names] == pytest.approx(liquid.lnphis(), 1e-6)
        assert values[f"V[{k}].h"] == pytest.approx(oracle.enthalpy(flasher, gas), 1e-8)
        assert values[f"V[{k}].s"] == pytest.approx(oracle.entropy(flasher, gas), 1e-8)


@pytest.mark.parametrize("method", ["ideal", "nrtl", "peng_robinson"])
@pytest.mark.parametrize("names", [["methanol"], ["methanol", "water"]], ids=len)
def test_a_flash_by_the_oracle_is_an_equilibrium_of_our_phases(method, names):
    flasher = oracle.flasher(method, names)
    flash = flasher.flash(P=1e5, VF=0.5, zs=[1 / len(names)] * len(names))
    x, y = flash.liquid0.zs, flash.gas.zs
    values = phases(f"{method}({', '.join(names)})", [(flash.T, 1e5, x), (flash.T, 1e5, y)]).values
    for name, in_liquid, in_gas in zip(names, x, y, strict=True):
        ln_K = values[f"L[0].ln_phi[{name}]"] - values[f"V[1].ln_phi[{name}]"]
        assert ln_K == pytest.approx(math.log(in_gas / in_liquid), abs=1e-6)
    assert (values["L[0].h"] + values["V[1].h"]) / 2 == pytest.approx(oracle.enthalpy(flasher, flash))
