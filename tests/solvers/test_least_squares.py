"""The least-squares methods against closed forms and SciPy."""

import functools

import numpy as np
import pytest
import sympy
from scipy.optimize import least_squares

from flowsheet.solvers.least_squares.continuation import CORRECTORS, PREDICTORS
from flowsheet.solvers.least_squares.estimate import FIT_METHODS, estimate
from flowsheet.solvers.least_squares.uncertainty import statistics

X = np.linspace(0.1, 4, 40)
NOISE = np.random.default_rng(0).normal(size=len(X))
DECAY = 3 * np.exp(-0.8 * X) + 0.5 + 0.02 * NOISE


@functools.cache
def compiled(text, count):
    names = sympy.symbols("a b c d e f")[:count]
    formula = sympy.sympify(text)
    slopes = [formula.diff(name) for name in names]
    bends = [slope.diff(name) for slope in slopes for name in names]
    return [sympy.lambdify([names, sympy.Symbol("x")], part) for part in (formula, slopes, bends)]


class Formula:
    """A formula in x and the parameters a, b, c, ..., fitted to y."""

    def __init__(self, text, count, y, x=X):
        self.value, self.slopes, self.bends = compiled(text, count)
        self.x, self.y = x, y

    def residual(self, b):
        return self.value(b, self.x) - self.y

    def jacobian(self, b):
        return np.column_stack([np.broadcast_to(slope, self.x.shape) for slope in self.slopes(b, self.x)])

    def curvature(self, b, weights):
        return np.reshape([np.sum(weights * bend) for bend in self.bends(b, self.x)], (len(b), len(b)))


def run(problem, start, lower=-np.inf, upper=np.inf, **options):
    bounds = (np.broadcast_to(bound, len(start)) for bound in (lower, upper))
    return estimate(problem, np.array(start, float), *bounds, scale=np.linalg.norm(problem.y), **options)


def fit(text, y, start, *bounds, x=X, **options):
    return run(Formula(text, len(start), y, x), start, *bounds, **{"budget": 300} | options)


def worth(result):
    return statistics(result.jacobian, result.rss, result.at_bound)


def test_a_line_and_its_statistics_match_the_closed_form():
    y = 1 + 2 * X + 0.1 * NOISE
    result = fit("a + b*x", y, [0, 0])
    (slope, intercept), covariance = np.polyfit(X, y, 1, cov=True)
    errors = np.sqrt(np.diag(covariance))[::-1]
    assert result.x == pytest.approx([intercept, slope], rel=1e-12)
    assert result.function_evaluations < 30
    assert worth(result).standard_errors == pytest.approx(errors)
    assert worth(result).half_widths == pytest.approx(2.024394 * errors)
    assert worth(result).correlations[0, 1] == pytest.approx(covariance[0, 1] / errors.prod())


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize("upper", [[np.inf] * 3, [np.inf, 0.6, np.inf], [2.5, np.inf, 0.3]])
def test_agrees_with_scipy(method, upper):
    problem, start = Formula("a*exp(-b*x) + c", 3, DECAY), [1, 0.3, 0]
    peer = least_squares(problem.residual, start, problem.jacobian, (0, upper), xtol=1e-15, ftol=1e-15, gtol=1e-15)
    result = run(problem, start, 0, upper, method=method, budget=100)
    assert result.converged
    assert result.x == pytest.approx(peer.x, rel=1e-7)
    assert list(result.at_bound) == list(peer.active_mask != 0)
    assert list(np.isnan(worth(result).standard_errors)) == list(result.at_bound)


@pytest.mark.parametrize("method", FIT_METHODS[1:])
def test_the_units_of_the_parameters_do_not_matter(method):
    plain = fit("a*exp(-b*x) + c", DECAY, [1, 3, 1], method=method)
    scaled = fit("a*2**40*exp(-b*x/2**30) + c", DECAY, [2.0**-40, 3 * 2.0**30, 1], method=method)
    assert scaled.x * [2.0**40, 2.0**-30, 1] == pytest.approx(plain.x, rel=1e-10)
    assert abs(scaled.iterations - plain.iterations) <= 1


@pytest.mark.parametrize("steps", [None, 20])
@pytest.mark.parametrize("predictor", PREDICTORS)
@pytest.mark.parametrize("corrector", CORRECTORS)
def test_continuation_solves_the_second_example_of_the_paper(corrector, predictor, steps):
    problem = Formula("a*b**x*(tanh(c*x) + sin(d*x))*cos(x*exp(e))", 5, 0.0, np.arange(16) / 10)
    problem.y = problem.residual([53.81, 1.27, 3.012, 2.13, 0.507])
    options = {"corrector": corrector, "predictor": predictor, "steps": steps}
    result = run(problem, [45, 2, 2.5, 1.5, 0.9], method="continuation", **options)
    assert result.converged and result.method == "continuation" and result.rss < 1e-20


def test_auto_leaves_a_local_minimum_and_repeats_itself():
    y = 2 * np.sin(5 * X) + 0.05 * NOISE
    local = fit("a*sin(b*x)", y, [1, 1.5], method="gauss-newton")
    first, second = (fit("a*sin(b*x)", y, [1, 1.5]) for _ in range(2))
    assert local.converged and local.rss > 100 * first.rss
    assert first.x == pytest.approx([2, 5], rel=0.02)
    assert list(first.x) == list(second.x)


