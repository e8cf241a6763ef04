"""The quick ways through large models give the answers of the slow ones, for less work."""

import numpy as np
import pytest
from running import ROOT, solved
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve

import flowsheet as fs
from flowsheet import arrays
from flowsheet.solvers.linalg import sparse_lu
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks import isomorphic

SIZE, COUNT = 160, 10


@pytest.fixture
def factorisations(monkeypatch):
    made, splu = [], sparse_lu._safe_lu
    monkeypatch.setattr(sparse_lu, "_safe_lu", lambda matrix, **options: made.append(matrix) or splu(matrix, **options))
    return made


@pytest.fixture(autouse=True)
def _few_isomorphic_blocks_are_enough(monkeypatch):
    monkeypatch.setattr(isomorphic, "MIN_ISOMORPHIC_UNKNOWNS", 0)


def rings(residual, guess, neighbour="i - 1"):
    """A block for each k, in which every x[k,i] is the same root of the residual."""
    other = f"x[k, if {neighbour} < 1 then {neighbour} + {SIZE} else {neighbour}]"
    return (
        f"var x[k in 1..{COUNT}, i in 1..{SIZE}] ~ {guess}\nfor k in 1..{COUNT}, i in 1..{SIZE}\n"
        f"{residual.replace('X', 'x[k,i]')} = 1e-3 * ({other} - x[k,i])\nend"
    )


def test_a_train_takes_about_one_factorisation_for_each_column(factorisations):
    model = fs.load(ROOT / "benchmarks/models/column_train.fs")
    shared = model.solve(set={"towers": 20})
    count = len(factorisations)
    alone = model.solve(set={"towers": 20}, tearing="none")
    assert np.array(list(shared.values.values())) == pytest.approx(list(alone.values.values()), rel=1e-11)
    assert count < (len(factorisations) - count) / 2


@pytest.mark.parametrize(
    ("residual", "guess", "roots"),
    [
        ("X^2 - k - 9", "if k < 6 then 3 else -3", lambda k: np.where(k < 6, 1, -1) * np.sqrt(k + 9)),
        ("X^2 + (k - 5.5)*X - 1", "0", lambda k: (5.5 - k + np.sign(k - 5.5) * np.hypot(k - 5.5, 2)) / 2),
    ],
    ids=["by its guess", "by its derivative at the same guess"],
)
def test_each_isomorphic_block_keeps_its_own_root(residual, guess, roots):
    result = solved(rings(residual, guess))
    assert result["x"][:, 0] == pytest.approx(roots(np.arange(1, COUNT + 1)), rel=1e-12)
    assert result.stats["method"] == "broyden"


def test_isomorphic_blocks_do_not_stay_on_an_ignited_branch():
    text = rings("X^3 - 3*X - (if k < 4 then 2.6 else 2.6 - 0.2*k)", "-1.5")
    assert solved(text)["x"] == pytest.approx(solved(text, tearing="none")["x"], rel=1e-12)


def test_isomorphic_blocks_with_a_poor_guess_start_from_each_other():
    result = solved(rings("atan(X - k/20)", "4"))
    assert result["x"][:, 0] == pytest.approx(np.arange(1, COUNT + 1) / 20, rel=1e-12)
    assert result.stats["method"] == "broyden"


def test_blocks_that_differ_only_in_their_wiring_are_not_isomorphic():
    x = solved(rings("X^3 + X - k - i", "3", neighbour="i - (if k < 5 then 1 else 3)"))["x"]
    for k, row in enumerate(x, 1):
        expected = 1e-3 * (np.roll(row, 1 if k < 5 else 3) - row)
        assert row**3 + row - k - np.arange(1, SIZE + 1) == pytest.approx(expected, abs=1e-11)


def test_an_isomorphic_block_whose_residual_is_asymptotic_has_no_root():
    with pytest.raises(fs.SolveError, match=r"x\[8,"):
        solved(rings("exp(-X) - (8 - k)/10", "1"))


