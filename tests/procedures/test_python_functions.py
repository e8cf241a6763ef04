"""`model.function` in every command. The answers are closed forms."""

import math

import numpy as np
import pytest
import sympy

import flowsheet as fs

R_GAS = 8.314 / 0.028


def gas(jacobian=None):
    """The temperature of a gas of given density is T = P / (rho R). The function works in degC and bar."""
    model = fs.Model()
    rho, P, T = model.param("rho", "5 kg/m^3"), model.param("P", "6 bar"), model.var("T", "20 degC")
    density = model.function(
        "density",
        lambda t, p: p * 1e5 / (R_GAS * (t + 273.15)),
        inputs=["degC", "bar"],
        outputs="kg/m^3",
        jacobian=jacobian,
    )
    model.equation(rho, density(T, P))
    return model


def exact(t, p):
    return [-p * 1e5 / (R_GAS * (t + 273.15) ** 2), 1e5 / (R_GAS * (t + 273.15))]


@pytest.mark.parametrize(("jacobian", "tolerance"), [(None, 1e-8), (exact, 1e-13), (lambda t, p: 1 / 0, 1e-8)])
def test_solve_and_sensitivity(jacobian, tolerance):
    result = gas(jacobian).solve(sensitivity=["P"])
    assert result["T"] == pytest.approx(6e5 / (5 * R_GAS), rel=1e-12)
    assert result.sensitivities["P"]["T"] == pytest.approx(1 / (5 * R_GAS), rel=tolerance)


@pytest.mark.parametrize("jobs", [None, 2])
def test_sweep(jobs):
    cases = gas().sweep({"P": "2 bar..9 bar:300"}, jobs=jobs)
    assert cases["T"] == pytest.approx(np.linspace(2e5, 9e5, 300) / (5 * R_GAS), rel=1e-10)
    assert not cases.messages


def test_trace_finds_the_fold():
    model = fs.Model()
    Da, x = model.param("Da", 0.0), model.var("x", 0.0)
    model.equation(x, Da * model.function("rate", math.exp, inputs=["1"], outputs="1")(x))
    assert max(model.trace({"Da": (0, 1)})["Da"]) == pytest.approx(1 / math.e, rel=1e-7)


def test_optimize():
    model = fs.Model()
    x = model.param("x", 3.0)
    model.minimize(model.function("cost", lambda x: x + 4 / x, inputs="1", outputs="1")(x))
    model.vary(x, (0.5, 10))
    assert model.optimize()["x"] == pytest.approx(2, rel=1e-6)


def test_simulate_with_a_function_inside_der():
    model = fs.Model()
    h = model.var("h", "1 m")
    volume = model.function("volume", lambda h: h**2, inputs="m", outputs="m^3")
    model.equation(fs.der(volume(h)), "0.5 m^3/s")
    model.init(h, "1 m")
    assert model.simulate(6)["h"][-1] == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_fit(method):
    model = fs.Model()
    a, k, t = model.param("a", 1.5), model.param("k", 0.4), model.param("t", 0.0)
    model.let(
        "y", model.function("decay", lambda a, k, t: a * math.exp(-k * t), inputs=["1"] * 3, outputs="1")(a, k, t)
    )
    times = np.linspace(0, 5, 12)
    found = model.fit({"t": times, "y": 2 * np.exp(-0.7 * times)}, ["a", "k"], method=method)
    assert (found["a"], found["k"]) == pytest.approx((2, 0.7), rel=1e-7)


def test_a_black_box_unit_in_an_array_runs_once_for_all_its_outputs():
    calls = []

    def halves(flow):
        calls.append(flow)
        return 0.25 * flow, 0.75 * flow

    box = fs.Model("Box")
    fed = box.param("fed", "1 mol/s")
    top, bottom = box.function("halves", halves, inputs="mol/s", outputs=["mol/s", "mol/s"])(fed)
    box.let("top", top)
    box.let("bottom", bottom)
    plant = fs.Model()
    plant.unit("box", box, over=(1, 3), fed=lambda i: i * fs.quantity("4 mol/s"))
    result = plant.solve()
    assert result["box.top"] == pytest.approx([1, 2, 3]) and result["box.bottom"] == pytest.approx([3, 6, 9])
    assert [calls.count(flow) for flow in (4.0, 8.0, 12.0)] == [1, 1, 1]


