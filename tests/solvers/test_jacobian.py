import numpy as np
import pytest
from scipy import sparse

from flowsheet.solvers.linalg import elimination, sparse_lu
from flowsheet.solvers.linalg.jacobian import Jacobian, Pattern

# The unknowns and the intermediates, in all the copies together, and the copies.
SHAPES = [
    (1, 0, 1),
    (6, 0, 1),
    (6, 9, 1),
    (6, 400, 1),
    (200, 0, 1),
    (200, 70, 1),
    (160, 500, 1),
    (50, 0, 50),
    (60, 200, 10),
]


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max(initial=0))


def random_case(size, hidden, copies=1, singular=False):
    """A Jacobian from shuffled, repeated entries; its Schur complement; and the response of its intermediates."""
    rng, order, hidden = np.random.default_rng(size + hidden), (size + hidden) // copies, hidden // copies
    whole = rng.normal(size=(order, order)) * (rng.random((order, order)) < 3 / order) + 4 * np.eye(order)
    whole[:hidden, :hidden] = np.tril(whole[:hidden, :hidden])
    whole[hidden:] = rng.permutation(whole[hidden:])
    whole, hidden = np.kron(whole, np.eye(copies)), hidden * copies
    if copies > 1:
        whole *= rng.uniform(0.8, 1.2, whole.shape)
    rows, cols = np.nonzero(whole)
    if singular:
        whole[-1] = 0
    shuffle = rng.permutation(2 * len(rows))
    rows, cols = np.tile(rows, 2)[shuffle], np.tile(cols, 2)[shuffle]
    response = -np.linalg.solve(whole[:hidden, :hidden], whole[:hidden, hidden:])
    complement = whole[hidden:, hidden:] + whole[hidden:, :hidden] @ response
    return Pattern(rows, cols, size, hidden, copies).jacobian(whole[rows, cols] / 2), complement, response


@pytest.mark.parametrize(("size", "hidden", "copies"), SHAPES)
def test_it_acts_as_the_scaled_schur_complement(size, hidden, copies):
    jacobian, matrix, response = random_case(size, hidden, copies)
    rng = np.random.default_rng(0)
    rows, columns, p = rng.uniform(0.1, 10, size), rng.uniform(0.1, 10, size), rng.normal(size=size)
    jacobian, matrix = jacobian.scaled(rows, columns), rows[:, None] * matrix * columns
    close(jacobian @ p, matrix @ p)
    close(jacobian.T @ p, matrix.T @ p)
    close(jacobian.solve(p), np.linalg.solve(matrix, p))
    close(jacobian.T.solve(p), np.linalg.solve(matrix.T, p))
    close(jacobian.hidden_response(p), response * columns @ p)
    close(jacobian.hidden_response(np.eye(size)), response * columns)
    assert (jacobian.absolute_times(np.abs(p)) >= np.abs(matrix) @ np.abs(p) * (1 - 1e-12)).all()


@pytest.mark.parametrize(("size", "hidden", "copies"), SHAPES)
def test_a_singular_matrix_has_only_a_regularised_solution(size, hidden, copies):
    jacobian, matrix, _ = random_case(size, hidden, copies, singular=True)
    b = np.arange(1.0, size + 1)
    assert not np.isfinite(jacobian.solve(b)).all()
    close(jacobian.regularised(0.1)(b), np.linalg.solve(matrix.T @ matrix + 0.01 * np.eye(size), matrix.T @ b))
    close(jacobian.regularised(1e-8)(b), np.linalg.pinv(matrix) @ b, 1e-6)
    close(jacobian.regularised(1e-8, transposed=True)(b), np.linalg.pinv(matrix.T) @ b, 1e-6)


@pytest.fixture
def factorisations(monkeypatch):
    made, splu = [], sparse_lu._safe_lu
    monkeypatch.setattr(sparse_lu, "_safe_lu", lambda *args, **options: made.append(splu(*args, **options)) or made[-1])
    return made


def test_a_sum_used_in_every_equation_causes_no_fill(factorisations):
    size = 10_000
    each, zeros = np.arange(1, size + 1), np.zeros(size, dtype=int)
    pattern = Pattern(np.r_[0, zeros, each, each], np.r_[0, each, zeros, each], size, hidden=1)
    jacobian = pattern.jacobian(np.r_[1, np.full(size, -1), np.ones(size), np.full(size, 2)])
    b = np.sin(each)
    close(jacobian.solve(b), (b - b.sum() / (size + 2)) / 2)
    assert max(lu.nnz for lu in factorisations) < 6 * size


