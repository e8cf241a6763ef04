from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize
from solvers.formulas import Formulas

from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import Linearisation
from flowsheet.solvers.methods.dogleg import Subspace, dogleg
from flowsheet.solvers.methods.driver import Solver
from flowsheet.solvers.problem import Point
from flowsheet.solvers.solve import solve


@pytest.mark.parametrize(
    ("text", "start", "small", "counts"),
    [
        ("10*(y - x*x), 1 - x", [-1.2, 1], 1e-12, (9, 6)),
        ("10*(y - x*x), 1 - x", [-0.86, 1.14], 1e-12, (21, 13)),
        ("x + 10*y, 5**0.5*(z - w), (y - 2*z)**2, 10**0.5*(x - w)**2", [3, -1, 0, 1], 1e-12, (13, 12)),
        ("10000*x*y - 1, exp(-x) + exp(-y) - 1.0001", [0, 1], 1e-10, (50, 43)),
    ],
)
def test_unscaled_it_reproduces_table_1_of_the_paper(text, start, small, counts):
    problem, reached = Formulas(text, start), []

    def observe(iteration):
        if iteration.residual**2 < small:
            reached.append((problem.work.function_evaluations, problem.work.jacobian_evaluations))

    published = Solver("dogleg", partial(dogleg, scaled=False, delta0=10), observe=observe)
    assert published.solve(problem, problem.start).converged
    assert reached[0] == counts


@pytest.mark.parametrize("seed", range(10))
def test_the_step_is_the_best_in_its_plane(seed):
    rng = np.random.default_rng(seed)
    matrix, f, ones = rng.normal(size=(5, 5)), rng.normal(size=5), np.ones(5)
    model = Linearisation(Point(ones, f), Jacobian.of(matrix), ones, ones)
    plane = np.array([model.newton, -matrix.T @ f])
    radius = rng.uniform(0.05, 0.9) * np.linalg.norm(model.newton)
    step = Subspace(model, list(plane)).minimiser(radius)
    inside = {"type": "ineq", "fun": lambda a: radius**2 - np.sum((a @ plane) ** 2)}
    best = minimize(lambda a: np.sum((f + matrix @ (a @ plane)) ** 2), [0, 0], constraints=inside, tol=1e-12)
    assert np.linalg.norm(step) == pytest.approx(radius)
    np.testing.assert_allclose(step, best.x @ plane, atol=1e-4)


def test_the_path_does_not_depend_on_units():
    def steps(text, start):
        problem, seen = Formulas(text, start), []
        solve(problem, problem.start, "dogleg", observe=seen.append)
        return [each.step for each in seen]

    rescaled = steps("1e7*(1e5*y - (x/1e4)**2), 1e-9*(1 - x/1e4)", [-1.2e4, 1e-5])
    np.testing.assert_allclose(rescaled, steps("y - x*x, 1 - x", [-1.2, 1]), rtol=1e-6)


def test_a_local_minimum_is_given_up_quickly():
    problem = Formulas("x*x + 1", 3)
    outcome = solve(problem, problem.start, "dogleg")
    assert not outcome.converged
    assert abs(outcome.x[0]) < 1e-3
    assert problem.work.function_evaluations < 300