def test_what_the_function_returns_may_change_between_solves():
    model, offset = fs.Model(), [1.0]
    model.equation(model.var("x"), model.function("f", lambda a: a + offset[0], inputs="1", outputs="1")(2))
    assert model.solve()["x"] == 3
    offset[0] = 5.0
    assert model.solve()["x"] == 7


def test_a_trace_input_keeps_its_derivative():
    model = fs.Model()
    x = model.param("x", 1e-14)
    model.equation(model.var("y"), model.function("f", lambda x: 100 + 3 * x, inputs="1", outputs="1")(x))
    assert model.solve(sensitivity="x").sensitivities["x"]["y"] == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda x: {}["table"], "raises KeyError: 'table'"),
        (lambda x: None, "returns None"),
        (lambda x: (x, x), "not a finite number"),
    ],
)
def test_a_failure_says_what_the_function_did(function, said):
    model = fs.Model()
    model.equation(model.function("f", function, inputs="1", outputs="1")(model.var("x")), 2)
    with pytest.raises(fs.SolveError, match=said):
        model.solve()


def test_a_residual_that_only_fades_is_no_root():
    model = fs.Model()
    model.equation(model.function("f", lambda x: math.exp(-x), inputs="1", outputs="1")(model.var("x")), 0)
    with pytest.raises(fs.SolveError):
        model.solve()


def test_wrong_uses_are_named():
    model = gas()
    with pytest.raises(fs.ModelError, match="never runs Python"):
        model.to_fs()
    with pytest.raises(fs.ModelError, match="two different functions"):
        model.function("density", abs, inputs="K", outputs="K")
    with pytest.raises(fs.ModelError, match="must be something to call"):
        model.function("f", 3, inputs="K", outputs="K")
    model.add("let swapped = density(P, T)")
    with pytest.raises(fs.ModelError, match=r"input 1 of 'density' is in \[degC\]"):
        model.solve()


def test_it_is_a_sympy_function_in_si_units():
    (equation,) = gas().equations()
    T, P = sympy.symbols("T P")
    assert float(equation.rhs.subs({T: 300, P: 1e5})) == pytest.approx(1e5 / (300 * R_GAS))
    assert float(equation.rhs.diff(P).subs({T: 300, P: 1e5})) == pytest.approx(1 / (300 * R_GAS))
    assert sympy.lambdify([T, P], equation.rhs)(300.0, 1e5) == pytest.approx(1e5 / (300 * R_GAS))


def tripled(name, argument=2.0):
    model = fs.Model()
    model.add("function twice(x) = 2 * x")
    model.equation(model.var("y"), model.function(name, lambda x: 3 * x, inputs="1", outputs="1")(argument))
    return model


@pytest.mark.parametrize("name", ["Max", "Abs", "ceiling", "gamma"])
def test_it_may_have_the_name_of_a_sympy_function(name):
    assert tripled(name).solve()["y"] == 6


@pytest.mark.parametrize("name", ["exp", "twice"])
def test_it_neither_hides_a_function_of_the_language_nor_is_hidden(name):
    with pytest.raises(fs.ModelError, match="another name"):
        tripled(name).solve()


def test_an_input_is_any_single_number():
    assert [tripled("f", two).solve()["y"] for two in (np.int64(2), np.float32(2), np.array(2.0))] == [6, 6, 6]
    with pytest.raises(fs.ModelError, match="single value"):
        tripled("f", [1, 2])


def test_a_noisy_function_needs_a_looser_tolerance():
    model = fs.Model()
    square = model.function("square", lambda x: np.float32(x) ** 2, inputs="1", outputs="1")
    model.equation(square(model.var("x")), 2)
    with pytest.raises(fs.SolveError, match="noisy"):
        model.solve()
    assert model.solve(tol=1e-6)["x"] == pytest.approx(math.sqrt(2), rel=1e-6)
