import math

import numpy as np
import pytest
from scipy import optimize, sparse

from flowsheet.diagnostics import InputError
from flowsheet.solvers.callables.root import root


def second_difference(size):
    return sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(size, size)).tocsr() * (size + 1) ** 2


@pytest.mark.parametrize(("size", "given"), [(20, "nothing"), (20, "dense"), (2000, "sparsity"), (100_000, "sparse")])
def test_bratu_matches_its_closed_form(size, given):
    matrix = second_difference(size)
    options = {
        "nothing": {},
        "dense": {"jac": lambda u: matrix.toarray() + np.diag(np.exp(u))},
        "sparse": {"jac": lambda u: matrix + sparse.diags_array(np.exp(u))},
        "sparsity": {"sparsity": matrix},
    }
    result = root(lambda u: matrix @ u + np.exp(u), np.zeros(size), **options[given])
    theta = optimize.brentq(lambda t: t - 2**0.5 * math.cosh(t / 4), 0, 3, xtol=1e-14)
    exact = -2 * np.log(np.cosh((np.arange(1, size + 1) / (size + 1) - 0.5) * theta / 2) / math.cosh(theta / 4))
    assert result.converged and not result.singular
    np.testing.assert_allclose(result.x, exact, atol=0.1 / size**2 + 1e-8)
    assert result.function_evaluations < 400


def test_a_large_continuum_is_singular_and_a_large_contradiction_is_no_root():
    matrix = second_difference(300).tolil()
    matrix[0, 0] = matrix[-1, -1] = matrix[0, 0] / 2
    matrix, start = matrix.tocsr(), np.linspace(1, 2, 300)
    result = root(lambda u: matrix @ u, start, jac=lambda u: matrix)
    assert result.converged and result.singular
    assert not root(lambda u: matrix @ u - 1, start, jac=lambda u: matrix).converged


def test_watson_is_solved_despite_its_conditioning():
    t, powers = np.arange(1, 30)[:, None] / 29, np.arange(9)

    def gradient(x):
        value = t**powers @ x
        residuals = powers * t ** (powers - 1.0) @ x - value**2 - 1
        last = x[1] - x[0] ** 2 - 1
        f = residuals @ (powers * t ** (powers - 1.0) - 2 * value[:, None] * t**powers)
        return f + np.r_[x[0] * (1 - 2 * last), last, np.zeros(7)]

    result = root(gradient, np.zeros(9))
    assert result.converged
    np.testing.assert_allclose(result.x, optimize.root(gradient, np.zeros(9), tol=1e-13).x, atol=1e-5)


@pytest.mark.parametrize("start", [1, 1.0, [1], (1,), np.array([1]), np.array([1.0])])
def test_any_kind_of_start_is_taken_and_left_alone(start):
    def destructive(x):
        x **= 2
        return x[0] - 2

    assert root(destructive, start).x == pytest.approx([2**0.5], rel=1e-15)
    assert np.all(np.equal(start, 1))


@pytest.mark.parametrize(
    ("f", "start", "expected"),
    [
        (lambda x: math.log(x[0]) + 3, 5, math.exp(-3)),
        (lambda x: float(x[0]) ** 0.5 - 0.1, 5, 0.01),
        (lambda x: math.exp(x[0]) - 1e9, 1, math.log(1e9)),
        (lambda x: 1 / float(x[0]) - 2, 1, 0.5),
    ],
)
def test_errors_and_complex_values_mean_undefined(f, start, expected):
    assert root(f, start).x == pytest.approx([expected], rel=1e-14)


@pytest.mark.parametrize(
    ("f", "expected", "accuracy"),
    [(lambda x: (1e6 + x) - 1e6 - 0.1, 0.1, 1e-9), (lambda x: np.log(1 + x) - 1e-12, 1e-12, 1e-15)],
)
def test_large_hidden_terms_do_not_prevent_convergence(f, expected, accuracy):
    result = root(f, 1)
    assert result.converged
    assert result.x == pytest.approx([expected], abs=accuracy)


def test_underflow_that_numpy_cannot_see_is_no_root():
    assert not root(lambda x: math.exp(-x[0] - 1000), 1).converged


def test_a_function_that_always_fails_has_its_error_reported():
    result = root(lambda x: int("one"), 1)
    assert not result.converged
    assert "ValueError" in result.reason


def test_other_exceptions_pass_through():
    with pytest.raises(KeyError):
        root(lambda x: {}["missing"], 1)


def test_evaluations_are_counted_and_stay_inside_the_bounds():
    seen = []

    def f(x):
        seen.append(x)
        return [x[0] ** 2 - 1, x[1] - x[0] + 1]

    result = root(f, [0.5, 7], bounds=(0, [1, None]))
    assert result.x.tolist() == [1, 0]
    assert result.function_evaluations == len(seen)
    assert np.min(seen) >= 0 and np.max(seen, axis=0)[0] <= 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"f": 3}, "f must be a function"),
        ({"f": lambda x: [1, 2, 3]}, "gave 3 for 2"),
        ({"f": lambda x: None}, "array of numbers"),
        ({"x0": []}, "at least one"),
        ({"x0": [1, np.nan]}, "finite"),
        ({"x0": "12"}, "real number"),
        ({"x0": [[1, 2]]}, "one-dimensional"),
        ({"jac": True}, "jac must be a function"),
        ({"jac": lambda x: np.eye(3)}, "2 by 2"),
        ({"sparsity": np.eye(3)}, "2 by 2"),
        ({"bounds": 0}, "pair"),
        ({"bounds": ([0, 0, 0], None)}, "3 values"),
        ({"bounds": (2, [3, 1])}, "x[1]"),
        ({"method": "guess"}, "no method"),
        ({"tol": 0}, "tol"),
    ],
)
def test_wrong_arguments_are_explained(arguments, words):
    with pytest.raises(InputError) as caught:
        root(**{"f": lambda x: x - 3, "x0": [1, 2], **arguments})
    assert words in caught.value.messages[0].text
