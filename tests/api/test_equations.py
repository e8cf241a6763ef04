"""A model's equations as sympy, against the same equations written in sympy."""

import pytest
import sympy
from running import ROOT, command, command_json

import flowsheet as fs

TANKS = """
param k = 0.5, fed = 2, n = 2, order = 1.5
model Tank
    param inlet, k
    var c ~ 1
    let _rate = k * c^order
    material: inlet - c = _rate
end
unit tank[i in 1..n] = Tank(inlet = if i == 1 then fed else tank[i-1].c, k = k)
let out = tank[n].c, ratio = out / fed
"""


def test_params_stay_names_and_private_lets_are_written_in():
    c1, c2, k1, k2, inlet, order, out, fed, ratio = (
        sympy.Symbol(name)
        for name in [
            "tank[1].c",
            "tank[2].c",
            "tank[1].k",
            "tank[2].k",
            "tank[1].inlet",
            "order",
            "out",
            "fed",
            "ratio",
        ]
    )
    assert [one.args for one in fs.loads(TANKS).equations()] == [
        (out, c2),
        (ratio, c2 / fed),
        (inlet - c1, k1 * c1**order),
        (c1 - c2, k2 * c2**order),
    ]


@pytest.mark.parametrize(
    ("show", "count"),
    [("tank", 2), ("tank[2]", 1), ("*.material", 2), ("ratio", 1), ("order", 2), (["out", "tank[1]"], 2)],
)
def test_show(show, count):
    assert len(fs.loads(TANKS).equations(show)) == count


def test_a_name_that_picks_nothing_is_an_error():
    with pytest.raises(fs.ModelError, match="did you mean 'ratio'"):
        fs.loads(TANKS).equations("ration")


def test_conditions_derivatives_and_functions_that_sympy_lacks():
    model = fs.loads("""
param a = 3, b = 1
var x ~ 1
let m = mid(a, x, b), l = lmtd(a, x), d = diff(a * x^3, x), s = if x > b and not x >= a then x else -x
x = 2
fix b = a - 2
""")
    point, a, x = model.solve().values, *sympy.symbols("a x")
    sides = {str(one.lhs): one.rhs for one in model.equations()}
    assert {name: float(side.subs(point)) for name, side in sides.items()} == pytest.approx(
        {k: point[k] for k in sides}
    )
    assert sides["d"] == 3 * a * x**2
    assert float(sides["l"].diff(x).subs(point)) == pytest.approx(
        float(((a - x) / sympy.log(a / x)).diff(x).subs(point))
    )


@pytest.mark.parametrize("example", ["pipe", "williams_otto", "counterflow_tubes", "cooled_reactor"])
def test_the_solution_satisfies_them(example):
    model = fs.load(ROOT / "examples" / f"{example}.fs")
    point = {sympy.Symbol(name): sympy.Float(value) for name, value in model.solve().values.items()}
    for equation in model.equations()[::3]:
        terms = [float(term.xreplace(point)) for term in sympy.Add.make_args(equation.lhs - equation.rhs)]
        assert abs(sum(terms)) <= 1e-7 * sum(map(abs, terms)) + 1e-9


def test_the_command(tmp_path):
    (path := tmp_path / "tanks.fs").write_text(TANKS)
    assert command("equations", path, "--show", "ratio")[1] == "ratio = tank[2].c/fed\n"
    assert r"\frac{\mathrm{tank[2].c}}{\mathrm{fed}}" in command("equations", path, "--latex")[1]
    status, result = command_json("equations", path, "--set", "n=3")
    assert status == 0 and [one["name"] for one in result["equations"]][-1] == "tank[3].material"
