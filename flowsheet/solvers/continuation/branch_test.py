"""Whether two roots are on one branch, by their Jacobians.

Two branches that nearly touch cannot be told apart by their points or their tangents, but between them the Jacobian
is singular. So M = A⁻¹B has a negative eigenvalue, and 2 − M − M⁻¹ has one of at least 4. Where the Jacobians are
merely different, that matrix is small until they differ fivefold. No scaling changes this.
"""

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.linearisation import Linearisation, irregular_signed

POWERS, LARGEST = 3, 3.0


def on_same_branch(first: Linearisation, second: Linearisation, copies: int = 1) -> Flags:
    """For each of the `copies`: independent systems whose unknowns take turns in the vectors."""
    v, sizes = irregular_signed(len(first.columns), 0).reshape(-1, copies), np.ones(copies)
    for _ in range(POWERS):
        move = (v / np.maximum(sizes, 1e-300)).reshape(-1) * second.columns
        move = 2 * move + first.correction(_change(second, move)) + second.correction(_change(first, move))
        v = (move / second.columns).reshape(-1, copies)
        sizes = np.abs(v).max(axis=0)
    return sizes < LARGEST


def _change(model: Linearisation, move: Floats) -> Floats:
    return model.jacobian @ (move / model.columns) / model.rows
