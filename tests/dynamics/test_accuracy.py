"""Runs against closed forms and SciPy."""

import numpy as np
import pytest
from running import ROOT
from scipy.integrate import solve_ivp

import flowsheet as fs


def run(text, until, points=11):
    return fs.loads(text).simulate(until, points)


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e15])
@pytest.mark.parametrize("clock", [1e-9, 1e6])
def test_any_scale(scale, clock):
    text = f"var a, b\ninit a = {scale}, b = 0\n{clock}*der(a) = -a\n{clock}*der(b) = a^2/{scale}"
    result = run(text, 10 * clock)
    t = result.time / clock
    assert result["a"] == close(scale * np.exp(-t))
    assert result["b"] == close(scale * (1 - np.exp(-2 * t)) / 2)


def test_a_long_decay_keeps_its_relative_accuracy():
    result = run("var x\ninit x = 1\nder(x) = -x", 20)
    assert result["x"] == close(np.exp(-result.time))


def test_a_tiny_state_that_starts_from_nothing():
    result = run("var x\ninit x = 0\nder(x) = 1e-18*sin(time)", 5)
    assert result["x"] == close(1e-18 * (1 - np.cos(result.time)))


def test_stiff_system_with_an_algebraic_equation():
    text = (
        "var a, b, c\ninit a = 1, b = 0\nder(a) = -0.04*a + 1e4*b*c\nder(b) = 0.04*a - 1e4*b*c - 3e7*b^2\na + b + c = 1"
    )
    result = run(text, 40, 5)
    assert [result["a"][-1], result["b"][-1]] == close([0.7158270687, 9.185534765e-06], 1e-7)


def test_batch_reactor_agrees_with_scipy():
    def rates(_, y):
        a, b, temperature = y
        speed = np.exp(6000 * (1 / 323.15 - 1 / temperature))
        first = 0.05 * speed * a
        return -first, first - 0.01 * speed * b, 15 * first - 0.1 * (temperature - 323.15)

    result = fs.load(ROOT / "examples/dynamics/batch_reactor.fs").simulate("1 h", 7)
    exact = solve_ivp(rates, (0, 60), [2, 0, 313.15], "DOP853", result.time / 60, rtol=1e-12, atol=1e-14).y
    assert np.array([result.value("A", "mol/L"), result.value("B", "mol/L"), result["T"]]) == close(exact)


def test_controller_saturates_and_reaches_its_set_point():
    result = fs.load(ROOT / "examples/dynamics/pi_controller.fs").simulate("2 h", 121)
    assert result.value("T", "degC")[[0, 4, -1]] == close([50, 50, 60])
    assert result["duty"].max() == close(120e3)


def test_large_system_with_a_shared_sum():
    text = "var x[1..2000]\ninit x = 0\nlet s = sum(x)\nfor i in 1..2000\nder(x[i]) = 1 - x[i] - s/2000\nend"
    result = run(text, 2, 3)
    assert result["x"][:, 7] == close((1 - np.exp(-2 * result.time)) / 2)


@pytest.mark.parametrize("start", ["init h = 2", "init V = 8"])
def test_der_of_a_let(start):
    result = run(f"var h in 0..inf\nlet V = h^3, r = der(h)\n{start}\nder(V) = -1", 7)
    assert result["h"] == close(np.cbrt(8 - result.time))
    assert result["r"] == close(-1 / 3 / result["h"] ** 2)


def test_a_state_with_no_init_starts_at_rest():
    result = run("var x, y\ninit y = 2*x\nder(x) = 3 - x + time\nder(y) = -y", 1)
    assert result["x"] == close(2 + result.time + np.exp(-result.time))
    assert result["y"][0] == close(6)


def test_outer_init_beats_inner_and_an_element_its_array():
    text = "model M\nvar x\ninit x = 1\nder(x) = 0\nend\nunit u[1..3] = M(), v = M()\ninit u.x = 2\ninit u[3].x = 3"
    result = run(text, 1, 2)
    assert [*result["u.x"][-1], result["v.x"][-1]] == close([2, 2, 3, 1])


def test_models_with_no_state():
    assert run("var x\nx^3 = 1 + time", 7, 2)["x"] == close([1, 2])
    assert run("let y = 2*time", 1, 3)["y"] == close([0, 1, 2])


def test_solve_takes_der_and_time_as_zero():
    assert fs.loads("var x\ninit x = 9\nder(x) = 2 - x + time").solve()["x"] == close(2)


def test_library_units():
    text = (ROOT / "examples/flash.fs").read_text().replace("Flash(T = 95 [degC], ", "Flash(")
    text += "\nvar wall ~ 94 [degC]\nfix drum.T = wall\n"
    text += "1 [min] * der(wall) = (if time > 0 then 96 [degC] else 94 [degC]) - wall\n"
    result = run(text, "2 min", 3)
    assert result["drum.T"] == close(369.15 - 2 * np.exp(-result.time / 60))
    steady = fs.load(ROOT / "examples/flash.fs").solve(set={"drum.T": result["wall"][-1]})
    assert result["drum.Q"][-1] == close(steady["drum.Q"])


@pytest.mark.parametrize(
    ("rate", "gained"),
    [
        ("if time > 5 and time < 5.001 then 1000 else 0", 1),
        ("if abs(time - 5.3) < 0.0005 then 1000 else 0", 1),
        ("if (time - 5.33)^2 < 0.0005^2 then 1000 else 0", 1),
        ("max(0, 1000 - 1e6*abs(time - 5.3))", 1),
        ("mid(0, 1e3*(time - 5.3), 1) - mid(0, 1e3*(time - 5.301), 1)", 1e-3),
        ("if time/10 - floor(time/10) < 1e-4 then 100 else 0", 1),
        ("if sin(time/4) > cos(1e-3) then 1 else 0", 4 * 8e-3),
        ("sign(time - 30) + ceil(time/50)", 190),
        ("if time < 4 then sqrt(4 - time) else 0", 16 / 3),
    ],
)
def test_no_switch_in_time_is_stepped_over(rate, gained):
    assert run(f"var x\ninit x = 0\nder(x) = {rate}", 100, 2)["x"][-1] == close(gained)


def test_a_result_on_a_switch_follows_the_comparison():
    result = run("var a, b\na = if time > 0.3 then 1 else 0\nb = if time >= 0.3 then 1 else 0", 1)
    assert (result["a"][2:5].tolist(), result["b"][2:5].tolist()) == ([0, 0, 1], [0, 1, 1])


@pytest.mark.parametrize("outflow", ["sqrt(h)", "if h > 0 then sqrt(h) else 0", "sqrt(max(h, 0))"])
def test_a_tank_runs_dry(outflow):
    result = run(f"var h in 0..inf\ninit h = 1\nder(h) = -({outflow})", 4, 9)
    assert result["h"] == pytest.approx(np.maximum(1 - result.time / 2, 0) ** 2, abs=1e-7)


def test_a_tank_fills_from_empty():
    result = run("var h, q\ninit h = 0\nder(h) = 1 - q\nq = sqrt(h)", 4)
    assert -2 * (result["q"] + np.log1p(-result["q"])) == close(result.time)


def test_a_dead_band_remembers_its_side():
    text = "var x, on ~ 0\ninit x = 0\non = if x < 1 or (on > 0.5 and x < 2) then 1 else 0\nder(x) = 2*on - 1"
    assert run(text, 5)["x"] == pytest.approx([0, 0.5, 1, 1.5, 2, 1.5, 1, 1.5, 2, 1.5, 1], abs=1e-8)
