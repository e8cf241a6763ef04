import math

import numpy as np
import pytest
from scipy.linalg import hilbert
from solvers.formulas import Formulas

from flowsheet.solvers.callables.function import FunctionProblem
from flowsheet.solvers.convergence.criteria import check_convergence
from flowsheet.solvers.solve import solve


def verdict_on(text, x, start=None, bounds=(-np.inf, np.inf)):
    x = np.array(x, dtype=float, ndmin=1)
    return check_convergence(Formulas(text, np.ones(len(x)) if start is None else start, bounds), x)


def test_the_tolerance_is_relative():
    assert verdict_on("x - 1e9", 1e9 + 0.01).converged
    assert not verdict_on("x - 1e9", 1e9 + 1).converged
    assert not verdict_on("x - 1e-12", 1.001e-12).converged


def test_a_small_residual_is_not_enough():
    convergence = verdict_on("x + 1e6 - 1000001, y - 1", [1 + 1e-6, 1])
    assert not convergence.converged
    assert convergence.errors.max() < 1e-10
    assert convergence.unsettled.tolist() == [True, False]


def test_rounding_noise_is_snapped_to_zero_and_trace_amounts_are_not():
    convergence = verdict_on("x + 0.1 + 0.2 - 0.3, y - 1e-50", [-5e-17, 1e-50])
    assert convergence.converged and not convergence.singular
    assert convergence.x.tolist() == [0, 1e-50]


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("exp(-x)", [30, 700, 740, 800, 1e5]),
        ("x*exp(-x*x)", [6, 27, 28, 100]),
        ("tanh(x) - 1", [12, 16, 17, 18, 19, 20, 50, 1e4]),
        ("1 + exp(-x) - 1", [25, 33, 36, 40, 800]),
        ("erf(x) - 1", [5, 5.8, 6, 30]),
        ("atan(x) - pi/2", [1e11, 1e15, 1e17, 1e200]),
        ("1/x", [1e20, 1e200, 1e305]),
        ("1 + exp(-(x - 50)**2) + exp(-(x + 50)**2) - 1", [30, 40]),
        ("1/(x - 1)", [1 + 2e-16, 1 + 1e-12]),
        ("tan(x)", [math.pi / 2]),
        ("(x - 1e12)**2 + 1", [1e12, 1e12 + 1, 1e12 + 50]),
        ("x*x + 1e-12", [0, 1e-9, 1e-6]),
    ],
)
def test_points_that_only_look_like_roots(text, places):
    for x in places:
        convergence = verdict_on(text, x)
        assert not convergence.converged and convergence.reason, x


@pytest.mark.parametrize("x", [math.pi / 2, math.pi / 2 + 1e-13])
def test_the_tangent_at_a_pole_excuses_nothing(x):
    point, bounds = np.array([x]), (np.array([-np.inf]), np.array([np.inf]))
    assert not check_convergence(
        FunctionProblem(np.tan, point, bounds, jac=lambda x: 1 / np.cos(x) ** 2), point
    ).converged


def test_far_along_the_null_direction_inconsistent_equations_are_still_inconsistent():
    assert not verdict_on("x + y - 1, x + y - 2", [1e17, -1e17]).converged


def test_the_bound_in_the_way_is_named():
    convergence = verdict_on("x + 1, y - 2", [0, 1], bounds=(0, 5))
    assert convergence.blocked.tolist() == [True, False]
    assert "bound" in convergence.reason
    assert not verdict_on("x + 1", -1, bounds=(0, 5)).converged


def test_undefined_equations_have_infinite_errors():
    assert verdict_on("log(x), y - 1", [-1, 3]).errors.tolist() == [np.inf, 0.5]


@pytest.mark.parametrize("size", [6, 9, 11, 13])
def test_ill_conditioned_roots_pass(size):
    rows = [" + ".join(f"{entry}*v[{j}]" for j, entry in enumerate(row)) + f" - {sum(row)}" for row in hilbert(size)]
    problem = Formulas(", ".join(rows), np.zeros(size))
    outcome = solve(problem, problem.start)
    assert outcome.converged, outcome.reason
    assert outcome.convergence.singular or np.abs(outcome.x - 1).max() < 1e-3