def test_a_grid_steps_on_its_first_factors(factorisations, monkeypatch):
    monkeypatch.setattr(sparse_lu, "EXPENSIVE_ENTRIES", 0)
    monkeypatch.setattr(arrays, "PIECE", 1000)
    side = 50
    found = fs.load(ROOT / "benchmarks/models/bratu.fs").solve(set={"N": side})["u"][1:-1, 1:-1]
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    laplacian, u = sparse.kronsum(line, line, format="csc"), np.zeros(side**2)
    for _ in range(7):
        source = 6 / (side + 1) ** 2 * np.exp(u)
        u -= spsolve(laplacian - sparse.diags_array(source, format="csc"), laplacian @ u - source)
    assert found.ravel() == pytest.approx(u, rel=1e-11)
    assert len(factorisations) == 2


def test_a_chain_of_flashes_whose_guesses_are_singular():
    result = solved(
        """
        var z[1..300, 1..3], x[1..300, 1..3] ~ 1/3 in 0..1, y[1..300, 1..3] ~ 1/3 in 0..1, v[1..300] ~ 0.5
        for k in 1..300
            for c in 1..3
                z[k,c] = if k == 1 then 1/3 else 0.2 * x[k-1,c] + 0.8/3
                y[k,c] = exp(c - 2 + sin(k)/20) * x[k,c]
                z[k,c] = v[k] * y[k,c] + (1 - v[k]) * x[k,c]
            end
            sum(x[k,c] for c in 1..3) = sum(y[k,c] for c in 1..3)
        end
        """
    )
    z = np.full(3, 1 / 3)
    for k in range(1, 301):
        gain = np.expm1(np.arange(-1, 2) + np.sin(k) / 20)
        v = optimize.brentq(lambda v, z=z, gain=gain: z @ (gain / (1 + v * gain)), 0, 1, xtol=1e-14)
        z = 0.2 * z / (1 + v * gain) + 0.8 / 3
    assert result["v"][-1] == pytest.approx(v, rel=1e-11)
    assert result.stats["jacobian_evaluations"] < 100


def test_one_doubtful_block_does_not_send_a_whole_chain_to_the_solver():
    text = "var x[0..1500]\nfix x[0] = 1\nfor i in 1..1500\n0 = if i == 700 then (x[i] - x[i-1])^2 else x[i]^3 - i + 0*x[i-1]\nend"
    result = solved(text)
    assert result["x"][-1] == pytest.approx(1500 ** (1 / 3))
    assert result.stats["jacobian_evaluations"] < 1500


def test_a_long_column_resolves_its_traces():
    result = fs.load(ROOT / "benchmarks/models/debutanizer.fs").solve()
    assert 0 < result["column.distillate.z[undecane]"] < 1e-60
    assert result["column.bottoms.z[undecane]"] == pytest.approx(3 / 61, rel=1e-10)


@pytest.mark.parametrize("link", ["0", "1e-12 * T[i-1]"], ids=["independent", "in turn"])
def test_many_small_blocks_do_not_leap_over_the_nearest_root(link):
    text = f"var T[0..60] ~ 370\nfix T[0] = 1\nfor i in 1..60\n T[i] - 300 = 200 / (1 + exp(10000/T[i] - 25)) + {link}\nend"
    assert solved(text)["T"][1:] == pytest.approx(400)


def test_a_search_of_part_of_a_graph_finds_what_one_of_the_whole_does():
    system = fs.load(ROOT / "examples/flash.fs").solve()._system
    graph, generator = system.graph, np.random.default_rng(2)
    for _ in range(10):
        equations, sources = (
            generator.choice(slots, 4, replace=False) for slots in (system.equations, system.unknowns)
        )
        nodes = graph.nodes_behind(equations, graph.is_node)
        assert np.array_equal(graph.moved_by(sources, nodes), graph.downstream_of(sources)[nodes])


def test_parts_share_their_structure_only_if_they_are_wired_alike():
    text = """
var a[1..500], b[1..500]
let s[i in 1..500] = a[i]^2 + (if i < 500 then 1 else b[i]^2)
for i in 1..500
    s[i] = i
    a[i] * b[i] = 1
end
"""
    system = fs.loads(text).check()._analysis.system
    equations, (a, b) = system.equations.reshape(2, -1), system.unknowns.reshape(2, -1)
    first, second, last = (Decomposition(system.graph, equations[:, k], np.r_[a[k], b[k]]) for k in (0, 1, 499))
    assert first.order is second.order
    assert [second.block(k).unknowns.tolist() for k in range(2)] == [[a[1]], [b[1]]]
    assert last.sizes.tolist() == [2]
