"""The properties that define damped Newton and the quasi-Newton methods."""

from functools import partial
from itertools import islice

import numpy as np
import pytest
from scipy.optimize import fsolve
from solvers.formulas import Formulas, plain

from flowsheet.solvers.bounds import shortened_or_projected
from flowsheet.solvers.linearisation import evaluate
from flowsheet.solvers.methods.driver import Solver
from flowsheet.solvers.methods.loop import Advance, Trial, iterate
from flowsheet.solvers.methods.newton import newton
from flowsheet.solvers.methods.quasi_newton import MAX_MOVE, MAX_RISE, RiseRule, broyden, scale_invariant
from flowsheet.solvers.scaling import unscaled

CURVED = ["{x}*{x} + {y}*{y} + {z} - 6", "{x}*{y} + exp({z}/3) - 3", "{x} + 2*{y} - {z} - 4"]
PLAIN = ", ".join(CURVED).format(x="x", y="y", z="z")
UNSCALED = [partial(broyden, scaled=False), partial(scale_invariant, scaled=False)]


def path(problem, recipe, steps=5):
    with np.errstate(all="ignore"):
        events = islice(iterate(problem, evaluate(problem, problem.start), recipe(problem)), steps)
        return np.array([event.point.x for event in events if isinstance(event, Advance)])


def path_in_other_units(recipe, start, variables, equations):
    names = {name: f"({name}/{unit})" for name, unit in zip("xyz", variables, strict=True)}
    text = ", ".join(f"{unit}*({each.format(**names)})" for each, unit in zip(CURVED, equations, strict=True))
    return path(Formulas(text, np.multiply(start, variables)), recipe) / variables


@pytest.mark.parametrize("recipe", [scale_invariant, broyden])
@pytest.mark.parametrize("start", [[1, 3, 1], [0, 3, 0], [-40, 7, 30]])
def test_scaled_iterates_are_the_unscaled_ones_scaled(recipe, start):
    scaled = path_in_other_units(recipe, start, [1e-5, 3, 1e5], [1e6, 1e-7, 5])
    np.testing.assert_allclose(scaled, path(Formulas(PLAIN, start), recipe), rtol=1e-8)


@pytest.mark.parametrize(("recipe", "invariant"), [(UNSCALED[0], False), (UNSCALED[1], True)])
def test_without_scaling_only_the_invariant_update_ignores_units(recipe, invariant):
    scaled = path_in_other_units(recipe, [1, 3, 1], [1e-3, 3, 1e3], [1, 1, 1])
    assert np.allclose(scaled, path(Formulas(PLAIN, [1, 3, 1]), recipe), rtol=1e-8, atol=0) == invariant


def test_damping_ignores_the_scale_of_the_equations():
    scaled = path_in_other_units(newton, [-40, 7, 30], [1, 1, 1], [1e6, 1e-7, 5])
    np.testing.assert_allclose(scaled, path(Formulas(PLAIN, [-40, 7, 30]), newton), rtol=1e-8)


def test_near_a_root_newton_is_undamped():
    np.testing.assert_allclose(path(Formulas("x*x - 2", 1), newton, 3).ravel(), [3 / 2, 17 / 12, 577 / 408])


@pytest.mark.parametrize("recipe", [newton, broyden, scale_invariant, *UNSCALED])
def test_a_linear_equation_stays_satisfied(recipe):
    np.testing.assert_allclose(path(Formulas(PLAIN, [1, 3, 1]), recipe) @ [1, 2, -1], 4, rtol=1e-13)


@pytest.mark.parametrize("recipe", [broyden, scale_invariant, *UNSCALED])
def test_few_jacobians_reach_the_root_that_scipy_finds(recipe):
    problem = Formulas(PLAIN, [1, 3, 1])
    outcome = Solver("quasi-newton", recipe).solve(problem, problem.start)
    assert outcome.converged
    np.testing.assert_allclose(outcome.x, fsolve(plain(PLAIN), problem.start, xtol=1e-12), rtol=1e-10)
    assert 2 * problem.work.jacobian_evaluations < problem.work.iterations


def test_no_unknown_moves_by_more_than_a_multiple_of_its_size():
    growth = (1 + MAX_MOVE) ** np.arange(1, 4)
    np.testing.assert_allclose(path(Formulas("x - 1e6", 1), UNSCALED[0], 3).ravel(), growth)


@pytest.mark.parametrize(("rise", "full", "accepted"), [(0.5, True, True), (0.5, False, False), (2, True, False)])
def test_the_residual_may_rise_only_so_far_and_only_on_a_full_step(rise, full, accepted):
    problem = Formulas("x - 1, 1e9*y", [0, 0])
    model = unscaled(problem, evaluate(problem, problem.start), problem.jacobian(problem.start))
    trial = Trial(model, model.newton, np.array([0, rise * MAX_RISE]), full)
    assert RiseRule().review(trial, np.inf)[0] == accepted


@pytest.mark.parametrize(("x", "expected"), [([1.0, 1.0], [-0.99, 0.495]), ([0.0, 1.0], [0, 1])])
def test_a_bound_shortens_the_step_or_else_projects_it(x, expected):
    move = shortened_or_projected(Formulas("x, y", x, (0, np.inf)), np.array(x), np.array([-2.0, 1.0]))
    np.testing.assert_allclose(move, expected)
