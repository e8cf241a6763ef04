"""What a study gets from `Dynamics.run`."""

import numpy as np
import pytest

from flowsheet.api.compilation import setting_of
from flowsheet.compiler.lookup import find
from flowsheet.language.loader import load_text
from flowsheet.studies.dynamics.simulation import Dynamics

TIMES = np.linspace(0, 4, 5)


def sensitivities(text, output, **parameters):
    settings = tuple(setting_of(name, value, "<set>")._replace(live=True) for name, value in parameters.items())
    dynamics = Dynamics(load_text(text), settings)
    system = dynamics.system
    outputs = find(system, output)[0].ravel()
    slots = np.concatenate([inputs[0].slots for inputs in system.inputs])
    y, dy = dynamics.run(system.start.values.copy(), TIMES, outputs, slots)
    return np.c_[y, dy[:, 0]].T


def test_through_an_init_an_algebraic_unknown_and_a_let():
    text = "param k, a\nvar x, r\ninit x = a^2\nr = k*x\nder(x) = -r\nlet y = k*r"
    y = 0.25 * 9 * np.exp(-0.5 * TIMES)
    assert sensitivities(text, "y", k=0.5, a=3) == pytest.approx(np.array([y, y * (4 - TIMES), y * 2 / 3]), abs=2e-8)


def test_through_a_steady_start_and_the_time_of_a_step():
    text = "param u, delay\nvar x\nder(x) = (if time > delay then 0 else u) - x"
    x = 2 * np.exp(-np.maximum(TIMES - 1.5, 0))
    expected = np.array([x, x / 2, x * (TIMES > 1.5)])
    assert sensitivities(text, "x", u=2, delay=1.5) == pytest.approx(expected, abs=2e-8)


def test_through_a_switch_on_a_state():
    text = "param k\nvar x\ninit x = 0\nder(x) = if x < 1 then k else 3"
    assert sensitivities(text, "x", k=2)[:, -1] == pytest.approx([11.5, 0.75], rel=1e-8)


def test_a_run_that_fails_is_silent(capfd):
    assert np.isnan(sensitivities("param k\nvar x\ninit x = 1\nder(x) = k*x^2", "x", k=1)).all()
    assert capfd.readouterr() == ("", "")
