import math

import numpy as np
import pytest
from scipy import optimize, sparse
from solvers.formulas import Formulas, plain

from flowsheet.solvers.callables.function import FunctionProblem
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.fallbacks.other_roots import other_roots
from flowsheet.solvers.methods.driver import Solver
from flowsheet.solvers.methods.levenberg_marquardt import levenberg_marquardt
from flowsheet.solvers.methods.pseudo_transient import pseudo_transient
from flowsheet.solvers.solve import solve

INF = math.inf
OPEN = (-INF, INF)
FREUDENSTEIN_ROTH = "x - 13 + ((5 - y)*y - 2)*y, x - 29 + ((y + 1)*y - 14)*y"


@pytest.fixture(params=["model", "function"])
def attempt(request):
    def run(text, start, bounds=OPEN, **options):
        model = Formulas(text, start, bounds)
        function = FunctionProblem(plain(text), model.start, (model.lower, model.upper))
        return solve(model if request.param == "model" else function, model.start, **options)

    return run


@pytest.mark.parametrize(
    ("text", "start", "expected"),
    [
        ("sin(x)", 1.5, 0),
        ("sin(x)", 1.6, math.pi),
        ("x**3 - x", 0.46, 0),
        ("x**3 - x", 0.49, 0),
        ("x**3 - x", 0.58, 1),
        ("x*exp(-x*x)", 30, 0),
        ("exp(-8000/x) - 1e-10", 1, 800 / math.log(10)),
        ("log(x - 5)", 1, 6),
        ("sqrt(1e-6 - (x - 1)**2) - 1e-3*(0.6 + 1000*(x - 1))", 1, 1 + 1e-3 * (1.64**0.5 - 0.6) / 2),
        ("1/(x - 2) - 1", 1, 3),
        ("sqrt(x - y - 100) - 2, x + y - 110", [1, 1], [107, 3]),
        ("log(x - 5) + log(-y - 5), x + y + (x - 6)**3", [1, 1], [6, -6]),
        ("exp(x) - exp(y) - 1, x + y - 0.6931471805599453", [1000, 1000], [math.log(2), 0]),
        (FREUDENSTEIN_ROTH, [0.5, -2], [5, 4]),
    ],
)
def test_auto_finds_the_root_that_the_guess_points_to(attempt, text, start, expected):
    outcome = attempt(text, start)
    assert outcome.converged, outcome.reason
    np.testing.assert_allclose(outcome.x, expected, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "start", "bounds"),
    [
        ("x*exp(-x*x)", 2, (1, INF)),
        ("tanh(x) - 1", 1000, OPEN),
        ("tanh(x - 1000) - 1", 1000, OPEN),
        ("1 + 1/x - 1", 1e20, OPEN),
        ("exp(-8000/abs(x))", 1, OPEN),
        ("sqrt(x*x + 1) - x", 1, OPEN),
        ("x + 1/x - x", 1, OPEN),
        ("(x + 1)**2 - x*x - 2*x", 1, OPEN),
        ("(x + 3)*(x - 3) - x*x", 7, OPEN),
        ("(x + 0.1)**3 - x**3 - 0.3*x*x - 0.03*x", 7, OPEN),
        ("x - y - 1, x*x - 2*x*y + y*y", [1, 1], OPEN),
        ("x - y - 1/y, x*y - y*y", [1, 1], OPEN),
    ],
)
def test_the_wide_search_claims_no_false_root(attempt, text, start, bounds):
    outcome = attempt(text, start, bounds, effort=0.6)
    assert not outcome.converged, outcome.x
    assert "wider search" in outcome.reason


def test_a_residual_that_jumps_just_before_zero_has_no_root():
    def convergence(f, x):
        return check_convergence(FunctionProblem(f, np.ones(1), (np.full(1, -INF), np.full(1, INF))), np.array([x]))

    for x in (1 - 1e-16, 1 - 7e-15, -1e-17):
        assert not convergence(lambda x: x - np.floor(x) - 1, x).converged
    assert convergence(lambda x: x - np.floor(x) - 0.999, 0.999).converged


def test_a_failure_keeps_the_bound_in_the_way(attempt):
    outcome = attempt("x + y + 1, y - 2", [1, 1], (0, 5), effort=0.2)
    assert outcome.convergence.blocked.tolist() == [True, False]


def test_a_search_is_repeatable_observed_and_bounded_by_its_effort():
    def search(effort):
        problem, seen = Formulas("x*x + y*y - 1, x + y - 3", [1, 2]), []
        solve(problem, problem.start, observe=seen.append, effort=effort)
        assert [each.number for each in seen] == list(range(1, problem.work.iterations + 1))
        return seen

    seen = search(0.4)
    assert seen == search(0.4) and len(search(0.1)) < len(seen) / 2
    names = ["dogleg", "regularised", "newton", "pseudo-transient", "continuation", "restarts"]
    assert list(dict.fromkeys(each.method for each in seen)) == names


@pytest.mark.parametrize("name", ["regularised", "pseudo-transient"])
def test_the_fallback_methods_solve_rosenbrock(name):
    problem = Formulas("1 - x, 10*(y - x*x)", [-1.2, 1])
    recipe = levenberg_marquardt if name == "regularised" else lambda problem: pseudo_transient(problem, problem.start)
    assert Solver(name, recipe).solve(problem, problem.start).x == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("text", "start", "expected"), [(FREUDENSTEIN_ROTH, [15, -2], [5, 4]), ("x**3 - 3*x + 3", 2, [-2.1038034027355])]
)
def test_continuation_passes_turning_points(attempt, text, start, expected):
    outcome = attempt(text, start, method="continuation")
    assert outcome.method == "continuation"
    assert outcome.x == pytest.approx(expected)


def test_continuation_passes_turning_points_of_a_large_sparse_problem():
    size = 2000
    chain = sparse.diags_array([np.r_[0, np.ones(size - 1)], -np.ones(size - 1)], offsets=[0, -1]).tocsr()
    first = np.eye(1, size)[0]
    problem = FunctionProblem(
        lambda x: chain @ x + first * (x**3 - 3 * x + 3),
        np.full(size, 2.0),
        (np.full(size, -INF), np.full(size, INF)),
        jac=lambda x: chain + sparse.diags_array(first * (3 * x * x - 3)),
    )
    outcome = solve(problem, problem.nominal, "continuation")
    np.testing.assert_allclose(outcome.x, optimize.brentq(lambda x: x**3 - 3 * x + 3, -3, 0))


@pytest.mark.parametrize(
    ("text", "start", "known", "expected"),
    [
        ("x**3 - x", 0.6, [1], [[0], [-1]]),
        ("(x - 7)*(x - 7.001)*(x + 1e6)", 1, [7], [[7.001], [-1e6]]),
        ("x*y - 10, x + y - 11", [1, 3], [1, 10], [[10, 1]]),
        ("abs(x) - 2", 1, [2], [[-2]]),
    ],
)
def test_other_roots_are_distinct_and_nearest_first(text, start, known, expected):
    problem = Formulas(text, start)
    found = other_roots(problem, problem.start, [np.array(known, dtype=float)], effort=0.3)
    np.testing.assert_allclose([each.x for each in found], expected)


def test_a_linear_problem_is_not_searched_for_other_roots():
    problem = Formulas("x + y - 3, x - y - 1", [1, 1])
    assert not list(other_roots(problem, problem.start, [np.array([2.0, 1.0])]))
    assert problem.work.function_evaluations < 10
