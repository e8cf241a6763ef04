"""Rank-one updates, and the loop's handling of stale Jacobians."""

import numpy as np
import pytest
from scipy import sparse
from solvers.formulas import Formulas

from flowsheet.solvers.callables.function import FunctionProblem
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import evaluate
from flowsheet.solvers.methods.secant_updates import MAX_UPDATES, MIN_DETERMINANT, Updates, secant_update
from flowsheet.solvers.solve import solve


def entries(jacobian):
    return np.transpose([jacobian @ column for column in np.eye(jacobian.size)])


def banded(size):
    return sparse.diags_array([-1.0, 4.0, -2.0], offsets=[-1, 0, 1], shape=(size, size))


@pytest.mark.parametrize("size", [1, 7, 160])
@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_updated_factors_act_as_the_updated_matrix(size, form):
    rng, matrix = np.random.default_rng(size), banded(size).toarray() if size > 1 else np.array([[4.0]])
    rows, columns, b = rng.uniform(0.5, 2, (3, size))
    jacobian = Jacobian.of(matrix if form == "dense" else sparse.csr_array(matrix)).scaled(rows, columns)
    matrix = rows[:, None] * matrix * columns
    for _ in range(5):
        u, v = rng.normal(size=(2, size)) / size**0.5
        jacobian, matrix = jacobian.updated(u, v, np.ones(size)), matrix + np.outer(u, v)
    damped = np.linalg.solve(matrix.T @ matrix + 0.01 * np.eye(size), matrix.T @ b)
    np.testing.assert_allclose(entries(jacobian), matrix, atol=1e-13)
    np.testing.assert_allclose(jacobian.T @ b, matrix.T @ b, atol=1e-12)
    np.testing.assert_allclose(jacobian.solve(b), np.linalg.solve(matrix, b), atol=1e-11)
    np.testing.assert_allclose(jacobian.T.solve(b), np.linalg.solve(matrix.T, b), atol=1e-11)
    np.testing.assert_allclose(jacobian.regularised(0.1)(b), damped, atol=1e-9)
    assert (jacobian.absolute_times(b) >= np.abs(matrix) @ b * (1 - 1e-12)).all()


def test_an_update_meets_the_secant_condition_and_changes_nothing_across_the_step():
    step, change, other = np.random.default_rng(0).normal(size=(3, 5))
    units, before = np.arange(1.0, 6), Jacobian.of(banded(5))
    after, normal = secant_update(before, step, change, units), step / units**2
    across = other - normal * (normal @ other) / (normal @ normal)
    np.testing.assert_allclose(after @ step, change)
    np.testing.assert_allclose(after @ across, before @ across)


def test_an_update_stops_short_of_a_singular_matrix():
    after = secant_update(Jacobian.of(np.eye(2)), np.array([1.0, 2.0]), np.zeros(2), np.ones(2))
    assert np.linalg.det(entries(after)) == pytest.approx(MIN_DETERMINANT)


def test_a_singular_matrix_is_not_updated():
    assert secant_update(Jacobian.of(np.ones((2, 2))), np.ones(2), np.ones(2), np.ones(2)) is None


@pytest.mark.parametrize("invariant", [False, True])
def test_in_one_unknown_the_derivative_is_the_secant(invariant):
    problem = Formulas("x*x - 2", 3)
    source = Updates(problem, scale_invariant=invariant)
    derivatives = [entries(source.at(evaluate(problem, np.array([x])))).item() for x in (3.0, 2.0, 1.5)]
    assert derivatives == pytest.approx([6, 5, 3.5])
    assert source.refresh()
    assert entries(source.at(evaluate(problem, np.array([1.5])))).item() == 3
    assert not source.refresh()


@pytest.mark.parametrize(("pace", "most"), [(0.5, MAX_UPDATES), (0.99, 2)])
def test_updates_end_when_there_are_many_or_progress_is_slow(pace, most):
    problem = Formulas("x", 1)
    source = Updates(problem)
    assert max(source.at(evaluate(problem, np.array([pace**k]))).updates for k in range(70)) == most


@pytest.mark.parametrize("method", ["dogleg", "newton", "broyden"])
@pytest.mark.parametrize("first", [-np.eye(2), np.zeros((2, 2)), 1e9 * np.eye(2), [[1, 0], [0, 9]]])
def test_any_step_recovers_from_a_wrong_first_approximation(method, first):
    problem = Formulas("x*y - 10, x + y - 11", [0.5, 8])
    problem.jacobian_source = lambda: Updates(problem, first=lambda point: Jacobian.of(first))
    outcome = solve(problem, problem.start, method)
    assert outcome.converged
    np.testing.assert_allclose(sorted(outcome.x), [1, 10], rtol=1e-12)
    assert problem.work.function_evaluations < 30


def test_a_wrong_source_cannot_make_a_root():
    problem = Formulas("x*x + 1", 1)
    problem.jacobian_source = lambda: Updates(problem, fresh=lambda point: Jacobian.of(1e30))
    assert not solve(problem, problem.start, "dogleg").converged


@pytest.mark.parametrize("method", ["broyden", "scale-invariant"])
def test_dense_and_sparse_forms_take_the_same_steps(method):
    matrix, start, histories = banded(200), np.full(200, 0.7), []
    for form in (sparse.csr_array, lambda derivatives: derivatives.toarray()):
        problem = FunctionProblem(
            lambda x: matrix @ x + x**3 - 1,
            start,
            (np.full(200, -np.inf), np.full(200, np.inf)),
            lambda x, form=form: form(matrix + sparse.diags_array(3 * x * x)),
        )
        seen = []
        assert solve(problem, start, method, observe=seen.append).converged
        assert problem.work.jacobian_evaluations <= 2 < problem.work.iterations
        histories.append([each.residual for each in seen[:4]])
    np.testing.assert_allclose(*histories, rtol=1e-6)
