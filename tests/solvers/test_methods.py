"""Every method, on every problem, given as a model and as a plain function."""

import math

import numpy as np
import pytest
from solvers.formulas import Formulas, plain

from flowsheet.diagnostics import InputError
from flowsheet.solvers.callables.root import root
from flowsheet.solvers.solve import METHODS, solve

INF = math.inf
OPEN, POSITIVE = (-INF, INF), (0, INF)

ROOTS = [
    ("x*x - 2", 1, OPEN, 2**0.5),
    ("1 - x, 10*(y - x*x)", [-1.2, 1], OPEN, [1, 1]),
    ("x*y - 10, x + y - 11", [0.9, 9], OPEN, [1, 10]),
    ("sin(x)", 3, OPEN, math.pi),
    ("atan(x - 1)", 20, OPEN, 1),
    # Far from the start, and from the nominal size.
    ("x - 1e30", 1, OPEN, 1e30),
    ("x + y - 2e9, x - y", [1, 1], OPEN, [1e9, 1e9]),
    ("x**3 - 1e27", 1, OPEN, 1e9),
    ("exp(x) - 1e12", 1, OPEN, math.log(1e12)),
    ("log(x) - 30", 1, OPEN, math.exp(30)),
    ("1/x - 1e12", 1, OPEN, 1e-12),
    ("1/x - 1e12", 0.4, OPEN, 1e-12),
    ("x - 1e-12", 1, POSITIVE, 1e-12),
    ("x*x - 1e-30", 1, OPEN, 1e-15),
    ("x + y - 1, y - 1e-50*x*x", [1, 1], POSITIVE, [1, 1e-50]),
    ("x + y + z - 1, y*y - 1e-40*x, z - 1e-30*y", [1, 1, 1], POSITIVE, [1, 1e-20, 1e-50]),
    ("100*exp(-0.03*x) - 100", 150, OPEN, 0),
    ("100*exp(-0.03*x) - 100", 1000, OPEN, 0),
    # Steps that land where f is undefined, and bounds.
    ("log(x) + 27", 1, OPEN, math.exp(-27)),
    ("log(x) + 100", 1, POSITIVE, math.exp(-100)),
    ("log(x) - 1", 0, POSITIVE, math.e),
    ("sqrt(x) - 3", 0, POSITIVE, 9),
    ("sqrt(x)", 1, POSITIVE, 0),
    ("sqrt(1 - x)", 0.5, (0, 1), 1),
    ("x*x - 1", 0.2, (0, 1), 1),
    ("x*x - 1", 3, (1, 5), 1),
    ("y - 10, x*y - 50000", [0, 0], POSITIVE, [5000, 10]),
    ("x - 2, y - x*x", [2, 1], ([2, 0], [2, 9]), [2, 4]),
    # Singular or kinked at the start.
    ("x*x - 2*x", 1, (0.5, INF), 2),
    ("x*x - 4", 0, OPEN, 2),
    ("x*y - 1, x - y", [0, 0], OPEN, [1, 1]),
    ("sqrt(x*x + y*y) - x - y, x - y - 2", [0, 0], OPEN, [2, 0]),
    # Tending to zero.
    ("x*x", 1, OPEN, 0),
    ("x**3", 1, OPEN, 0),
    ("abs(x)", 1, OPEN, 0),
    ("x + 10*y, 5**0.5*(z - w), (y - 2*z)**2, 10**0.5*(x - w)**2", [3, -1, 0, 1], OPEN, [0, 0, 0, 0]),
]

