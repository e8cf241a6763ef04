"""Branches whose turning points are known in closed form, or from SciPy."""

import math

import numpy as np
import pytest
from running import ROOT, command, command_json
from scipy.optimize import brentq, minimize_scalar

import flowsheet as fs

IGNITION = "param Da = 0.01, B = 8\nvar x ~ 0 in 0..1\nx = Da * (1 - x) * exp(B*x)"


def traced(text, vary, **options):
    return fs.loads(text).trace(vary, **options)


def turns(branch, name):
    return [point[name] for point in branch.turning_points]


def said(result):
    return " ".join(f"{message['severity']}: {message['text']}" for message in result.messages)


def ignition_turns(B):
    roots = [(1 + sign * math.sqrt(1 - 4 / B)) / 2 for sign in (-1, 1)]
    return roots, [x / (1 - x) * math.exp(-B * x) for x in roots]


@pytest.mark.parametrize(("B", "last"), [(8, 0.2), (8, 1e5), (4.001, 1), (4.05, 0.2), (30, 0.3)])
def test_ignition_and_extinction_are_located_exactly(B, last):
    branch, (x, Da) = traced(IGNITION, {"Da": (0, last)}, set={"B": B}), ignition_turns(B)
    assert turns(branch, "Da") == pytest.approx(Da, rel=1e-11, abs=0)
    assert turns(branch, "x") == pytest.approx(x, rel=1e-8)
    assert (np.diff(branch["x"]) > 0).all() and (branch["Da"][0], branch["Da"][-1]) == (0, last)
    growth = branch["Da"] * np.exp(B * branch["x"])
    assert branch["x"] == pytest.approx(growth / (1 + growth), rel=1e-10)
    assert not branch.messages


@pytest.mark.parametrize("B", [8, 30])
def test_a_falling_range_meets_the_turning_points_in_the_other_order(B):
    branch = traced(IGNITION.replace("~ 0", "~ 0.99"), "Da=1..0", set={"B": B})
    assert turns(branch, "Da") == pytest.approx(ignition_turns(B)[1][::-1], rel=1e-11, abs=0)
    assert branch["Da"][-1] == 0


@pytest.mark.parametrize("B", [4, 30])
def test_a_small_guess_does_not_make_a_branch_run_off(B):
    branch = traced(IGNITION.replace("~ 0 in 0..1", "~ 0.01"), "Da=0..0.3", set={"B": B})
    assert branch["Da"][-1] == 0.3 and not branch.messages


def test_a_branch_that_runs_close_by_is_not_taken():
    branch = traced(
        "param D = 0.1\nvar S ~ 0.1, X ~ 5\nlet mu = S / (0.5 + S)\nD*(1e-4 - X) + mu*X = 0\nD*(10 - S) = 2*mu*X",
        "D=0.1..2",
    )
    assert branch["D"][-1] == 2 and branch["X"][-1] == pytest.approx(2e-4 / (2 - 10 / 10.5), rel=1e-4)


@pytest.mark.parametrize(
    ("other", "share", "vary"), [("propane", 0.5, "20..200 degC"), ("nitrogen", 0.3, "200..30 degC")]
)
def test_a_phase_that_is_not_there_does_not_turn_or_end_a_branch(other, share, vary):
    feed = f"unit feed = Feed(F = 1 [mol/s], z = [{share}, {1 - share}], T = 30 [degC], P = 15 [bar])"
    branch = traced(f"import process\nfluid gas = peng_robinson(butane, {other})\n{feed}", {"feed.T": vary})
    assert not branch.turning_points and branch.value("feed.T", "degC")[-1] == pytest.approx(
        float(vary.split("..")[1][:-5])
    )


@pytest.mark.parametrize("size", [1e-12, 1e-4, 1e7])
def test_the_size_of_an_unknown_does_not_matter(size):
    text = f"param Da = 0\nvar y ~ 0\nlet x = y / {size}\nx = Da * (1 - x) * exp(8*x)"
    assert turns(traced(text, "Da=0..0.2"), "Da") == pytest.approx(ignition_turns(8)[1], rel=1e-10)


def test_random_polynomials_turn_at_the_roots_of_their_derivatives():
    generator = np.random.default_rng(3)
    model = fs.loads("param p = 0, c[0..5] = 0\nvar x ~ -4\np = sum(c[k] * x^k for k in 0..5)")
    for _ in range(4):
        roots = np.sort(generator.uniform(-2, 2, 4))
        curve = np.polynomial.Polynomial.fromroots(roots).integ()
        branch = model.trace({"p": (curve(-4), curve(4))}, set={"c": curve.coef})
        assert turns(branch, "x") == pytest.approx(roots, abs=1e-7)


