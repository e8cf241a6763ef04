"""Values against Python's own arithmetic, and derivatives against differences."""

import math
import random

import mpmath
import numpy as np
import pytest
from running import refusal, solved

import flowsheet as fs
from flowsheet.compiler.compile import compile_module
from flowsheet.equations import evaluator
from flowsheet.equations.operations import OPERATIONS
from flowsheet.language.loader import load_text
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Decomposition

PYTHON = vars(math) | {"abs": abs, "min": min, "max": max, "mid": lambda *three: sorted(three)[1], "pow": pow}
PYTHON |= {"lmtd": lambda a, b: a if a == b else (a - b) / math.log(a / b)}
FORMS = [
    *[
        "({} + {})",
        "({} - {})",
        "({} * {})",
        "(2.5 * {} - {} / 3)",
        "({} / (2 + {}**2))",
        "(-{})",
        "{}**3",
        "(3 + sin({}))**-2",
    ],
    *["sin({})", "cos({})", "atan({})", "tanh({})", "erf({})", "exp(cos({}))", "log(1 + {}**2)", "log10(2 + sin({}))"],
    *[
        "sqrt(1 + {}**2)",
        "asin(sin({})/2)",
        "acos(cos({})/2)",
        "tan(sin({}))",
        "sinh(sin({}))",
        "cosh(sin({}))",
        "abs({})",
    ],
    *["atan2({}, 3 + cos({}))", "min({}, {})", "max({}, {})", "mid({}, {}, {})", "(2 + sin({}))**cos({})"],
    "lmtd(2 + sin({}), 2 + cos({}))",
]


def random_expression(draw, names, depth):
    if depth == 0:
        return draw.choice([*names, "0.7"])
    form = draw.choice(FORMS)
    return (
        "("
        + form.format(*(random_expression(draw, names, draw.randrange(depth)) for _ in range(form.count("{}"))))
        + ")"
    )


def whole_problem(text):
    system = compile_module(load_text(text))
    decomposition = Decomposition(system.graph, system.equations, system.unknowns)
    state = Workspace(
        system.graph,
        system.start.values.copy(),
        system.start.lower,
        system.start.upper,
        system.start.guessed,
        system.start.nominal,
    )
    return BlockProblem(state, decomposition.whole)


@pytest.mark.parametrize("rows_per_batch", [0, 10**9], ids=["arrays", "floats"])
@pytest.mark.parametrize("seed", range(15))
def test_random_models_have_the_right_values_and_derivatives(seed, rows_per_batch, monkeypatch):
    monkeypatch.setattr(evaluator, "MIN_ROWS_PER_BATCH", rows_per_batch)
    draw = random.Random(seed)
    lets = [random_expression(draw, "xyz", 3) + " + x", random_expression(draw, "xya", 3) + " + a"]
    equations = [f"{random_expression(draw, 'xyzab', 4)} + {name}" for name in "xyb"]
    problem = whole_problem(
        f"var x, y, z\nlet a = {lets[0]}, b = {lets[1]}\n" + "".join(f"{e} = 0\n" for e in equations)
    )

    def reference(point):
        scope = PYTHON | dict(zip("xyz", point, strict=True))
        for name, let in zip("ab", lets, strict=True):
            scope[name] = eval(let, scope)
        return np.array([eval(equation, scope) for equation in equations])

    point = np.array([draw.uniform(-1, 1) for _ in range(3)])
    assert problem.residual(point) == pytest.approx(reference(point), rel=1e-9, abs=1e-12)
    for step in np.eye(3):
        difference = (reference(point + 1e-6 * step) - reference(point - 1e-6 * step)) / 2e-6
        assert problem.jacobian(point) @ step == pytest.approx(difference, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("gap", [1e-15, 1e-9, 1e-3, 0.019, 0.021, 0.5, 1e9])
def test_lmtd_and_its_derivative_are_exact_as_the_arguments_meet(gap):
    a, b = np.float64(3 * (1 + gap)), np.float64(3)
    with mpmath.workdps(60), np.errstate(all="ignore"):

        def exact(a):
            return (a - 3) / mpmath.log(a / 3)

        assert OPERATIONS["lmtd"].vector(a, b) == pytest.approx(float(exact(mpmath.mpf(a))), rel=1e-13)
        assert OPERATIONS["lmtd_derivative"].vector(a, b) == pytest.approx(
            float(mpmath.diff(exact, mpmath.mpf(a))), rel=1e-11
        )


@pytest.mark.parametrize("exponent", ["1", "2", "12", "n", "0"])
def test_whole_powers_have_a_finite_derivative_at_zero(exponent):
    problem = whole_problem(f"param n = 3\nvar x\nx^{exponent} + 2*x = 5")
    assert problem.jacobian(np.zeros(1)) @ np.ones(1) == [3 if exponent == "1" else 2]


def test_a_product_has_exact_derivatives_where_a_factor_is_zero():
    problem = whole_problem("var x[1..5]\nfor k in 1..5\nprod(x) = k*x[k]\nend")
    assert problem.jacobian(np.array([2.0, 3, 0, 5, 7])) @ np.eye(5)[2] == pytest.approx([210, 210, 207, 210, 210])


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("(-2)^3 + x^3", -72),
        ("sum(i*j for i in 1..3, j in 1..i)", 25),
        ("sum(sum(x for j in 1..i) for i in 0..3)", -24),
        ("prod(x + i for i in 5..7) + prod(x for i in 3..2)", 7),
        ("min(x, 2, -7) + max(x*i for i in 1..3) + mid(9, x, 0)", -11),
        ("sign(x) + floor(-x/3) + ceil(-x/3) + ln(exp(2))", 4),
        ("lmtd(-x, 4)", 4),
        ("if x > 0 and sqrt(x) > 1 then 1 else 2", 2),
        ("if x < 0 or sqrt(x) > 1 then 1 else 2", 1),
        ("if not x != -4 then 1 else if x < 0 then 2 else 3", 1),
        ("1 + if x > 0 then root else 2 + 3", 6),
        ("if x > 0 then 1/zero else 3", 3),
    ],
)
def test_value(expression, value):
    result = solved(f"param zero = 0\nvar x ~ -1, y\nlet root = sqrt(x)\nx = -4\ny = {expression}")
    assert result["y"] == pytest.approx(value)


