"""The batch corrector, on systems whose roots are known in closed form."""

import numpy as np
import pytest

from flowsheet.solvers.methods.batch_corrector import correct_batch


def test_a_stack_of_dense_systems_is_solved():
    total, product = np.linspace(5, 9, 7), np.linspace(1, 4, 7)

    def newton_step(x, f):
        jacobians = np.array([np.ones_like(x), x[::-1]]).transpose(2, 0, 1)
        return np.linalg.solve(jacobians, -f.T[..., None])[..., 0].T

    start = np.array([[10.0], [0.0]]).repeat(7, axis=1)
    found = correct_batch(lambda x: np.array([x.sum(axis=0) - total, x.prod(axis=0) - product]), newton_step, start)
    assert found.converged.all()
    assert found.x[0] == pytest.approx((total + np.sqrt(total**2 - 4 * product)) / 2, rel=1e-14)


def test_each_case_has_its_own_damping():
    # Full Newton steps on arctan diverge from more than 1.39 away.
    problem = (lambda x: np.arctan(x - 1), lambda x, f: -f * (1 + (x - 1) ** 2), np.array([[1.5, 30.0]]))
    assert correct_batch(*problem).x[0] == pytest.approx([1, 1])
    assert correct_batch(*problem, monotone=False).converged.tolist() == [True, False]


def test_a_case_that_fails_does_not_stop_the_others():
    # In turn: a root, no root, a singular start, an undefined start, a root beyond the bound, and an inactive case.
    squares, start = np.array([4.0, -1, 4, np.nan, 400, 4]), np.array([[1.0, 3, 0, 1, 1, 1]])
    found = correct_batch(
        lambda x: x**2 - squares, lambda x, f: -f / (2 * x), start, upper=10.0, active=np.arange(6) < 5
    )
    assert found.converged.tolist() == [True, False, False, False, False, False]
    assert found.x[0, [0, 4, 5]] == pytest.approx([2, 10, 1])


def test_a_step_out_of_the_domain_is_halved():
    found = correct_batch(np.log, lambda x, f: -f * x, np.array([[20.0]]), monotone=False)
    assert found.converged.all()
    assert found.x[0] == pytest.approx([1])


def test_cases_may_differ_in_size():
    squares, case_of = np.array([4.0, 9, -1, 16]), np.array([0, 1, 1, 2])
    found = correct_batch(lambda x: x**2 - squares, lambda x, f: -f / (2 * x), np.full(4, 5.0), case_of=case_of)
    assert found.converged.tolist() == [True, False, True]
    assert found.x[[0, 3]] == pytest.approx([2, 4])
