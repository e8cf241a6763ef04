"""The Python interface."""

import math
import pickle

import networkx as nx
import numpy as np
import pint
import pytest
import sympy
from running import ROOT, solved

import flowsheet as fs
from flowsheet.api import compilation

PIPE = ROOT / "examples/pipe.fs"


def test_units_built_in_python():
    tank = fs.Model("Tank")
    k, c_in, c = tank.param("k", 0.5), tank.var("c_in"), tank.var("c", guess=1, bounds=(0, None))
    tank.equation(c_in - c, k * c**2, label="balance")
    plant = fs.Model()
    first, second = plant.unit("first", tank, c_in=2), plant.unit("second", tank, k=1)
    plant.equation(second.c_in, first.c)
    expected = (math.sqrt(1 + 4 * (math.sqrt(5) - 1)) - 1) / 2
    assert plant.solve()["second.c"] == fs.loads(plant.to_fs()).solve()["second.c"] == pytest.approx(expected)
    assert plant.solve()[second.c] == pytest.approx(expected)


X, Y = sympy.symbols("x y")


@pytest.mark.parametrize(
    "expr",
    [
        -(X**2) + Y / 3 - 1,
        (X + 1) ** -2 * Y ** sympy.Rational(3, 2) / sympy.sqrt(Y),
        (-2) ** 3 * X - 2**-X + (X * Y) ** 2 + (Y**2) ** 0.3,
        sympy.exp(-X) * sympy.log(Y) - sympy.pi + sympy.E * sympy.atan2(X, Y),
        sympy.Abs(X) + sympy.Max(X, Y, 1) - sympy.sign(X) * sympy.erf(Y),
        2 * sympy.Piecewise((X, (X > 0) & (Y > 1)), (Y, sympy.Ne(X, 2) | (Y < 0)), (0, True)) - 1,
        sympy.Sum(X * sympy.Symbol("i") ** 2, (sympy.Symbol("i"), 1, 4)) / -Y,
        1e-300 * X / 3e-301 - 1 / (X - Y),
    ],
    ids=str,
)
def test_sympy_expressions_keep_their_value(expr):
    model = fs.Model()
    model.param("x", -0.7)
    model.param("y", 2.5)
    model.equation(model.var("z"), expr)
    assert model.solve()["z"] == pytest.approx(float(expr.subs({X: -0.7, Y: 2.5}).doit()))


def test_arrays_loops_and_conditions():
    model = fs.Model()
    n, weights = model.param("n", 3), model.param("w", np.array([[1, 2], [3, 4]]), over=[(1, 2), (1, 2)])
    x = model.var("x", lambda i: i / n, over=(1, n))
    with model.loop("i", (1, n)) as i:
        with model.when(i > 1):
            model.equation(x[i], x[i - 1] + weights[2, 1])
        with model.when(sympy.Eq(i, 1)):
            model.equation(sympy.Sum(x[fs.index("j")], (fs.index("j"), 1, n)), 0)
    assert model.solve(set={"n": 5})["x"] == pytest.approx([-6, -3, 0, 3, 6])
    assert model.solve()["w"].tolist() == [[1, 2], [3, 4]]


def test_plain_numbers_are_si_and_dimensions_are_still_checked():
    model = fs.Model()
    T, rise = model.var("T", "20 degC", (200, None)), model.param("rise", 5)
    model.equation(T - 300, rise)
    assert fs.loads(model.to_fs()).solve().value("T", "degC") == pytest.approx(31.85)
    model.equation(model.var("L", "1 m"), T)
    with pytest.raises(fs.ModelError) as caught:
        model.solve()
    message = caught.value.messages[0]
    assert message["file"] == __file__
    assert 'model.var("L"' in (ROOT / __file__).read_text().splitlines()[message["line"] - 1]


@pytest.mark.parametrize("name", ["a b", "x\nfix y = 1", "", "for", 3])
def test_a_name_cannot_smuggle_in_text(name):
    with pytest.raises(fs.ModelError):
        fs.Model().var(name)


def test_a_loaded_model_can_be_added_to():
    model = fs.load(PIPE)
    model.free("D")
    model.fix(model["dP"], "1 bar")
    assert fs.loads(model.to_fs()).solve()["D"] == model.solve()["D"] < 0.05


