"""Newton's method on many independent small systems at once, so that NumPy's overhead is paid once for all of them.

Each system is a case. Every iteration evaluates all the cases, but a case has its own damping factor, and stays where
it is once it has converged or failed. The caller supplies the linear algebra, which may be one block-diagonal sparse
matrix or a stack of dense ones.

Weak spots: there is no trust region, so a case needs a fair start. A case stops when its Newton step is short, which
also happens beside a pole or a jump. An answer that is reported must therefore still pass `check_convergence`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints

# After a step this small, relative to the unknown, the next would be lost in rounding.
FINAL_STEP = 1e-9
MAX_NEWTON_STEPS = 60
# A case fails when its step has been halved to less than this fraction.
MIN_DAMPING_FACTOR = 1e-3


class BatchCorrection(NamedTuple):
    """Each case's last accepted point, whether that case converged, and how many iterations the batch took."""

    x: Floats
    converged: Flags
    iterations: int


def correct_batch(
    residuals: Callable[[Floats], Floats],
    newton_step: Callable[[Floats, Floats], Floats],
    x: Floats,
    lower: Floats | float = -np.inf,
    upper: Floats | float = np.inf,
    *,
    tol: float = FINAL_STEP,
    floor: Floats | float = 0.0,
    max_steps: int = MAX_NEWTON_STEPS,
    monotone: bool = True,
    gap_left: float = 0.0,
    active: Flags | None = None,
    case_of: Ints | None = None,
) -> BatchCorrection:
    """Solves f(x) = 0 for each case, or only for the `active` ones, from the start `x` and within the bounds.

    `x` has a row for each unknown and a column for each case. For cases of different sizes it is a vector instead, and
    `case_of` gives the case of each entry. The bounds and `floor` broadcast against it.

    `residuals(x)` has the shape of x, and is not finite where an equation is undefined. `newton_step(x, f)` returns
    −J(x)⁻¹ f, where f is zero for the cases that have stopped. A step that is not finite makes its case fail. After a
    rejected step, x is not the point at which `residuals` was last called; nor need the point returned be.

    A case has converged after a step of at most `tol` · max(|x|, `floor`) in each unknown. A step is halved if it
    leads to an undefined residual or, with `monotone`, if it does not reduce the case's ‖f‖. An unknown that would
    cross a bound stops short of it by the fraction `gap_left` of its distance.
    """
    own = slice(None) if case_of is None else case_of

    def total(numbers: Floats | Flags) -> Floats:
        sums: Floats = numbers.sum(axis=0) if case_of is None else np.bincount(case_of, numbers).astype(float)
        return sums

    with np.errstate(all="ignore"):
        f = residuals(x)
        going = (total(~np.isfinite(f)) == 0) & (True if active is None else active)
        converged, damping, iterations = np.zeros(len(going), bool), np.ones(len(going)), 0
        while going.any() and iterations < max_steps:
            iterations += 1
            step = newton_step(x, np.where(going[own], f, 0.0))
            going &= total(~np.isfinite(step)) == 0
            is_final = going & (total(np.abs(step) > tol * np.maximum(np.abs(x), floor)) == 0)
            wanted = np.where(going[own], x + damping[own] * step, x)
            trial = np.clip(wanted, lower, upper)
            if gap_left:
                trial += np.where(np.abs(wanted - trial) > 1e-12 * np.abs(x - trial), gap_left * (x - trial), 0.0)
            trial_f = residuals(trial)
            accepted = going & (total(~np.isfinite(trial_f)) == 0)
            if monotone:
                accepted &= is_final | (total(trial_f**2) < total(f**2))
            x, f = np.where(accepted[own], trial, x), np.where(accepted[own], trial_f, f)
            converged |= is_final
            damping = np.where(accepted, 1.0, damping / 2)
            going &= ~is_final & (damping > MIN_DAMPING_FACTOR)
    return BatchCorrection(x, converged, iterations)
