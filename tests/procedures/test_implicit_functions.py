"""`procedure newton`, against SciPy's Lambert W and closed forms."""

import numpy as np
import pytest
from running import refusal, solved
from scipy.special import lambertw

import flowsheet as fs

LAMBERT = """
model Lambert
    procedure newton
    param a
    var w ~ ln(1 + a) in -1..inf
    w * exp(w) = a
end
"""


def test_its_variables_are_no_unknowns_and_have_exact_derivatives():
    model = fs.loads(LAMBERT + "param s = 2\nunit f[i in 1..50] = Lambert(a = s * i^2)\nvar x\nx = sum(f.w)\n")
    result, a = model.solve(sensitivity="s"), 2.0 * np.arange(1, 51) ** 2
    w = lambertw(a).real
    assert result["f.w"] == pytest.approx(w, rel=1e-14) and result.stats["unknowns"] == 1
    assert result.sensitivities["s"]["x"] == pytest.approx((w / (1 + w)).sum() / 2, rel=1e-13)


def test_a_result_can_be_specified():
    result = solved(LAMBERT + "var a ~ 1\nunit f = Lambert(a = a, w = 3)\n")
    assert result["a"] == pytest.approx(3 * np.exp(3))


def test_diff_and_der_go_through_it():
    result = solved(LAMBERT + "var T\nT = 5\nunit f = Lambert(a = T)\nlet d = diff(f.w, T)\n")
    w = lambertw(5).real
    assert result["d"] == pytest.approx(w / (5 * (1 + w)), rel=1e-13)
    run = fs.loads(LAMBERT + "var a ~ 1\nunit f = Lambert(a = a)\nder(f.w) = 1\ninit a = 0\n").simulate(2)
    assert run["a"][-1] == pytest.approx(2 * np.exp(2), rel=1e-5)


def test_arrays_of_several_sizes_nested_procedures_and_a_swept_param_of_the_file():
    model = fs.loads(
        LAMBERT
        + """
param k = 1
model Chain
    procedure newton
    param n, top
    var u[1..n]
    guess u = top
    unit _inner = Lambert(a = top)
    for i in 1..n
        u[i]^3 = i * k * _inner.w
    end
end
unit chain[j in 1..3] = Chain(n = j, top = 2 * j)
let last = chain[3].u[3]
"""
    )
    assert model.solve()["chain[2].u"] == pytest.approx(np.cbrt(np.array([1, 2]) * lambertw(4).real))
    assert model.sweep({"k": [1, 2, 3]})["last"] == pytest.approx(np.cbrt(3 * np.array([1, 2, 3]) * lambertw(6).real))


@pytest.mark.parametrize(
    ("equation", "guess", "root", "tolerance"),
    [
        ("w^2 = 1e-20", 1e6, 1e-10, 1e-30),
        ("w^2 + 1e-12 * w = 1e-40", 100, 1e-28, 1e-45),
        ("exp(w) = 1 + 1e-9", 1, 1e-9, 1e-15),
        ("exp(w + 0.1) + 3 * w = exp(0.1)", 1, 0, 1e-15),
    ],
)
def test_a_root_far_below_its_guess_has_all_the_digits_that_rounding_allows(equation, guess, root, tolerance):
    result = solved(f"model M\nprocedure newton\nvar w ~ {guess}\n{equation}\nend\nunit m = M()\n")
    assert result["m.w"] == pytest.approx(root, rel=1e-10, abs=tolerance)


@pytest.mark.parametrize(
    "equation", ["w^2 + 1 = a", "w^2 + 1e-32 = a", "1 / (w - 2) = a", "exp(-w) = a", "w - floor(w) - 1 = a"]
)
def test_no_root_is_a_failure(equation):
    with pytest.raises(fs.SolveError, match="have no root"):
        solved(f"model M\nprocedure newton\nparam a\nvar w ~ 2.5\n{equation}\nend\nunit m = M(a = 0)\nvar x\nx = m.w\n")


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("procedure newton\nvar a, b\na = 1", "1 equations for 2 variables"),
        ("procedure neuton\nvar a\na = 1", "no procedure named 'neuton'"),
        ("procedure newton\nvar a\nder(a) = 1 - a", "no memory"),
        ("procedure newton\nvar a\nunit inner = N()\na = inner.x", "solves only its own variables"),
        ("if 1 > 0\nprocedure newton\nend\nvar a\na = 1", "outside any"),
    ],
)
def test_wrong_models_are_refused(body, said):
    assert said in refusal(f"model N\nvar x\nx = 1\nend\nmodel M\n{body}\nend\nunit m = M()\n")[0]["text"]


def test_procedure_is_not_a_reserved_word():
    assert solved("var procedure\nprocedure = 2")["procedure"] == 2
