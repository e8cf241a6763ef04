"""Fits, against closed forms and SciPy."""

import json
import shlex

import numpy as np
import pytest
from running import ROOT, command, command_json
from scipy.optimize import brentq, curve_fit

import flowsheet as fs
from flowsheet.compiler.compile import compile_module
from flowsheet.language.loader import load_text
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.studies.catalogue import live
from flowsheet.studies.fit.predictor import Binding
from flowsheet.studies.fit.steady_rows import SteadyRows

EXAMPLES = ROOT / "examples/fit"
LINE = "param k = 1, c = 0, x = 0\nlet y = k * x + c"
TANK = "param a = 1, e = 1, x = 1\nvar c ~ 0.5 in 0..1\nlet rate = a * exp(-e / x) * c^2\n1 - c = rate\nlet y = c * a"


def tank(x, a, e):
    return np.array([a * brentq(lambda c, v=v: 1 - c - a * np.exp(-e / v) * c**2, 0, 1, xtol=1e-15) for v in x])


def said(result):
    return " ".join(message["text"] for message in result.messages)


@pytest.mark.parametrize("seed", range(5))
def test_a_weighted_line_with_gaps_agrees_with_the_normal_equations(seed):
    random = np.random.default_rng(seed)
    x, sigma = random.uniform(0, 9, 12), random.uniform(0.1, 1, 12)
    y = 2 * x + 1 + sigma * random.normal(size=12)
    fit = fs.loads(LINE).fit({"x": x, "y": np.r_[np.nan, y[1:]], "y.sigma": sigma}, "k,c")
    line, covariance = np.polyfit(x[1:], y[1:], 1, w=1 / sigma[1:], cov=True)
    assert list(fit.estimates.values()) == pytest.approx(line, rel=1e-9)
    assert list(fit.standard_errors.values()) == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-8)
    assert "left out" in said(fit)


@pytest.mark.parametrize("method", ["auto", "gauss-newton", "newton", "continuation"])
def test_an_implicit_model_agrees_with_scipy(method):
    x = np.linspace(0.5, 3, 9)
    y = tank(x, 4, 2) + np.random.default_rng(0).normal(0, 0.01, 9)
    best, covariance = curve_fit(tank, x, y, [4, 2], xtol=1e-13, ftol=1e-13)
    fit = fs.loads(TANK).fit({"x": x, "y": y}, ["a", "e"], method=method)
    assert list(fit.estimates.values()) == pytest.approx(best, rel=1e-6)
    assert list(fit.standard_errors.values()) == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)


@pytest.mark.parametrize("text", [TANK, "param a = 1, e = 1, x = 1\nlet u = e^x\nlet y = a * u * sin(a * x) / (1 + u)"])
def test_derivatives_agree_with_differences(text):
    system = compile_module(load_text(text), tuple(live(name, 1) for name in "aex"))
    slots = np.array([inputs[0].slots[0] for inputs in system.inputs])
    output = next(named.slots for named in system.names.listing() if named.names == ["y"])
    rows = SteadyRows(Analysis(system), Binding(slots[:2], slots[2:], np.array([[0.5, 1, 2]]), output))
    b, weights, steps = np.array([1.3, 0.7]), np.array([[1, -2, 0.5]]), 1e-5 * np.eye(2)
    slopes = np.stack([rows.predict(b + step) - rows.predict(b - step) for step in steps], -1) / 2e-5
    bends = [np.tensordot(weights, rows.sensitivities(b + step) - rows.sensitivities(b - step), 2) for step in steps]
    assert rows.sensitivities(b) == pytest.approx(slopes, rel=1e-6)
    assert rows.curvature(b, weights) == pytest.approx(np.array(bends) / 2e-5, rel=1e-5)


def test_several_dynamic_runs_with_their_conditions_written_once():
    model = fs.loads("param k = 5 [1/s], A0 = 1\nvar A\ninit A = A0\nder(A) = -k * A")
    minutes = np.array([2, 1, 1, 0, 3, 1])
    A = np.repeat([1, 2.5], 3) * np.exp(-0.01 * 60 * minutes)
    fit = model.fit({"run": list("aaabbb"), "A0": [1, None, None, 2.5, None, None], "Time [min]": minutes, "A": A}, "k")
    assert fit["k"] == pytest.approx(0.01, rel=1e-6)


def test_units_letter_case_and_a_param_with_no_value():
    model = fs.loads("param slope = 1 [kPa/K], T\nlet P = slope * T")
    fit = model.fit(
        {"t [degC]": [0, 100], "P (bar)": [2.7315, 3.7315], "remark": ["a", "b"]}, "slope", set={"slope": "3 kPa/K"}
    )
    assert fit["slope"] == pytest.approx(1000)
    assert "'remark' names nothing" in said(fit)


def test_a_bound_and_parameters_that_cannot_be_told_apart_are_named():
    data = {"x": [1, 2, 3, 4], "y": [1, 3.1, 4.9, 7]}
    bounded = fs.loads(LINE).fit(data, "k,c", bounds={"c": "0..inf"})
    assert (bounded["c"], bounded["k"]) == pytest.approx((0, 49.9 / 30))
    assert "c sits on its bound" in said(bounded)
    assert "cannot tell k and c apart" in said(fs.loads(LINE.replace("+ c", "* c")).fit(data, "k,c", set={"c": 1}))


