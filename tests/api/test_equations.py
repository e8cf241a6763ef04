"""A model's equations as sympy, against the same equations written in sympy."""

import math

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


def test_a_procedure_shows_the_equations_that_it_solves():
    model = fs.loads("model Root\nprocedure newton\nparam a\nvar w\nw^3 = a\nend\nunit f = Root(a = 8)")
    assert model.equations() == [sympy.Eq(sympy.Symbol("f.w") ** 3, sympy.Symbol("f.a"))]


def test_kinks_and_steps_can_be_differentiated():
    (equation,), x = fs.loads("var x\n0 = abs(x)^3 + x * (sign(x) + floor(x) + ceil(x))").equations(), sympy.Symbol("x")
    assert sympy.lambdify(x, equation.rhs.diff(x))(-1.5) == pytest.approx(-3 * 1.5**2 - 1 - 2 - 1)


def test_parts_that_are_shared_many_times_over_are_visited_once():
    """Written out, the last let has 3^40 terms, as the unrolled estimates of an equation of state have."""
    step = (
        "let _u[i in 0..40] = if i == 0 then x else if _u[i-1] > 0 and x < 9 then max(cos(_u[i-1]), _u[i-1] / 2) else 1"
    )
    (equation,) = fs.loads(f"model M\nvar x\n{step}\nx = _u[40]\nend\nunit m = M()").equations()
    values, expected = {sympy.Symbol("m.x"): sympy.Float(0.3)}, 0.3

    def value(part):
        if part not in values:
            values[part] = part.func(*map(value, part.args)) if part.args else part
        return values[part]

    for _ in range(40):
        expected = max(math.cos(expected), expected / 2)
    assert float(value(equation.rhs)) == pytest.approx(expected, rel=1e-12)


def test_latex_escapes_names(tmp_path):
    (tmp_path / "m.fs").write_text('param ΔT = 1, ρ = 2, s = ["5% a&b"], w[s] = 3\nvar x\nx = ΔT + ρ + sum(w)', "utf-8")
    printed = command("equations", tmp_path / "m.fs", "--latex")[1]
    assert all(name in printed for name in (r"\mathrm{{\Delta}T}", r"{\rho}", r"w_{\mathrm{5\%\ a\&b}}"))
