"""Solves many small blocks that do not depend on each other as one block-diagonal system, by Newton's method.

A block is left unsolved if its residual does not fall at every step. So is one whose last Jacobian would reverse its
first step: it has jumped over a fold, and so perhaps over a root nearer to its guess. The caller gives those blocks to
a full solver, and applies the convergence test to the rest.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.solvers.linalg.jacobian import Jacobian
from flowsheet.solvers.linearisation import broad_scale
from flowsheet.solvers.methods.batch_corrector import correct_batch
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Decomposition


def solve_batch(state: Workspace, decomposition: Decomposition, numbers: Ints) -> Flags:
    """Returns which of the blocks with these numbers were solved. The results are left in the value vector."""
    problem = BlockProblem(state, decomposition.union(numbers))
    block_of = np.repeat(np.arange(len(numbers)), decomposition.sizes[numbers])
    first: tuple[Floats, Floats] | None = None
    jacobian: Jacobian | None = None

    def newton_step(x: Floats, f: Floats) -> Floats:
        nonlocal first, jacobian
        jacobian = problem.jacobian(x)
        step = jacobian.solve(-f)
        if not np.isfinite(step).all():
            # One singular block must not stop the others.
            step = jacobian.regularised(1e-100)(-f)
        first = first or (f, step)
        return step

    start = state.start[problem.block.unknowns]
    x, solved, iterations = correct_batch(
        problem.residual, newton_step, start, problem.lower, problem.upper, case_of=block_of
    )
    state.work.iterations += iterations
    if first and jacobian:
        (first_f, first_step), scale = first, broad_scale(problem, x)
        with np.errstate(all="ignore"):
            solved &= ~(np.bincount(block_of, first_step / scale * jacobian.solve(-first_f) / scale) < 0)
    problem.move_to(x)
    return solved