@pytest.mark.parametrize("start", [[1, 0.2, 1, 5], [1, 5, 1, 0.2]])
def test_equal_minima_keep_the_order_of_the_start(start):
    result = fit("a*exp(-b*x) + c*exp(-d*x)", np.exp(-0.5 * X) + 2 * np.exp(-3 * X) + 1e-3 * NOISE, start)
    assert result.converged and (result.x[1] < result.x[3]) == (start[1] < start[3])


@pytest.mark.parametrize("budget", [0, 20, 200])
def test_the_budget_is_kept(budget):
    local = fit("a*exp(-b*x) + c", DECAY, [1, 1, 1], method="gauss-newton")
    result = fit("a*exp(-b*x) + c", DECAY, [1, 1, 1], budget=budget)
    assert result.converged and result.function_evaluations <= local.function_evaluations + budget + 10


@pytest.mark.parametrize("method", FIT_METHODS)
def test_confounded_parameters_converge_and_are_named(method):
    y = 1 + 2 * X + 0.1 * NOISE
    result = fit("a*b*x + c + 0*d", y, [1, 3, 0, 1], method=method)
    assert result.converged
    assert [list(group) for group in worth(result).confounded] == [[0, 1], [3]]
    expected = [np.nan, np.nan, worth(fit("a + b*x", y, [0, 0])).standard_errors[0], np.nan]
    assert worth(result).standard_errors == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("method", FIT_METHODS[1:])
@pytest.mark.parametrize("rate", [500, 1e5])
def test_a_plateau_is_not_a_minimum(method, rate):
    result = fit("a*(1 - exp(-b*x))", 3.5 - DECAY, [1, rate], method=method)
    assert not result.converged or result.x[1] < 2


def test_auto_leaves_a_plateau():
    result = fit("a*(1 - exp(-b*x))", 3.5 - DECAY, [1, 1e4])
    assert result.converged and result.x == pytest.approx([3, 0.8], rel=0.02)


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize("bend", [0, 0.05])
def test_running_off_to_infinity_is_not_convergence(method, bend):
    assert not fit("a*x/(b + x)", 2 * X + bend * X**2, [1, 1], 0, method=method).converged


@pytest.mark.parametrize("method", FIT_METHODS)
def test_a_minimum_where_the_jacobian_vanishes(method):
    result = fit("a**2*x + b", 5 - X, [1, 1], method=method)
    assert result.converged and result.x == pytest.approx([0, np.mean(5 - X)], abs=1e-6)


def test_a_saddle_is_not_a_minimum():
    assert not fit("a*b*x + c", 2 * X, [0, 0, 1], method="gauss-newton").converged
    assert fit("a*b*x + c", 2 * X, [0, 0, 1]).rss < 1e-20


def test_an_undefined_start():
    y = np.log(X + 1)
    stuck = fit("log(x + a)", y, [-2], method="newton")
    assert not stuck.converged and "starting values" in stuck.reason
    assert np.isnan(worth(stuck).standard_errors).all()
    assert fit("log(x + a)", y, [-2]).x == pytest.approx([1])


@pytest.mark.parametrize("method", FIT_METHODS)
def test_derivatives_that_are_not_finite(method):
    x = np.arange(6.0)
    assert fit("sqrt(a)*x**b", 2 * x**1.5, [0, 1], 0, x=x, method=method).x == pytest.approx([4, 1.5])


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize("error", [0, 1e-4, 1])
def test_a_model_with_noise_of_its_own(method, error):
    class Rough(Formula):
        def residual(self, b):
            return super().residual(b) + 1e-8 * np.sin(1e9 * b.sum() * X)

    y = 3 * np.exp(-0.8 * X) + 0.02 * error * NOISE
    result = run(Rough("a*exp(-b*x)", 2, y), [1, 2], method=method, budget=50)
    assert result.converged and result.x == pytest.approx(fit("a*exp(-b*x)", y, [1, 2]).x, rel=1e-5)


@pytest.mark.parametrize("method", FIT_METHODS)
def test_no_more_measurements_than_parameters(method):
    for count in (1, 2):
        result = fit("a*exp(-b*x)", DECAY[:count], [1, 1], x=X[:count], method=method)
        assert result.converged and np.isnan(worth(result).standard_errors).all()


@pytest.mark.parametrize("method", FIT_METHODS)
def test_every_parameter_on_a_bound(method):
    result = fit("a + b*x", 5 + 5 * X, [9, 0], [1, 0], [1, 2], method=method)
    assert result.converged and list(result.x) == [1, 2] and result.at_bound.all()


def test_progress_is_observed():
    seen = []
    result = fit("a*exp(-b*x) + c", DECAY, [1, 1, 1], method="newton", observe=lambda *step: seen.append(step))
    assert seen[-1] == ("newton", result.iterations, result.rss)


@pytest.mark.parametrize(
    "option", [{"method": "x"}, {"corrector": "x"}, {"predictor": "x"}, {"q": 0}, {"steps": 0}, {"steps": 1.5}]
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        fit("a + b*x", X, [0, 0], **option)
