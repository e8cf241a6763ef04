"""The three ways through a torn system, named tears, and starts from another grid."""

import numpy as np
import pytest
from running import ROOT, command, command_json, solved
from scipy import integrate

import flowsheet as fs

TUBES, PLANT = ROOT / "examples/counterflow_tubes.fs", ROOT / "examples/williams_otto.fs"
TEARINGS = ["elimination", "implicit", "quasi-newton"]


@pytest.fixture(scope="module")
def tip():
    """The tubes as a boundary value problem, with the bath eliminated by hand."""

    def derivatives(_, concentrations):
        down, up = concentrations
        pumped = 1.5 * up / (0.3 + up)
        return [4 * ((pumped + 4 * down + 0.6) / 4.6 - down), pumped]

    mesh = np.linspace(0, 1, 20)
    found = integrate.solve_bvp(derivatives, lambda a, b: [a[0] - 1, b[0] - b[1]], mesh, np.ones((2, 20)), tol=1e-8)
    return found.sol(1.0)[0]


@pytest.mark.parametrize("tearing", TEARINGS)
def test_tubes_torn_at_the_bath(tearing, tip):
    result = fs.load(TUBES).solve(tearing=tearing, tears="bath")
    assert result.stats["tears"] == 20
    assert result["tip"] == pytest.approx(tip, rel=2e-4)
    assert result.values == pytest.approx(fs.load(TUBES).solve(tearing="none").values, rel=1e-10)


@pytest.mark.parametrize("tearing", TEARINGS)
@pytest.mark.parametrize("method", ["auto", "newton", "broyden"])
def test_every_method_runs_on_every_torn_form(tearing, method):
    result = fs.load(PLANT).solve(tearing=tearing, method=method)
    assert result.stats["tears"] > 0
    assert result["recovery.product"] == pytest.approx(4.762829827)


@pytest.mark.parametrize("tearing", TEARINGS)
def test_a_named_tearing_tears_more_where_it_would_be_shooting(tearing):
    result = fs.load(ROOT / "tests/cases/core/cascade.fs").solve(tearing=tearing)
    assert 1 < result.stats["tears"] < 60
    assert result["x"] == pytest.approx(0.1)


def test_elimination_reuses_its_jacobian():
    stats = fs.load(TUBES).solve(tearing="elimination", tears="bath", set={"pumping": 3}).stats
    assert stats["jacobian_evaluations"] < stats["iterations"]


def test_the_partition_follows_each_tube():
    (partition,) = fs.load(TUBES).check(set={"N": 2}, tears=["bath"]).partitions
    assert partition["y"] == ["bath[1]", "bath[2]"]
    assert partition["x"] == ["down[1]", "down[2]", "up[2]", "up[1]", "up[0]"]
    assert partition["g"] == ["surroundings (i = 1)", "surroundings (i = 2)"]
    assert command_json("check", TUBES, "--set", "N=2", "--tear", "bath")[1]["partitions"] == [partition]
    assert "f: turn gives up[2]" in command("check", TUBES, "--set", "N=2", "--tear", "bath", "-v")[1]


def test_a_named_recycle_is_torn():
    result = fs.load(PLANT).solve(tears="recycle.m")
    assert {f"purge.outlet.m[{i}]" for i in range(1, 6)} == set(fs.load(PLANT).check(tears="recycle.m").tears) & {
        f"purge.outlet.m[{i}]" for i in range(1, 7)
    }
    assert result["recovery.product"] == pytest.approx(4.762829827)


@pytest.mark.parametrize("options", [{"tears": "bth"}, {"tears": "N"}, {"tears": "bath", "tearing": "none"}])
def test_wrong_tears(options):
    with pytest.raises(fs.ModelError):
        fs.load(TUBES).solve(**options)


def test_a_coarse_grid_starts_a_fine_one_on_its_own_branch():
    model = fs.loads("""
        param N = 9
        var u[i in 0..N+1] ~ if N < 10 then 4*sin(pi*i/(N+1)) else 0
        fix u[0] = 0, u[N+1] = 0
        for i in 1..N
            (u[i-1] - 2*u[i] + u[i+1]) * (N+1)^2 + exp(u[i]) = 0
        end
    """)
    # Bratu's two solutions peak at 0.1405 and 4.0915.
    assert model.solve(set={"N": 99})["u[50]"] == pytest.approx(0.1405, abs=1e-3)
    assert model.solve(set={"N": 99}, start=model.solve())["u[50]"] == pytest.approx(4.0915, abs=2e-3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("var x, y\nx^2 = 4\ny = sqrt(-x)", {"x": -2}),
        ("var x, y in 0..inf\nx^2 = 4\ny + 1 = -x", {"x": -2, "y": 1}),
        ("var x, w, y\nx^2 = 4\nw^2 = 9\ny = log(-x) + log(-w)", {"x": -2, "w": -3}),
        ("var x, a, b, y\nx^3 - 7*x + 6 = 0\na = x + 1\nb^2 = 1 - x\ny^2 + a = -1", {"x": -3}),
        ("var p ~ 1, q ~ 9, y\np*q = 10\np + q = 11\nexp(y) = p - q", {"p": 10, "q": 1}),
        ("var x, y, z\n(x - 1)*(x - 5)*(x + 4) = 0\ny = log(abs(x) - 2)\nz = log(x)", {"x": 5}),
    ],
)
def test_going_back_for_another_root(text, expected):
    result = solved(text)
    assert {name: result[name] for name in expected} == pytest.approx(expected)
    assert [message["severity"] for message in result.messages] == ["note"]


def test_going_back_in_vain_leaves_the_first_failure():
    with pytest.raises(fs.SolveError) as caught:
        solved("var x, y\nx^2 = 4\ny^2 + x^2 = 1")
    assert (caught.value.result["x"], caught.value.result.messages[0]["line"]) == (pytest.approx(2), 3)
