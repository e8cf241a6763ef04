from itertools import islice

import numpy as np
from solvers.formulas import Formulas

from flowsheet.solvers.continuation.arclength import follow


class Circle:
    def __init__(self, lower=-np.inf):
        self._bounds = (lower, np.inf)

    def at(self, t):
        return Formulas(f"x*x + ({t})**2 - 1", 1, self._bounds)

    def derivative(self, x, t):
        return np.array([2 * t])


def angles(curve):
    stations = list(islice(follow(curve, np.ones(1), 0.0, 1), 500))
    x, t = np.array([(each.x[0], each.t) for each in stations]).T
    np.testing.assert_allclose(np.hypot(x, t), 1, atol=1e-4)
    return np.unwrap(np.arctan2(t, x))


def test_a_closed_curve_is_followed_once_round():
    found = angles(Circle())
    assert (np.diff(found) > 0).all()
    assert found[-2] < 2 * np.pi <= found[-1]


def test_a_curve_ends_at_a_bound():
    np.testing.assert_allclose(angles(Circle(lower=-0.5))[-1], 2 * np.pi / 3, atol=1e-3)