@pytest.mark.parametrize("diagonal", [0, 1e-14, 0.03])
def test_a_poor_diagonal_does_not_spoil_the_solution(diagonal):
    matrix = sparse.diags_array([1.0, diagonal, -1.0], offsets=[-1, 0, 1], shape=(400, 400))
    expected = np.cos(np.arange(400))
    close(Jacobian.of(matrix).solve(matrix @ expected), expected)


@pytest.mark.parametrize(("change", "count"), [(0, 1), (1e-7, 1), (0.5, 2)])
def test_borrowed_factors_serve_only_a_nearby_matrix(factorisations, change, count):
    matrix = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(400, 400)).tocoo()
    pattern, expected = Pattern(matrix.row, matrix.col, 400), np.cos(np.arange(400))
    first = pattern.jacobian(matrix.data)
    first.solve(expected)
    second = pattern.jacobian(matrix.data * (1 + change * (matrix.row == matrix.col)))
    second.borrow_factors(first)
    close(second.solve(second @ expected), expected, 1e-12)
    assert len(factorisations) == count


@pytest.mark.parametrize("is_private_product", [True, False])
def test_intermediates_are_eliminated_unless_they_would_fill_the_matrix(
    factorisations, monkeypatch, is_private_product
):
    """f = x + c + t, where a = 2x, b = 3a, c = b − a, s = Σa and t = s/size."""
    if not is_private_product:
        monkeypatch.setattr(elimination, "csr_matmat", None)
    size = 3000
    a, b, c, (s, t), x = np.split(np.arange(4 * size + 2), np.cumsum([size, size, size, 2]))
    lets = np.arange(x[0])
    terms = [(a, x, 2), (b, a, 3), (c, b, 1), (c, a, -1), (s, a, 1), (t, s, 1 / size), (lets, lets, -1)]
    terms += [(x, x, 1), (x, c, 1), (x, t, 1)]
    rows, cols, entries = np.hstack([np.vstack(np.broadcast_arrays(*term)) for term in terms])
    jacobian, p = Pattern(rows, cols, size, len(lets)).jacobian(entries), np.sin(x) + 1
    close(jacobian @ p, 5 * p + 2 * p.mean())
    close(jacobian.solve(5 * p + 2 * p.mean()), p)
    close(jacobian.hidden_response(p)[c], 4 * p)
    assert [lu.shape[0] for lu in factorisations] == [size + 1]
    assert factorisations[0].nnz < 6 * size


def test_entries_may_vanish_and_return_between_one_matrix_and_the_next():
    """f = b + c, where a = x, b = u·a and c = v·(a rotated by one place)."""
    size = 200
    a, b, c, x = np.arange(4 * size).reshape(4, size)
    lets, p = np.r_[a, b, c], np.cos(x)
    pattern = Pattern(np.r_[a, b, c, x, x, lets], np.r_[x, a, np.roll(a, 1), b, c, lets], size, len(lets))
    for u, v in [(2, 0), (0, 3), (0, 0), (2, 3), (2, 0)]:
        found = pattern.jacobian(np.repeat([1, u, v, 1, 1, -1, -1, -1], size)).solve(u * p + v * np.roll(p, 1))
        np.testing.assert_allclose(found, p if u or v else np.nan, atol=1e-12)


def test_matrices_with_many_zero_pivots_are_singular_and_do_not_crash():
    rng, n = np.random.default_rng(0), 200
    for _ in range(150):
        rows, cols = (
            np.r_[np.arange(n), rng.integers(0, n, 3 * n)],
            np.r_[rng.permutation(n), rng.integers(0, n, 3 * n)],
        )
        layout = sparse_lu.SparseLayout(rows, cols, n)
        matrix = layout.holding(rng.choice([0.0, 1.0, -1.0], len(layout.rows)) * (layout.rows > 0))
        assert np.isnan(sparse_lu.SparseLU(layout, matrix).solve(np.ones(n), False, lambda: np.ones(n))).all()