def test_an_undefined_let_in_the_branch_not_taken_spoils_no_derivative():
    result = solved("var x ~ -1, y\nlet root = sqrt(x)\ny = if x > 0 then root else x^2\nx*y = -8")
    assert (result["x"], result["y"]) == pytest.approx((-2, 4))
    assert result.to_dict()["values"]["root"] is None


def test_a_known_condition_may_guard_an_index():
    result = solved("var x[1..3]\nfor i in 1..3\nx[i] = if i > 1 and x[i-1] > 0 then 2*x[i-1] else 5\nend")
    assert list(result["x"]) == [5, 10, 20]


@pytest.mark.parametrize("equation", ["sqrt(x)^2 = -1", "exp(log(x)) = -1", "x/x + x = 1"])
def test_nothing_is_simplified_into_having_a_root(equation):

    with pytest.raises(fs.SolveError):
        solved(f"var x\n{equation}")


@pytest.mark.parametrize(
    "constant", ["1/0", "x/(k - 2)", "log(-k)", "10^400", "sqrt(-1) + x", "(-8)^(1/3)", "inf", "1e308*10"]
)
def test_an_undefined_constant_is_wrong_input(constant):
    assert refusal(f"param k = 2\nvar x\nx = {constant}")[0]["line"] == 3


def test_a_sum_shared_by_every_equation_stays_sparse():
    result = solved(
        "param N = 10000\nvar x[1..N]\nlet total = sum(x)\nfor i in 1..N\nx[i] * (total + sum(x) + sum(x[j] for j in 1..N)) = 3*i\nend"
    )
    assert result["total"] == pytest.approx(math.sqrt(10000 * 10001 / 2))


def test_copies_of_an_equation_share_their_templates():
    def templates(count):
        flat = "".join(f"var x{i}\n{i + 1}*x{i} + exp(x{i}/{i + 2}) = 3\n" for i in range(count))
        return len(compile_module(load_text(flat)).graph.templates)

    assert templates(40) == templates(2)


@pytest.mark.parametrize("seed", range(30))
def test_cubic_roots_keep_their_digits_however_small(seed):
    draw = random.Random(seed)
    low, middle, high = 10 ** draw.uniform(-12, -3), 10 ** draw.uniform(-2.5, -1), draw.uniform(0.3, 1.2)
    _, a, b, c = np.poly([low, middle, high])
    lowest = OPERATIONS["lowest_root"].scalar
    found = [lowest(a, b, c, 0), lowest(a, b, c, 2 * low), OPERATIONS["highest_root"].scalar(a, b, c)]
    assert found == pytest.approx([low, middle, high], rel=1e-12, abs=0)
    _, a, b, c = np.poly([low, high + 0.1j, high - 0.1j]).real
    assert lowest(a, b, c, 0) == pytest.approx(low, rel=1e-12, abs=0)
