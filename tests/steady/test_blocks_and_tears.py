"""Blocks, tearing, and never a false claim."""

import math

import numpy as np
import pytest
from running import ROOT, places, refusal, solved
from scipy import linalg, optimize

import flowsheet as fs


def test_williams_otto_is_solved_torn_and_agrees_with_the_whole():
    model = fs.load(ROOT / "examples/williams_otto.fs")
    torn, whole = model.solve(), model.solve(tearing="none")
    assert 0 < torn.stats["tears"] == len(model.check().tears) < torn.stats["largest_block"] / 2
    assert whole.stats["tears"] == 0
    assert torn.values == pytest.approx(whole.values, rel=1e-12)


@pytest.mark.parametrize("size", [5, 20, 60, 600])
def test_a_cascade_is_right_though_tearing_it_is_shooting(size):
    text = (
        f"var x[0..{size + 1}]\nfix x[0] = 0, x[{size + 1}] = 0\nfor i in 1..{size}\nx[i-1] + 10*x[i] + x[i+1] = i\nend"
    )
    bands = np.outer([1, 10, 1], np.ones(size))
    assert solved(text)["x"][1:-1] == pytest.approx(
        linalg.solve_banded((1, 1), bands, np.arange(1.0, size + 1)), rel=1e-11
    )


def test_tearing_never_divides_by_what_may_be_zero():
    result = solved("var a, x, y\nfix a = 0\na*x + y = 3\nx + y^3 = 28", tearing="elimination")
    assert (result["x"], result["y"]) == pytest.approx((1, 3))


@pytest.mark.parametrize("guesses", ["x ~ 9, y", "x, y ~ 0.9", "x ~ 9, y ~ 2", "x ~ 12, y ~ 6"])
def test_the_guesses_pick_the_root(guesses):
    assert solved(f"var {guesses}\nx*y = 10\nx + y = 11")["x"] == pytest.approx(10)


@pytest.mark.parametrize("seed", range(20))
def test_random_sparse_systems_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 25))
    coupling = random.uniform(-1, 1, (size, size)) * (random.random((size, size)) < 2 / size)
    diagonal, right = 1 + np.abs(coupling).sum(axis=1), random.normal(size=size)
    lines = [f"var x[0..{size - 1}]"]
    for i in random.permutation(size):
        terms = "".join(f" + {coupling[i, j]}*sin(x[{j}])" for j in np.flatnonzero(coupling[i]))
        lines.append(f"{diagonal[i]}*x[{i}]{terms} = {right[i]}")
    expected = optimize.fsolve(lambda x: diagonal * x + coupling @ np.sin(x) - right, np.zeros(size), xtol=1e-11)
    assert solved("\n".join(lines))["x"] == pytest.approx(expected, abs=1e-9)


def test_a_long_chain_of_small_blocks():
    text = "var x[0..3000], y[1..3000]\nfix x[0] = 5\nfor i in 1..3000\ny[i] = x[i-1] + 1\nx[i]^3 + x[i] = y[i] + sin(i)\nend"
    result = solved(text)
    x = result["x"]
    assert x[1:] ** 3 + x[1:] == pytest.approx(x[:-1] + 1 + np.sin(np.arange(1, 3001)), abs=1e-12)
    assert result.stats["blocks"] == 6000


def test_many_independent_blocks_with_a_hard_one_among_them():
    text = "var x[i in 1..500] ~ if i == 7 then 0 else -1\nfor i in 1..500\nx[i]^2 = i\nend"
    assert abs(solved(text)["x"]) == pytest.approx(np.sqrt(np.arange(1, 501)))


@pytest.mark.parametrize("reads", ["x[i]", "x[i] + 0*x[i-1]"], ids=["together", "in turn"])
@pytest.mark.parametrize("odd_one", ["tanh(x[i]) - 1", "exp(-x[i])", "x[i]^2 + 1"])
def test_a_block_with_no_root_is_found_among_many(reads, odd_one):
    text = f"var x[0..200]\nfix x[0] = 1\nfor i in 1..200\n0 = if i == 90 then {odd_one} else ({reads})^3 - i\nend"
    with pytest.raises(fs.SolveError, match=r"x\[90\]"):
        solved(text)


@pytest.mark.parametrize(
    "equation",
    [
        "tanh(x) = 1",
        "1 + exp(-x) = 1",
        "1/x = 0",
        "(x - 1e8)^2 + 1 = 0",
        "sqrt(1 - x) + 1 = 0",
        "sign(x - 2) = 0.5",
        "x = x^2/x + 1/x",
    ],
)
def test_no_root_is_no_root(equation):
    with pytest.raises((fs.SolveError, fs.ModelError)):
        solved(f"var x ~ 0.5\n{equation}")


@pytest.mark.parametrize(
    ("equation", "root"),
    [
        ("sin(x + 2) = 0", math.pi - 2),
        ("log(x/3) = 0", 3),
        ("x^2 = 1e-30", 1e-15),
        ("x^2 = 1e30", 1e15),
        ("x^3 = 0", 0),
    ],
)
def test_roots_of_any_size(equation, root):
    assert solved(f"var x\n{equation}")["x"] == pytest.approx(root, rel=1e-12, abs=0)


def test_rounding_does_not_push_an_assignment_through_its_bound():
    assert solved("var a, x in 0..1\na = 0.3\nx = a - 0.1 - 0.2")["x"] == 0


def test_singular_at_the_solution_only_is_a_warning():
    result = solved("var x, y\nx = 0\nx*y = 0")
    assert [message["severity"] for message in result.messages] == ["warning"]


def test_dependent_equations_are_wrong_input_whether_or_not_they_agree():
    for total in (2, 3):
        said = places(refusal(f"var x, y, z\nx*y + z = 1\nz = x + 3\n2*x*y + 2*z = {total}"))
        assert {place["line"] for place in said} == {1, 2, 4}


def test_a_failure_points_at_its_worst_equation_and_carries_the_best_point():
    with pytest.raises(fs.SolveError) as caught:
        solved("var a, x ~ 3\na = 2\nimpossible: x^2 + a = 0")
    result = caught.value.result
    assert (result.status, result["a"], result.messages[0]["line"]) == ("failed", 2, 3)
    assert "impossible" in str(caught.value)


def test_a_shared_let_cannot_hide_structural_singularity():
    assert {4, 5} <= {place["line"] for place in places(refusal("var x, y\nlet s = x + y\n\ns = 1\n2*s = 2"))}


@pytest.mark.parametrize(
    "text", ["x\nexp(-8000/x) = 0", "x\nexp(-8000/x) + 1 = 1", "x ~ 1e3\nexp(-x^2) = 0", "x\nx^2 + 1e-300 = 0"]
)
def test_underflow_is_no_root(text):
    with pytest.raises(fs.SolveError):
        solved(f"var {text}")
