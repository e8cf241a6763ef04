"""Continuation in several parameters, on manifolds that are known in closed form."""

import numpy as np
from solvers.formulas import Formulas

from flowsheet.solvers.continuation.manifold import Descent
from flowsheet.solvers.problem import ShiftedProblem


class RightSides:
    """f(x) = p, where the parameters p follow the unknowns in y."""

    def __init__(self, text, start, lower=-np.inf):
        self.problem, self._count = ShiftedProblem(Formulas(text, start)), len(start)
        self.lower, self.upper = np.full(2 * len(start), lower, float), np.full(2 * len(start), np.inf)
        self.nominal = np.ones(2 * len(start))

    def residual(self, y):
        self.problem.shift_to(y[self._count :])
        return self.problem.residual(y[: self._count])

    def parameter_derivatives(self, y, which):
        return list(-np.eye(self._count)[which - self._count])

    def repaired(self, y):
        return None


def test_going_onward_passes_both_turning_points_of_an_s_curve():
    descent = Descent(RightSides("x**3 - 3*x", [-3]), lambda y: y[1:] - 18, np.array([1]), onward=True)
    assert descent.run(np.array([-3.0, -18.0]), 80)
    np.testing.assert_allclose(descent.best, [3, 18], rtol=1e-3)


def test_two_parameters_meet_two_specifications():
    family = RightSides("x*y, x + y*y", [1, 1], lower=0)
    descent = Descent(family, lambda y: np.log(y[:2] / [1e-4, 7]), np.array([2, 3]))
    assert descent.run(np.array([1.0, 1.0, 1.0, 2.0]), 80)
    np.testing.assert_allclose(descent.best[2:], [7e-4, 49.0001], rtol=2e-3)


def test_a_specification_out_of_reach_ends_at_the_nearest_point():
    descent = Descent(RightSides("x", [3]), lambda y: (y[:1] - 1) ** 2 + 1, np.array([1]))
    assert not descent.run(np.array([3.0, 3.0]), 80)
    np.testing.assert_allclose(descent.best[0], 1, atol=0.1)