@pytest.mark.parametrize(
    "flow", ["20 m^3/h", "20 [m^3/h]", "20m3/h", 20 / 3600, np.float64(20 / 3600), pint.Quantity(20, "m^3/h")]
)
def test_ways_to_set_a_value(flow):
    assert fs.load(PIPE).solve(set={"flow": flow})["dP"] == pytest.approx(203607.4915)


@pytest.mark.parametrize(
    "settings", [{"flow": "20"}, {"flow": "20 kg"}, {"flw": 1}, {"flow": math.nan}, {"flow": None}, {"D": 0}, [1]]
)
def test_wrong_settings(settings):
    with pytest.raises(fs.ModelError):
        fs.load(PIPE).solve(set=settings)


def test_setting_again_does_not_compile_again_and_leaves_the_model_as_it_was(monkeypatch):
    model = fs.load(PIPE)
    before = model.solve().values
    model.solve(set={"flow": "5 m^3/h"})
    monkeypatch.setattr(compilation, "compile_module", None)
    assert model.solve(set={"flow": "20 m^3/h"})["dP"] == pytest.approx(203607.4915)
    assert model.solve().values == before


def test_a_param_with_no_value_can_be_set_after_loading():
    assert solved("param k\nvar x\nx = 2*k", set={"k": 4})["x"] == 8


def test_a_start_picks_the_root_and_changes_no_param():
    model = fs.loads("param k = 4\nvar x\nx^2 = k")
    assert model.solve(start={"x": -1, "k": 9})["x"] == pytest.approx(-2)


def test_results_answer_like_a_mapping():
    result = fs.load(PIPE).solve()
    assert "dP" in result and "dp" not in result
    with pytest.raises(KeyError, match="dP"):
        result["dp"]
    with pytest.raises(fs.ModelError, match="pressure"):
        result.value("dP", "m")


def test_check_gives_the_bipartite_graph():
    graph = fs.loads("var x, y\nfirst: x = 1\nx + y = 3").check().graph()
    assert nx.is_bipartite(graph)
    edges = {(graph.nodes[a]["name"], graph.nodes[b]["name"]) for a, b in graph.edges}
    assert edges == {("first", "x"), ("line 3", "x"), ("line 3", "y")}


def test_root_raises_with_its_best_point():
    assert fs.root(lambda x: x**3 - 8, [1.0]).x == pytest.approx([2])
    with pytest.raises(fs.SolveError) as caught:
        fs.root(lambda x: x**2 + 1, [1.0])
    assert caught.value.result.residual >= 1


def test_errors_cross_process_boundaries():
    with pytest.raises(fs.ModelError) as caught:
        fs.loads("x = 1")
    assert pickle.loads(pickle.dumps(caught.value)).messages == caught.value.messages


def test_subtracting_a_point_on_a_scale():
    model, q = fs.Model(), fs.quantity
    T = model.param("T", pint.Quantity(26.85, "degC"))
    expressions = [
        (T - q(0, "degC")) / q(1, "K"),
        2 * (T - q(25, "degC")),
        q(80, "degC") - q(60, "degC"),
        q(5, "K") + q(-40, "degC"),
    ]
    for k, expression in enumerate(expressions):
        model.let(f"y{k}", expression)
    assert [model.solve()[f"y{k}"] for k in range(4)] == pytest.approx([26.85, 3.7, 20, 238.15])


def test_no_name_is_captured():
    plant, tank = fs.Model(), fs.Model("Tank")
    k = plant.param("i", 10)
    plant.param("w", lambda i: i * k, over=(1, 3))
    assert list(plant.solve()["w"]) == [10, 20, 30]
    own = tank.param("i", 1)
    for model, foreign in ((tank, k), (plant, own)):
        with pytest.raises(fs.ModelError, match="another model"):
            model.let("z", 2 * foreign)


def test_a_result_crosses_process_boundaries():
    assert pickle.loads(pickle.dumps(fs.load(PIPE).solve())).value("dP", "bar") == pytest.approx(0.769086)


@pytest.mark.parametrize("method", ["dogleg", "broyden", "scale-invariant"])
def test_scaling_can_be_switched_off(method):
    assert fs.load(PIPE).solve(method=method, scaling=False)["dP"] == pytest.approx(76908.59902)
    assert fs.root(lambda x: x**3 - 8, [1.0], method=method, scaling=False).x == pytest.approx([2])
    with pytest.raises(fs.ModelError, match="always scales"):
        fs.load(PIPE).solve(scaling=False)
