"""The solve from a start that is all but the root."""

import numpy as np
import pytest
from scipy.optimize import brentq

import flowsheet as fs
from flowsheet.steady.block_problem import Workspace
from flowsheet.steady.blocks.schedule import BlockSequence
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.options import Options

# Thirty blocks of two unknowns, each of which reads the one before. The root is a = i and b = 2i.
CHAIN = """
var a[i in 1..30] ~ i * (1 + 1e-8), b[i in 1..30] ~ 2 * i * (1 - 1e-8)
for i in 1..30
    a[i] * b[i] = 2 * i * (if i == 1 then 1 else a[i-1] + 1)
    b[i]^2 + a[i]^2 = 5 * i^2
end
"""


def from_near(text, start=None):
    """Whether it converged, the unknowns in the order of their declaration, the blocks as solved, and the work."""
    system = fs.loads(text).check()._analysis.system
    values, known = system.start.values.copy(), system.start
    if start is not None:
        values[system.unknowns] = start
    state = Workspace(system.graph, values, known.lower, known.upper, known.guessed, known.nominal)
    sequence = BlockSequence(state, Analysis(system).decomposition, Options(starts_near=True, effort=0.01))
    return sequence.run(), values[system.unknowns], list(sequence.solved.values()), state.work


def test_many_blocks_share_two_jacobians():
    converged, x, _, work = from_near(CHAIN)
    assert converged and work.jacobian_evaluations == 2
    assert x == pytest.approx(np.r_[1:31, 2:62:2], rel=1e-14)


@pytest.mark.parametrize(
    ("equation", "start"),
    [
        ("tanh(u) = 1", 19),
        ("tanh(1e9 * (u - 1)) = 1", 1 + 1.8e-8),
        ("exp(-u) = 0", 800),
        ("u - floor(u) = 1", 1 - 2e-16),
    ],
)
def test_a_false_root_does_not_hide_among_true_ones(equation, start):
    assert not from_near(f"{CHAIN}\nvar u ~ {start!r}\n{equation}")[0]


def test_a_double_root_among_simple_ones_is_called_singular():
    converged, _, solved, _ = from_near(f"{CHAIN}\nvar u ~ 1 + 1e-8\nu^2 - 2*u + 1 = 0")
    assert converged
    assert [len(block.unknowns) for block, outcome, _ in solved if outcome.convergence.singular] == [1]


def test_a_block_that_starts_far_away_is_solved_all_the_same():
    converged, x, _, _ = from_near(f"{CHAIN}\nvar u ~ 1\nu^3 + u = a[30]")
    assert converged and x[-1] == pytest.approx(3)


def test_a_column_that_is_singular_to_working_precision_stays_where_it_is():
    """The distillate is exactly the light component that is fed. The start is stepped off from both ends."""
    text = """
var x[1..121, 1..2] ~ 0.5 in 0..1
let y[j in 1..121, c in 1..2] = (if c == 1 then 3 else 1) * x[j, c] / (3 * x[j, 1] + x[j, 2])
for c in 1..2
    4 * y[2, c] = 3 * x[1, c] + y[1, c]
    for j in 2..120
        (if j <= 61 then 3 else 5) * x[j-1, c] + 4 * y[j+1, c] + (if j == 61 then 1 else 0) =
            (if j <= 60 then 3 else 5) * x[j, c] + 4 * y[j, c]
    end
    5 * x[120, c] = x[121, c] + 4 * y[121, c]
end
"""
    alpha = np.array([3.0, 1.0])

    def down(ln_impurity):
        product = np.array([1, np.exp(ln_impurity)])
        stages = [product / alpha / (product / alpha).sum()]
        for _ in range(60):
            liquid = (3 * stages[-1] + product) / alpha
            stages.append(liquid / liquid.sum())
        return stages

    def up(ln_impurity):
        stages = [np.array([np.exp(ln_impurity), 1])]
        for _ in range(60):
            stages.append((4 * alpha * stages[-1] / (alpha @ stages[-1]) + stages[0]) / 5)
        return stages

    top, bottom = (steps(brentq(lambda u, f=steps: f(u)[-1][0] - 0.5, -80, -30, xtol=1e-14)) for steps in (down, up))
    start = np.ravel([*top, *bottom[-2::-1]])
    converged, x, _, _ = from_near(text, start)
    assert converged and start.min() < 1e-20
    assert x == pytest.approx(start, rel=1e-9, abs=0)


@pytest.mark.parametrize("floor", [0, 1e-250, 1e-20])
def test_traces_are_followed_until_they_underflow(floor):
    """An absorber whose absorption factor is 10, by Kremser's equation. The start has no trace below the floor."""
    text = """
var y[0..400] ~ 1 in 0..inf, A ~ 10
y[0] = 1
A + y[1] = 10.1
for j in 1..400
    (1 + A) * y[j] = y[j-1] + (if j < 400 then A * y[j+1] else 0)
end
"""
    exact = 10.0 ** -np.arange(401.0)
    converged, x, _, work = from_near(text, np.r_[np.maximum(exact, floor) * (1 + 1e-9), 10])
    assert converged and work.jacobian_evaluations < 30
    assert x[:300] == pytest.approx(exact[:300], rel=1e-9, abs=0) and x[310:-1].max() < 1e-305