NO_ROOTS = [
    *[(text, start, OPEN) for start in (1, 30, 1000) for text in ("exp(-x)", "tanh(x) - 1", "1 + exp(-x) - 1")],
    ("x*exp(-x*x)", 3, (1, INF)),
    ("x*exp(-x*x)", 30, (1, INF)),
    ("1/x", 1, OPEN),
    ("1 + 1/x - 1", 1, OPEN),
    ("1 + 1/x - 1", 1e20, OPEN),
    ("erf(x) - 1", 1, OPEN),
    ("atan(x) - pi/2", 1, OPEN),
    ("tanh(x) - 1", 1, (0, 100)),
    ("tanh(x - 1000) - 1", 1000, OPEN),
    ("tanh(1e12*x) - 1", 0, OPEN),
    ("tanh(x) - 1, y - x*x", [1, 1], OPEN),
    ("y - tanh(x), y - 1, z - x*x", [1, 1, 1], OPEN),
    ("x*x, tanh(y) - 1", [1, 1], OPEN),
    ("1/(x - 1)", 1 + 1e-15, OPEN),
    ("1/(x - 1)", 0, (0, 2)),
    ("tan(x)", math.pi / 2, (1, 2)),
    ("x - 1 + jump(x - 1)", 3, OPEN),
    ("x - 1 + 1e-6*jump(x - 1)", 3, OPEN),
    ("(x - 1e8)**2 + 1", 1, OPEN),
    ("(x - 1e8)**2 + 1", 1e8, OPEN),
    ("(x - 1e12)**2 + 1", 1, OPEN),
    ("(3*x - 1e12)**4 + 1", 1, OPEN),
    ("x*x + 1e-40", 1, OPEN),
    ("x*x + 1e-12", 1, OPEN),
    ("x*x + 1", 1, OPEN),
    ("sqrt(1 - x) + 1", 0, (0, 1)),
    ("x + 1e-12", 1, POSITIVE),
    ("x - 1.00000001", 0.5, (0, 1)),
    ("x + y - 1, x + y - 2", [1, 1], OPEN),
    ("0.1*x + 0.7*y - 1, 0.3*x + 2.1*y - 2", [1, 1], OPEN),
    ("0.1*x + 0.7*y + 0.3*z - 1, 0.3*x + 2.1*y + 0.9*z - 2, 0.7*x + 4.9*y + 2.1*z", [1, 2, 3], OPEN),
    ("log(-1 - x*x)", 1, OPEN),
]

# At a triple root, finite differences are mostly rounding error. A method may give up, but not claim another point.
MAY_FAIL = {("continuation", "function", "x**3 - 3*x*x + 3*x - 1")}
# Far below the nominal size the last corrections start early, and only the dogleg gets beyond the tolerance.
ONLY_TO_TOLERANCE = {"1/x - 1e12", "log(x) + 27"}
# Every point of a curve is a root. A Newton step goes to the nearest, but a path may end at any.
CURVES = {"x - 1, 0*y", "x + y - 2, 2*x + 2*y - 4", "x*x + y*y - 2, 2*x*x + 2*y*y - 4"}


@pytest.fixture(params=[method for method in METHODS if method != "auto"])
def method(request):
    return request.param


@pytest.fixture(params=["model", "function"])
def attempt(request, method):
    def run(text, start, bounds):
        if request.param == "function":
            outcome = root(plain(text), start, bounds=bounds, method=method)
        else:
            problem = Formulas(text, start, bounds)
            outcome = solve(problem, problem.start, method)
        if not outcome.converged and (method, request.param, text) in MAY_FAIL:
            pytest.xfail(outcome.reason)
        return outcome

    return run