def test_one_turning_unknown_is_not_lost_among_many():
    text = IGNITION + "\nvar u[1..400] ~ 1\nfor i in 1..400\n u[i]^2 = 1 + 1e-3 * i * Da\nend"
    assert turns(traced(text, "Da=0..0.2"), "Da") == pytest.approx(ignition_turns(8)[1], rel=1e-11)


def test_bratus_problem_turns_where_its_closed_form_does():
    text = """param N = 200, lambda = 0
        var u[0..N] ~ 0
        u[0] = 0
        u[N] = 0
        for i in 1..N-1
            (u[i-1] - 2*u[i] + u[i+1]) * N^2 + lambda * exp(u[i]) = 0
        end"""
    critical = -minimize_scalar(lambda a: -(a**2) / (2 * math.cosh(a / 4) ** 2), (1, 4, 9)).fun
    branch = traced(text, "lambda=1..5")
    assert turns(branch, "lambda") == pytest.approx([critical], rel=1e-4)
    assert branch["lambda"][-1] == 1 and branch["u"].shape == (len(branch), 201) and branch["u"][-1, 100] > 4


@pytest.mark.parametrize(("vary", "expected", "end"), [("p=0..2", [1], (0, -1)), ("p=-1..2", [1, -1], None)])
def test_a_circle(vary, expected, end):
    branch = traced("param p = 0\nvar x ~ 1\nx^2 + p^2 = 1", vary)
    assert turns(branch, "p") == pytest.approx(expected, abs=1e-12)
    assert (branch["p"][-1], branch["x"][-1]) == pytest.approx(end) if end else "closed loop" in said(branch)


@pytest.mark.parametrize("equation", ["x^3 = p", "x^3 - p*x = 0", "x * (x - p) = 0", "x = abs(p)", "x = max(0, 1e6*p)"])
def test_a_cusp_a_crossing_or_a_kink_is_no_turning_point(equation):
    branch = traced(f"param p = -1\nvar x ~ 0.01\n{equation}", "p=-1..1")
    assert not branch.turning_points and branch["p"][-1] == 1 and (np.diff(branch["p"]) >= 0).all()


def test_sharp_corners_can_be_turning_points():
    branch = traced("param p = -3\nvar x ~ -5\np = x - 1.5 * (abs(x + 1) - abs(x - 1))", "p=-3..3")
    assert turns(branch, "p") == pytest.approx([2, -2], abs=1e-9) and branch["x"][-1] == pytest.approx(6)


def test_a_branch_ends_on_a_bound():
    branch = traced("param p = 0\nvar x ~ 0 in -1..2\nx^3 + x = p", "p=0..50")
    assert (branch["p"][-1], branch["x"][-1]) == pytest.approx((10, 2), rel=1e-12)
    assert said(branch).startswith("note") and branch.messages[0]["line"] == 2


@pytest.mark.parametrize(
    ("declared", "equation", "end"), [("", "x^2 = p", -1), ("", "x^3 = p*x", -1), (" in 0..inf", "x^2 = p", 0)]
)
def test_a_turning_point_or_a_bound_where_the_input_is_zero(declared, equation, end):
    branch = traced(f"param p = 1\nvar x ~ 1{declared}\n{equation}", "p=1..-1")
    assert turns(branch, "p") == pytest.approx([0] * -end, abs=1e-15) and branch["x"][-1] == pytest.approx(end)
    assert len(branch) < 150


def test_a_bound_may_follow_the_input():
    branch = traced("param p = 0\nvar x ~ 0 in -1..3 - p\nx = 2*p", "p=0..2")
    assert branch["p"][-1] == pytest.approx(1, abs=1e-5) and "bound" in said(branch)


def test_the_range_is_cut_at_the_bound_of_the_input():
    assert traced("var p ~ 0 in 0..1, x ~ 0\nfix p = 0\nx = p^2", "p=0..3")["p"][-1] == 1


@pytest.mark.parametrize(
    ("equation", "vary"),
    [
        ("x * (1 - p) = 1", "p=0..2"),
        ("x * p = 1", "p=1..-1"),
        ("x * p = 1", "p=1..0"),
        ("exp(-x) = 1 - p", "p=0..2"),
        ("x = p * exp(x)", "p=0..1"),
    ],
)
def test_a_branch_that_runs_off_ends_with_a_warning(equation, vary):
    branch = traced(f"param p = 0.1\nvar x ~ 1\n{equation}", vary)
    assert "warning: the branch runs off to infinity" in said(branch) and branch["x"][-1] > 10
    assert len(branch.turning_points) == ("exp(x)" in equation)


