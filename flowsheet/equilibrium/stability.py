"""Michelsen's tangent-plane test.

A state has the fugacities f = z φ P, where z is its overall composition and φ is defined by that. A trial phase of
composition w lies at the distance Σ w (ln w + ln φ(w) − ln z − ln φ) above the tangent plane, in units of RT. The
state is stable if no phase lies below the plane. Each trial descends to a local minimum of the distance.

The trials are each pure component and the equimolar mixture as liquids; an ideal gas; the overall composition as a
liquid and as a vapour; and a lighter and a heavier phase by estimated K-values, and by their cube roots.

Weak spot: the search is local, so a minimum that no trial leads to is missed.

Reference: M. L. Michelsen, "The isothermal flash problem. Part I. Stability", Fluid Phase Equilibria 9 (1982).
"""

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.equilibrium.mixtures import Mixtures, composition
from flowsheet.equilibrium.substitution import Substituted, substitute

# A looser one would serve for the distance, but would stop a trial that is only slowed where a minimum has just vanished.
_TOLERANCE = 1e-6


class Trials(NamedTuple):
    """Where the trials ended. Each array is indexed by trial first, and by case last."""

    x: Floats
    ln_phi: Floats
    # It is infinite for a trial that was not made.
    distance: Floats
    is_vapor: Flags
    is_liquid: Flags
    # ln φ of each component as a pure liquid, indexed by component and case.
    pure_ln_phi: Floats


def tangent_plane_test(mixtures: Mixtures, ln_phi: Floats) -> Trials:
    """`is_vapor` in the result tells which model a trial used, and `is_liquid` whether it ended as a liquid."""
    (n, count), estimate = mixtures.z.shape, mixtures.ln_K_estimate()
    pure = np.repeat(np.vstack([np.eye(n), np.full(n, 1 / n)]).T, count, axis=1)
    liquids = mixtures.take(np.tile(np.arange(count), n + 1)).ln_phi(pure, np.zeros(pure.shape[1], bool))
    liquids = liquids.reshape(n, n + 1, count).transpose(1, 0, 2)
    unchanged = np.zeros((n, count))
    liquid_starts = [*(ln_phi - liquids), unchanged, -estimate, -estimate / 3]
    vapor_starts = [ln_phi, unchanged, estimate, estimate / 3]
    starts = np.array([*liquid_starts, *vapor_starts])
    is_made = np.array(np.isfinite(starts).all(axis=1))
    is_made[:n] &= mixtures.z > 0
    trial, case = np.nonzero(is_made)
    trials, plane, is_vapor = mixtures.take(case), ln_phi[:, case], trial >= len(liquid_starts)

    def step(u: Floats, going: Ints) -> Substituted:
        own = trials if len(going) == len(case) else trials.take(going)
        w, ln_total = composition(own.z, u)
        following = plane[:, going] - own.ln_phi(w, is_vapor[going])
        distance = (w * (u - following)).sum(axis=0) - ln_total
        return Substituted(following, distance, w, _TOLERANCE)

    u, distance = substitute(step, starts[trial, :, case].T)
    w = composition(trials.z, u)[0]
    found = Trials(
        np.full(starts.shape, np.nan),
        np.full(starts.shape, np.nan),
        np.full(is_made.shape, np.inf),
        np.zeros(is_made.shape, bool),
        np.zeros(is_made.shape, bool),
        np.einsum("iik->ik", liquids[:n]),
    )
    found.x[trial, :, case], found.ln_phi[trial, :, case] = w.T, (plane - u).T
    found.distance[is_made], found.is_vapor[is_made] = distance, is_vapor
    found.is_liquid[is_made] = trials.properties(w, is_vapor).is_liquid
    return found
