"""The command and the Python interface, on good input and bad."""

import json

import numpy as np
import openpyxl
import pytest
import sympy
from running import ROOT, command, command_json, places

import flowsheet as fs

TANK = ROOT / "examples/dynamics/tank.fs"


@pytest.fixture
def simulate(tmp_path):
    def run(text):
        (tmp_path / "model.fs").write_text(text)
        return command_json("simulate", tmp_path / "model.fs", "--until", 2, "--points", 6)

    return run


@pytest.mark.parametrize(
    ("text", "line", "says"),
    [
        ("var x, y, f\nder(x) = f\nder(y) = 1 - f\nx = 2*y", 4, "index is higher than 1"),
        ("var x, v\nder(x) = v\nx = sin(time)", 3, "index is higher than 1"),
        ("var x, y\ninit y = 1\nder(x) = -x\ny = x", 2, "'y' is not a state"),
        ("param k = 1\ninit k = 1", 2, "'k' is not a state"),
        ("var x\ninit x = 1\ninit x = 2\nder(x) = 1", 3, "two inits"),
        ("var x\nlet y = 2*x\ninit x = 1\ninit y = 2\nder(y) = 1", 4, "already decide"),
        ("var x\nder(x) = 1", 1, "no init for x"),
        ("var x\nder(der(x)) = 1", 2, "'der' cannot be taken of a 'der'"),
        ("var x\nlet v = der(x)\nder(v) = 1", 3, "'der' cannot be taken of a 'der'"),
        ("var x ~ 1 [m]\nder(x) = -x", 2, "differ in dimension"),
        ("var x ~ 1 [m]\ninit x = 1 [s]\nder(x) = 0", 2, "differ in dimension"),
        ("var x in 0..1\ninit x = 2\nder(x) = 0", 2, "outside its bounds"),
        ("var x\nif time > 1\nx = 1\nelse\nx = 2\nend", 2, "depends on time"),
        ("var x, y\ninit x = 1\nder(x) = y", 1, "y"),
    ],
)
def test_wrong_model(simulate, text, line, says):
    status, content = simulate(text)
    assert status == 2
    assert says in content["messages"][0]["text"]
    assert line in [place["line"] for place in places(content["messages"])]


@pytest.mark.parametrize(
    ("text", "says", "reached"),
    [
        ("var x\ninit x = 1\nder(x) = x^2", "at time 1 s: no step is short enough", 3),
        ("var x\nx^2 = 1 - time", "at time 1 s", 3),
        ("var x in 0..inf\ninit x = 1\nder(x) = -1", "at time 1 s: 'x' leaves its bounds", 3),
        ("var x\ninit x = 1\nder(x) = if x > 0 then -1 else 1", "at time 1 s: this condition switches back", 3),
        ("var x\nx^2 = if time > 1 then -1 else 1", "at time 1 s: there is no consistent point", 3),
        ('var x\ninit x = 0\nder(x) = 1\nfail "too full" if x > 1', "at time 1.2 s", 3),
        ("var x\nder(x) = 1 + x^2", "no consistent start", 0),
    ],
)
def test_failure_says_when(simulate, text, says, reached):
    status, content = simulate(text)
    assert (status, content["status"]) == (1, "failed")
    assert says in content["messages"][0]["text"]
    assert len(content["time"]) == len(content["values"]["x"]) == reached


@pytest.mark.parametrize("until", ["0", "-1 h", "2 kg", "soon", "2 fortnite", "inf", "1e300 h", ""])
def test_wrong_until(until):
    status, _, errors = command("simulate", TANK, f"--until={until}")
    assert status == 2 and "'until' must be" in errors


@pytest.mark.parametrize("points", ["1", "-3", "2.5", "1000000000"])
def test_wrong_points(points):
    status, _, errors = command("simulate", TANK, "--until", 1, "--points", points)
    assert status == 2 and "points" in errors


def test_saved_files(tmp_path):
    assert command("solve", TANK, "-o", tmp_path / "steady.json")[0] == 0
    files = [word for ending in ("json", "csv", "xlsx", "html") for word in ("-o", tmp_path / f"run.{ending}")]
    options = ["--until", "1 h", "--points", 3, "--set", "valve=2 m^3/h", "--start", tmp_path / "steady.json"]
    assert command("simulate", TANK, *options, *files)[0] == 0
    content = json.loads((tmp_path / "run.json").read_text())
    assert content["time"] == [0, 1800, 3600] and content["values"]["level"][0] == pytest.approx(4)
    heading, first, *_ = (tmp_path / "run.csv").read_text().splitlines()
    assert heading == "time [h],level [m],inflow [m^3/h],outflow [m^3/h]"
    rows = list(openpyxl.load_workbook(tmp_path / "run.xlsx").active.values)
    assert rows[1] == tuple(map(float, first.split(","))) == pytest.approx((0, 4, 4, 4))
    assert (tmp_path / "run.html").read_text("utf-8-sig").count("<svg") == 3


def test_builder():
    m = fs.Model()
    x = m.var("x", "1 m", over=(1, 2))
    tau = m.param("tau", "1 min")
    m.init(x, "2 m")
    with m.loop("i", (1, 2)) as i:
        m.equation(tau * fs.der(x[i]), sympy.Piecewise((-i * x[i], m.time < tau), (0, True)))
    result = m.simulate(until="2 min", points=3)
    assert result[x][-1] == pytest.approx(2 * np.exp([-1, -2]))
    assert result.to_frame("x").shape == (3, 2)
    assert fs.loads(m.to_fs()).simulate(120, 3)["x"] == pytest.approx(result[x])


def test_a_failed_run_carries_what_it_reached():
    with pytest.raises(fs.SolveError, match="at time 1 s") as caught:
        fs.loads("var x in 0..1\ninit x = 0\nder(x) = 1").simulate(3, 5)
    assert caught.value.result["x"] == pytest.approx([0, 0.75])


def test_a_restart_at_a_residual_that_only_fades_is_refused(simulate):
    # After the switch there is no root, but in doubles tanh(100 z) is exactly 1 at the old z.
    status, content = simulate(
        "var x, z ~ 0.5\ninit x = 0\nder(x) = z\nlet late = if time > 1 then 1 else 0\n"
        "tanh((1 + 99 * late) * z) = 0.5 + 0.5 * late"
    )
    assert status == 1
    assert "at time 1 s: there is no consistent point" in content["messages"][-1]["text"]
