"""Newton's method with no safeguards, for when there are too many small blocks to give each a solver.

A block that does not converge monotonically is handed back. So is one whose last Jacobian would turn its first step
round, since it has leapt over a fold, and so perhaps over a nearer root. Nothing here decides convergence: the caller has the
blocks judged together afterwards.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Ints
from flowsheet.solvers.linearisation import broad_scale
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.block_triangular import Decomposition

MAX_STEPS = 60
# After a step this small, relative to the unknown, the next would be lost in rounding.
LAST_STEP = 1e-9


def solve_together(state: State, decomposition: Decomposition, numbers: Ints) -> Flags:
    """Solves independent blocks as one block-diagonal system. Returns which of them it solved."""
    problem = BlockProblem(state, decomposition.union(numbers))
    owner = np.repeat(np.arange(len(numbers)), decomposition.sizes[numbers])

    def any_in_block(flags: Flags) -> Flags:
        return np.bincount(owner[flags], minlength=len(numbers)) > 0

    x = state.start[problem.block.unknowns]
    f, solved = problem.residual(x), np.zeros(len(numbers), bool)
    going, damping = ~any_in_block(~np.isfinite(f)), np.ones(len(numbers))
    first_right, first_step = np.where(going[owner], -f, 0.0), x[:0]
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            jacobian, right = problem.jacobian(x), np.where(going[owner], -f, 0.0)
            step = jacobian.solve(right)
            if not np.isfinite(step).all():
                step = jacobian.regularised(1e-100)(right)
            first_step = first_step if len(first_step) else step
            trial = np.clip(x + damping[owner] * step, problem.lower, problem.upper)
            trial_f = problem.residual(trial)
            state.work.iterations += 1
            last = ~any_in_block(~(np.abs(step) <= LAST_STEP * np.abs(x)))
            better = going & (last | (np.bincount(owner, trial_f**2) < np.bincount(owner, f**2)))
            x, f = np.where(better[owner], trial, x), np.where(better[owner], trial_f, f)
            solved |= going & last
            damping = np.where(better, 1.0, damping / 2)
            going &= ~last & (damping > 1e-3)
            if not going.any():
                break
        scale = broad_scale(problem, x)
        solved &= ~(np.bincount(owner, first_step / scale * jacobian.solve(first_right) / scale) < 0)
    problem.move_to(x)
    return solved