def test_fast_growth_is_not_running_off():
    branch = traced("param p = 0\nvar x ~ 1\nlog(x) = p", "p=0..40")
    assert branch["x"][-1] == pytest.approx(math.exp(40), rel=1e-10) and not branch.messages


def test_the_step_limit_is_a_warning():
    branch = traced(IGNITION, "Da=0..0.2", steps=5)
    assert len(branch) <= 6 and "warning: the trace stopped after 5 steps" in said(branch)


def test_a_branch_ends_where_an_equation_does():
    branch = traced("param p = 0\nvar x ~ 1\nx = 1 + sqrt(1 - p)", "p=0..2")
    assert branch["p"][-1] == pytest.approx(1, abs=1e-5) and "undefined" in said(branch)


def test_a_branch_ends_where_the_models_own_check_fails():
    branch = traced('param p = 0\nvar x ~ 0\nx = 2*p\nfail "too high" if x > 1', "p=0..2")
    assert 0.9999 < branch["x"].max() <= 1 and "too high" in said(branch)


def test_a_jump_is_a_failure_that_keeps_the_points_before_it():
    with pytest.raises(fs.SolveError, match="could not be followed beyond p") as caught:
        traced("param p = 0\nvar x ~ 0\nx = if p < 1 then p else 5", "p=0..2")
    assert caught.value.result["x"][-1] == pytest.approx(1, abs=1e-5)


def test_a_model_with_no_unknowns():
    branch = traced("param p = 0\nlet y = p^2", "p=1..2")
    assert len(branch) > 20 and branch["y"] == pytest.approx(branch["p"] ** 2) and branch["p"][-1] == 2


def test_a_drum_is_followed_through_its_bubble_and_dew_points():
    model = fs.load(ROOT / "examples/flash.fs")
    branch = model.trace("drum.T=70..120 degC")
    share = branch["drum.vapor_fraction"]
    assert not branch.turning_points and (share[0], share[-1]) == pytest.approx((0, 1), abs=1e-9)
    k = int(np.argmin(np.abs(share - 0.5)))
    assert share[k] == pytest.approx(model.solve(set={"drum.T": branch["drum.T"][k]})["drum.vapor_fraction"], rel=1e-8)


def test_the_cooled_reactor_ignites_and_goes_out_where_its_heat_balance_turns(tmp_path):
    def coolant(T):
        k = 7.2e10 / 60 * math.exp(-8750 / T)
        return T - (100e-3 / 60 * 239e3 * (350 - T) + 5e4 * 0.1 * k * 1000 / (1 + 60 * k)) / (5e4 / 60)

    temperatures = [brentq(lambda T: coolant(T + 1e-3) - coolant(T - 1e-3), *ends) for ends in ((325, 345), (350, 380))]
    words = "trace", ROOT / "examples/cooled_reactor.fs", "--vary", "coolant=280..320 K", "-o", tmp_path / "plot.html"
    status, result = command_json(*words)
    found = [point["values"]["coolant"] for point in result["turning_points"]]
    assert status == 0 and found == pytest.approx([coolant(T) for T in temperatures], rel=1e-11)
    assert [result["cases"][point["case"]]["values"] for point in result["turning_points"]] == [
        point["values"] for point in result["turning_points"]
    ]
    page = (tmp_path / "plot.html").read_text()
    assert "T (K) against coolant (K)" in page and "Turning points" in page


@pytest.mark.parametrize(
    ("vary", "status", "text"),
    [
        (["p=0..1:5"], 2, "chooses its own steps"),
        (["p=1..1"], 2, "empty"),
        (["p=1"], 2, "two ends"),
        (["p=0..inf"], 2, "finite"),
        (["x=0..1"], 2, "worked out by the model"),
        (["p=0..1", "N=1..2"], 2, "one number"),
        (["N=1..2"], 2, "shapes the model"),
        (["p=-2..1"], 1, "no solution at the start"),
    ],
)
def test_what_cannot_be_traced(tmp_path, vary, status, text):
    (tmp_path / "m.fs").write_text("param p = 1, N = 1\nvar x ~ 1\nx^2 = sum(p for i in 1..N)")
    words = ["trace", tmp_path / "m.fs", *(word for one in vary for word in ("--vary", one))]
    found, _, err = command(*words)
    assert (found, command_json(*words)[0]) == (status, status) and text in err
