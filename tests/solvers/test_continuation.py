"""The corrector and the continuations, on curves that are known in closed form."""

from itertools import islice

import numpy as np
import pytest
from solvers.formulas import Formulas

from flowsheet.solvers.continuation.natural import continue_on_branch
from flowsheet.solvers.continuation.newton_homotopy import NewtonHomotopy
from flowsheet.solvers.methods.corrector import Corrector, shrinks, stays_on_branch
from flowsheet.solvers.problem import ShiftedProblem


def family(text, start, right_side):
    """The problem f(x) = right_side(t), and the function that sets t."""
    problem = ShiftedProblem(Formulas(text, start))
    return problem, lambda t: problem.shift_to(np.array([right_side(t)]))


def angles(lower=-np.inf):
    """Along the homotopy of x² + y² = 1 and y + 1 = t, which is the unit circle."""
    problem = Formulas("x*x + y*y - 1, y + 1", [1, 0], ([lower, -np.inf], np.inf))
    points = islice(NewtonHomotopy(problem, np.array([0.0, 1.0])).points(problem.start, 1), 500)
    x, y = np.array([point.x for point, _ in points]).T
    np.testing.assert_allclose(np.hypot(x, y), 1, atol=1e-4)
    return np.unwrap(np.arctan2(y, x))


def test_a_closed_curve_is_followed_once_round():
    found = angles()
    assert (np.diff(found) > 0).all()
    assert found[-2] < 2 * np.pi <= found[-1]


def test_a_curve_ends_at_a_bound():
    np.testing.assert_allclose(angles(lower=-0.5)[-1], 2 * np.pi / 3, atol=1e-3)


def test_the_corrector_reaches_a_near_root():
    problem = Formulas("x*x - 2", 1)
    assert Corrector(problem).correct(problem.start) == pytest.approx(2**0.5, rel=1e-9)


def test_the_corrector_gives_up_when_its_steps_grow():
    # Newton's method on the arctangent diverges from beyond 1.39.
    problem = Formulas("atan(x)", 1.5)
    assert Corrector(problem, shrinks).correct(problem.start) is None
    assert problem.work.iterations == 2


def test_a_corrector_that_must_stay_on_its_branch_refuses_a_far_start():
    problem = Formulas("x*x - 2", 10)
    assert Corrector(problem).correct(problem.start) == pytest.approx(2**0.5)
    assert Corrector(problem, stays_on_branch).correct(problem.start) is None


def test_continuation_keeps_to_the_middle_branch_of_a_cubic():
    problem, move_to = family("x**3 - 3*x", 1, lambda t: 1.99 * (2 * t - 1))
    first, last = (np.sort(np.roots([1, 0, -3, -side]))[1] for side in (-1.99, 1.99))
    assert continue_on_branch(problem, np.array([first]), move_to) == pytest.approx(last, rel=1e-6)


def test_continuation_on_a_branch_does_not_jump_at_a_turning_point():
    problem, move_to = family("x**3 - 3*x", 1, lambda t: 20 * t - 2)
    assert continue_on_branch(problem, np.array([-2.0]), move_to) is None