@pytest.mark.parametrize(("text", "start", "bounds", "expected"), ROOTS)
def test_roots_are_found_to_machine_precision(attempt, method, text, start, bounds, expected):
    outcome = attempt(text, start, bounds)
    assert outcome.converged, outcome.reason
    np.testing.assert_allclose(
        outcome.x, expected, rtol=1e-10 if text in ONLY_TO_TOLERANCE and method != "dogleg" else 1e-13
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_trace_amount_is_found_from_its_square_whatever_the_rounding(attempt, seed):
    rng = np.random.default_rng(seed)
    square, ratio = (10.0 ** rng.uniform([-60, -40], [-34, -10])).tolist()
    outcome = attempt(f"x + y + z - 1, y*y - {square}*x, z - {ratio}*y", rng.uniform(0.3, 3, 3), POSITIVE)
    assert outcome.converged, outcome.reason
    np.testing.assert_allclose(outcome.x, [1, square**0.5, ratio * square**0.5], rtol=1e-10)


@pytest.mark.parametrize(("text", "start", "bounds"), NO_ROOTS)
def test_no_root_is_claimed_where_there_is_none(attempt, text, start, bounds):
    outcome = attempt(text, start, bounds)
    assert not outcome.converged, outcome.x
    assert outcome.reason


@pytest.mark.parametrize(
    ("text", "start", "accuracy"),
    [
        ("(x - 1)**2", 3, 1e-9),
        ("(x - 1)**3", 3, 1e-9),
        ("x*x - 2*x + 1", 3, 1e-6),
        ("x*x - 2*x + 1", 0.3, 1e-6),
        ("x**3 - 3*x*x + 3*x - 1", 3, 1e-4),
        ("x - 1, 0*y", [3, 1], 1e-15),
        ("x + y - 2, 2*x + 2*y - 4", [3, 3], 1e-7),
        ("0.1*x + 0.7*y - 0.8, 0.3*x + 2.1*y - 2.4", [3, 3], INF),
        ("x*x + y*y - 2, 2*x*x + 2*y*y - 4", [3, 3], 1e-7),
        ("ramp(x - 5)", 1, 0),
    ],
)
def test_singular_roots_are_found_and_flagged(attempt, method, text, start, accuracy):
    outcome = attempt(text, start, OPEN)
    assert outcome.converged, outcome.reason
    assert getattr(outcome, "convergence", outcome).singular
    if method == "continuation" and text in CURVES:
        assert np.abs(plain(text)(outcome.x)).max() <= 1e-12
    else:
        assert np.abs(outcome.x - 1).max() <= accuracy


@pytest.mark.parametrize("seed", range(20))
def test_badly_scaled_linear_systems_take_two_steps_at_most(seed):
    rng = np.random.default_rng(seed)
    expected = 10.0 ** rng.uniform(-12, 12, 4)
    matrix = 10.0 ** rng.uniform(-9, 9, (4, 1)) * rng.normal(size=(4, 4)) / expected
    rows = zip(matrix.tolist(), (matrix @ expected).tolist(), strict=True)
    problem = Formulas(", ".join(f"{a}*x + {b}*y + {c}*z + {d}*w - {e}" for (a, b, c, d), e in rows), np.ones(4))
    outcome = solve(problem, problem.start)
    assert outcome.converged and not outcome.convergence.singular
    assert problem.work.iterations <= 2
    np.testing.assert_allclose(outcome.x, expected, rtol=1e-11)


@pytest.mark.parametrize("seed", range(30))
def test_a_quadratic_converges_exactly_when_it_has_a_root(attempt, seed):
    rng = np.random.default_rng(seed)
    centre, unit = (10.0 ** rng.uniform(-8, 8, 2)).tolist()
    offset = (-1) ** seed * (centre * 10.0 ** rng.uniform(-8, 0)) ** 2
    outcome = attempt(f"{unit}*((x - {centre})**2 + {offset})", 1, OPEN)
    assert outcome.converged == (offset < 0)
    if outcome.converged:
        assert abs(outcome.x[0] - centre) == pytest.approx((-offset) ** 0.5, rel=0, abs=1e-9 * centre)


def test_the_observer_sees_every_iteration():
    problem, seen = Formulas("x*x - 2", 1), []
    outcome = solve(problem, problem.start, observe=seen.append)
    assert [each.number for each in seen] == list(range(1, problem.work.iterations + 1))
    assert (seen[0].method, seen[0].residual, seen[0].step) == (outcome.method, 0.25, 0.5)


def test_an_unknown_method_is_wrong_input():
    with pytest.raises(InputError) as caught:
        solve(Formulas("x", 1), np.ones(1), "doglegs")
    assert "dogleg" in caught.value.messages[0].hint