@pytest.mark.parametrize(
    ("data", "estimate", "text"),
    [
        ({"x": [1, 2], "y": [1, 2]}, "kk", "did you mean 'k'"),
        ({"x": [1, 2], "y": [1, 2]}, "y", "worked out by the model"),
        ({"x": [1, 2], "y": [1, 2]}, "x", "a column of the data"),
        ({"x": [1, 2], "c": [1, 2]}, "k", "no column is a measurement"),
        ({"x": [1, None], "y": [1, 2]}, "k", "column 'x' is empty"),
        ({"x": [1], "y": [1]}, "k,c", "1 measurement cannot decide 2"),
        ({"x": [1, 2], "y": [1, 2], "weight": [1, -1]}, "k", "weight of zero or more"),
    ],
)
def test_wrong_input_is_named(data, estimate, text):
    with pytest.raises(fs.ModelError, match=text):
        fs.loads(LINE).fit(data, estimate)


def test_a_mean_needs_no_input():
    assert fs.loads("param m = 1\nlet y = m").fit({"y": [1, 2, 6]}, "m")["m"] == pytest.approx(3)


def test_a_row_with_no_solution_is_named():
    with pytest.raises(fs.SolveError, match="no solution at the starting values"):
        fs.loads("param a = 1, x = 1\nvar y in 0..inf\ny = a * x").fit({"x": [1, -1], "y": [1, 1]}, "a")


def test_saved_estimates_serve_solve_and_the_data_are_never_overwritten(tmp_path):
    model, data, saved = tmp_path / "m.fs", tmp_path / "d.csv", tmp_path / "fit.json"
    model.write_text(LINE)
    data.write_text("x,y\n1,3\n2,5\n3,7\n")
    assert command("fit", model, data, "--estimate", "k,c", "-o", data)[0] == 2
    assert command("fit", model, data, "--estimate", "k,c", "-o", saved)[0] == 0
    assert json.loads(saved.read_text())["estimates"] == pytest.approx({"k": 2, "c": 1})
    assert command_json("solve", model, "--start", saved, "--set", "x=5", "--set", "c=0")[1]["values"][
        "y"
    ] == pytest.approx(10)
    assert fs.load(model).solve(start=saved, set={"x": 5})["y"] == pytest.approx(11)


def example(name, *more):
    (line,) = (line for line in (EXAMPLES / f"{name}.fs").read_text().splitlines() if "flowsheet fit" in line)
    _, _, verb, model, data, *words = shlex.split(line)
    status, content = command_json(verb, EXAMPLES / model, EXAMPLES / data, *words, *more)
    assert status == 0, content["messages"]
    return content


@pytest.mark.parametrize("name", ["growing_wave", "beating_wave"])
def test_the_papers_formulas_are_fitted_exactly(name):
    assert example(name)["rss"] < 1e-18


def test_the_tank_example_recovers_its_activation_energy():
    low, high = example("tank")["confidence_intervals"]["Ea"]
    assert 48e3 < low < 50e3 < high < 52e3


def test_the_saponification_example_recovers_the_papers_values():
    found = example("saponification")["estimates"]
    assert list(found.values()) == pytest.approx([24.13, 15.31, 11922.2, 13368.4, 6108.85, 3694.55], rel=1e-3)


def test_fitted_nrtl_parameters_give_the_same_rss_in_thermo():
    from random_plants import oracle
    from thermo.nrtl import NRTL

    content = example("ethanol_water")
    (b12, b21), reference = content["estimates"].values(), oracle("nrtl", ("ethanol", "water")).liquids[0]
    rss = 0.0
    for x, T, _, y, _ in np.loadtxt(EXAMPLES / "ethanol_water.csv", delimiter=",", skiprows=2):

        def vapor(T, x=x):
            model = NRTL(T=T, xs=[x, 1 - x], tau_bs=[[0, b12], [b21, 0]], alpha_cs=reference.GibbsExcessModel.alpha_cs)
            return np.array([x, 1 - x]) * model.gammas() * [P(T) / 101325 for P in reference.VaporPressures]

        bubble = brentq(lambda T: vapor(T).sum() - 1, 330, 390)
        rss += ((bubble - 273.15 - T) / 0.1) ** 2 + ((vapor(bubble)[0] - y) / 0.005) ** 2
    assert content["rss"] == pytest.approx(rss, rel=1e-3)


@pytest.mark.parametrize("rows", [2, 300])
def test_a_row_whose_residual_only_fades_is_not_taken_for_solved(rows):
    # tanh never reaches 1, but in doubles tanh(100 c) is 1 at the other rows' root, so Newton's step there is zero.
    model = fs.loads("param k = 1, s = 1, h = 0.5\nvar c ~ 0.5\ntanh(s * c) = h\nlet y = k * c")
    data = {"s": [1] * (rows - 1) + [100], "h": [0.5] * (rows - 1) + [1], "y": [1.1] * rows}
    with pytest.raises(fs.SolveError, match=f"row {rows}: no fit found"):
        model.fit(data, "k")


@pytest.mark.parametrize("method", ["gauss-newton", "newton"])
@pytest.mark.parametrize("rows", [5, 200])
def test_one_singular_row_does_not_spoil_the_others(rows, method):
    # Where x is zero the fraction z is undetermined, and does not matter.
    model = fs.loads("param k = 1, x = 1\nvar z ~ 0.3\nx * z * (1 + k * x) = x\nlet y = x * z")
    x = np.linspace(2, 0, rows)
    assert model.fit({"x": x, "y": x / (1 + 3 * x)}, "k", method=method)["k"] == pytest.approx(3, rel=1e-9)
