"""Standard errors, confidence intervals and correlations of the estimates, from the Jacobian at the minimum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.least_squares.objective import unit_columns
from flowsheet.solvers.least_squares.termination import DEFICIENT


@dataclass(frozen=True)
class Statistics:
    """Entries are NaN for parameters that are confounded or on a bound. `half_widths` are of 95 % intervals.

    `confounded` lists groups of parameters that the data cannot tell apart; a group of one has no effect.
    """

    standard_errors: Floats
    half_widths: Floats
    correlations: Floats
    confounded: list[NDArray[np.intp]]
    degrees_of_freedom: int


def statistics(jacobian: Floats, rss: float, at_bound: Flags) -> Statistics:
    """A parameter on a bound counts as fixed, and a confounded group for as many values as it determines."""
    from scipy.special import stdtrit

    rows, count = jacobian.shape
    errors, correlations = np.full(count, np.nan), np.full((count, count), np.nan)
    free = np.flatnonzero(~np.asarray(at_bound, dtype=bool))
    if not len(free) or not np.isfinite(jacobian[:, free]).all():
        return Statistics(errors, errors.copy(), correlations, [], max(rows - len(free), 0))
    with np.errstate(all="ignore"):
        unit, lengths = unit_columns(jacobian[:, free])
        _, singular, right = np.linalg.svd(np.linalg.qr(unit, mode="r"))
        rank = int(np.count_nonzero(singular > DEFICIENT))
        groups = _groups(right[rank:])
        known = np.ones(len(free), dtype=bool)
        for group in groups:
            known[group] = False
        root = right[:rank, known] / singular[:rank, None]
        spreads = np.linalg.norm(root, axis=0)
        correlations[np.ix_(free[known], free[known])] = np.clip((root / spreads).T @ (root / spreads), -1, 1)
        correlations[free[known], free[known]] = 1.0
        freedom = rows - rank
        if rows > count:
            errors[free[known]] = np.sqrt(rss / freedom) * spreads / lengths[known]
    half_widths = errors * stdtrit(max(freedom, 1), 0.975)
    return Statistics(errors, half_widths, correlations, [free[group] for group in groups], freedom)


def _groups(null: Floats) -> list[NDArray[np.intp]]:
    """The parameters that the null space links. Its projector does not depend on the basis that the SVD chose."""
    projector = np.abs(null.T @ null)
    shares = np.sqrt(np.diag(projector))
    involved = shares > 1e-5
    linked = (projector > 1e-5 * np.outer(shares, shares)) & np.outer(involved, involved)
    for _ in range(len(linked).bit_length()):
        linked = linked @ linked
    return [np.flatnonzero(linked[j]) for j in np.flatnonzero(involved) if np.argmax(linked[j]) == j]
