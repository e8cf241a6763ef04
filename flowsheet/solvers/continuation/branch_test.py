"""The branch-jump test: whether two roots are on one branch, going by their Jacobians A and B.

Two branches that nearly touch cannot be told apart by their points or their tangents, but between them the Jacobian
is singular. So M = A⁻¹B has a negative eigenvalue, and 2 − M − M⁻¹ has one of at least 4. Where the Jacobians are
merely different, that matrix is small until they differ fivefold. No scaling changes this. A few steps of
the power method estimate its largest eigenvalue.
"""

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.linearisation import Linearisation, signed_probe_vector

POWER_STEPS, MAX_EIGENVALUE = 3, 3.0


def on_same_branch(first: Linearisation, second: Linearisation, copies: int = 1) -> Flags:
    """The answer for each of the `copies`, which are independent systems whose unknowns are interleaved in the vectors."""
    v, sizes = signed_probe_vector(len(first.columns), 0).reshape(-1, copies), np.ones(copies)
    for _ in range(POWER_STEPS):
        move = (v / np.maximum(sizes, 1e-300)).reshape(-1) * second.columns
        move = 2 * move + first.correction(_change(second, move)) + second.correction(_change(first, move))
        v = (move / second.columns).reshape(-1, copies)
        sizes = np.abs(v).max(axis=0)
    return sizes < MAX_EIGENVALUE


def _change(model: Linearisation, move: Floats) -> Floats:
    return model.jacobian @ (move / model.columns) / model.rows
