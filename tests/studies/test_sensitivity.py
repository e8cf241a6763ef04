"""Derivatives against closed forms and central differences."""

import csv
import math

import numpy as np
import openpyxl
import pytest
from running import ROOT, command, command_json, solved

import flowsheet as fs


def test_an_implicit_root_and_what_follows_from_it():
    result = solved("param a = 2\nvar x ~ 1, b\nfix b = 3\nx * exp(x) = a * b\nlet y = x^2 + a", sensitivity=["a", "b"])
    x, slopes = result["x"], result.sensitivities
    by_product = 1 / (math.exp(x) * (1 + x))
    assert slopes["a"] == pytest.approx({"a": 1, "b": 0, "x": 3 * by_product, "y": 6 * x * by_product + 1}, rel=1e-12)
    assert slopes["b"]["x"] == pytest.approx(2 * by_product, rel=1e-12)


def test_a_param_that_follows_another_moves_with_it():
    slopes = solved("param a = 2, b = a^2\nvar x\nx = a + 3*b", sensitivity=["a", "b"]).sensitivities
    assert (slopes["a"]["x"], slopes["a"]["b"], slopes["b"]["x"], slopes["b"]["a"]) == pytest.approx((13, 4, 3, 0))


def test_a_random_linear_system_gives_its_inverse():
    matrix = np.random.default_rng(1).normal(size=(4, 4))
    text = "param A[1..4, 1..4] = 0, b[1..4] = 1\nvar x[1..4]\nfor i in 1..4\n sum(A[i,j] * x[j] for j in 1..4) = b[i]\nend"
    slopes = solved(text, set={"A": matrix}, sensitivity="b").sensitivities
    found = [[slopes[f"b[{j}]"][f"x[{i}]"] for j in range(1, 5)] for i in range(1, 5)]
    assert found == pytest.approx(np.linalg.inv(matrix), rel=1e-10)


def test_the_root_is_the_one_that_a_plain_solve_finds():
    result = solved("param a = 4\nvar x ~ 1\nx^2 = a", start={"x": -3}, sensitivity="a")
    assert (result["x"], result.sensitivities["a"]["x"]) == pytest.approx((-2, -0.25))


def test_by_a_fixed_let_and_through_a_private_unknown():
    text = "model M\n var _u ~ 1, x ~ 1\n _u = x^3\n let y = 2*_u\nend\nunit m = M()\nfix m.y = 16"
    assert solved(text, sensitivity="m.y").sensitivities["m.y"]["m.x"] == pytest.approx(1 / 24)


def test_a_singular_root_has_no_derivatives():
    result = solved("param a = 0\nvar x ~ 1\nx^3 = a", sensitivity="a")
    assert result.to_dict()["sensitivities"]["a"]["x"] is None
    assert any("no derivatives" in message["text"] for message in result.messages)


def test_an_infinite_slope_spoils_no_other():
    slopes = solved("param p = 0\nvar x, y\nx = sqrt(p)\ny = 2*p", sensitivity="p").sensitivities["p"]
    assert math.isnan(slopes["x"]) and slopes["y"] == pytest.approx(2)


def test_an_input_on_its_bound_gives_the_slope_inside():
    result = solved("var p in 0..1, y\nfix p = 1\ny = if p == 1 then 3 else 2*p + 1", sensitivity="p")
    assert result.sensitivities["p"]["y"] == pytest.approx(2)


def test_a_drum_agrees_with_central_differences():
    model = fs.load(ROOT / "examples/flash.fs")
    result = model.solve(sensitivity=["drum.T", "feed.F"])
    for name in result.sensitivities:
        up, down = (model.solve(set={name: result[name] * (1 + side * 1e-6)}) for side in (1, -1))
        for shown in ("drum.vapor.F", "drum.Q"):
            slope = (up[shown] - down[shown]) / (2e-6 * result[name])
            assert result.sensitivities[name][shown] == pytest.approx(slope, rel=1e-6)


def test_every_format_has_them(tmp_path):
    (tmp_path / "m.fs").write_text("param T = 20 [degC]\nvar P ~ 1 [bar]\nP = T * 500 [Pa/K]")
    words = ["solve", tmp_path / "m.fs", "--sensitivity", "T"]
    _, out, _ = command(*words, *(word for end in ("csv", "xlsx", "html") for word in ("-o", tmp_path / f"r.{end}")))
    assert "per degC of T" in out and "0.005" in out and "per degC of T" in (tmp_path / "r.html").read_text()
    assert command_json(*words, "--show", "P")[1]["sensitivities"] == {"T": {"P": 500}}
    assert {row["name"]: row["d/d(T)"] for row in csv.DictReader((tmp_path / "r.csv").read_text().splitlines())}[
        "P"
    ] == "500.0"
    assert list(openpyxl.load_workbook(tmp_path / "r.xlsx")["Sensitivities"].values)[1] == ("P", "bar", 0.005)


@pytest.mark.parametrize(("name", "text"), [("x", "worked out"), ("N", "shapes the model"), ("kk", "did you mean 'k'")])
def test_what_has_no_derivative(name, text):
    with pytest.raises(fs.ModelError, match=text):
        solved("param k = 1, N = 2\nvar x\nx = sum(k for i in 1..N)", sensitivity=name)
