"""Successive substitution u ← g(u) on many cases at once, where each step lowers a Gibbs energy.

The steps near a solution shrink by a nearly constant ratio λ, which tends to 1 near a critical point. After a plain
step the next is therefore lengthened by 1/(1 − λ), which is the dominant eigenvalue method. A step that raises the
energy is taken back, and tried plain or halved. That also tames liquids whose plain steps oscillate.

Reference: C. M. Crowe and M. Nishio, "Convergence promotion in the simulation of chemical processes: the general
dominant eigenvalue method", AIChE Journal 21 (1975).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints

MAX_STEPS = 200
# The first steps are plain, so that each case settles towards its own nearest minimum.
PLAIN_STEPS = 2
SHORTEST, LONGEST = 1e-3, 500.0
# A lengthened step changes no logarithm by more than this.
LONGEST_EXTRAPOLATION = 3.0
_ROUNDING = 1e-13


class Substituted(NamedTuple):
    """What one evaluation at u gives for each case."""

    next: Floats
    energy: Floats
    # How much each entry of u matters to the energy.
    weights: Floats
    # The case has converged if no entry of u would change by more than this.
    tolerance: Floats | float


def substitute(step: Callable[[Floats, Ints], Substituted], u: Floats) -> tuple[Floats, Floats]:
    """Each case's last accepted u and its energy, which is infinite if the start is undefined.

    `u` has a column for each case. `step` is given the columns that are still moving, and their numbers.
    """
    found, energies = u.copy(), np.full(u.shape[1], np.inf)
    cases, base, lowest = np.arange(u.shape[1]), u, energies.copy()
    direction, length = np.zeros_like(u), np.ones(u.shape[1])
    for count in range(MAX_STEPS if len(cases) else 0):
        following, energy, weights, tolerance = step(u, cases)
        change = following - u
        size = np.abs(change).max(axis=0)
        accepted = (energy <= lowest + _ROUNDING * (1 + np.abs(lowest))) & np.isfinite(size)
        proposed = np.ones(len(cases))
        if count >= PLAIN_STEPS:
            ratio = (weights * change * direction).sum(axis=0) / (weights * direction * direction).sum(axis=0)
            estimate = np.where(ratio < 1, length / (1 - ratio), LONGEST)
            estimate = np.clip(estimate, 0.1, np.clip(LONGEST_EXTRAPOLATION / size, 1, LONGEST))
            proposed = np.where((length <= 1) & np.isfinite(ratio), estimate, 1.0)
        length = np.where(accepted, proposed, np.where(length > 1, np.maximum(length / 8, 1.0), length / 2))
        base, direction = np.where(accepted, u, base), np.where(accepted, change, direction)
        lowest = np.where(accepted, energy, lowest)
        found[:, cases], energies[cases] = base, lowest
        going = ~(accepted & (size <= tolerance)) & (length >= SHORTEST) & np.isfinite(lowest)
        if not going.all():
            cases, base, direction = cases[going], base[:, going], direction[:, going]
            length, lowest = length[going], lowest[going]
            if not len(cases):
                break
        u = base + length * direction
    return found, energies
