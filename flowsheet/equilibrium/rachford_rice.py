"""The amounts of several phases whose fugacity coefficients are given: the multiphase Rachford-Rice problem.

With E = Σ β/φ for each component, phase k has the composition z/(E φ_k), whose sum is S_k. The amounts β ≥ 0 minimise
the convex function Q = Σ β − Σ z ln E. At the minimum a phase is either present with S = 1, or absent with S < 1.

Each iteration multiplies β by S, which finds the size of a very small phase at once, and then takes a Newton step.

Reference: M. L. Michelsen, "Calculation of multiphase equilibrium", Computers & Chemical Engineering 18 (1994).
"""

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.equilibrium.mixtures import MAX_LOG

MAX_STEPS = 60
_TOLERANCE = 1e-13
# An absent phase that wants to appear starts with this amount.
_SEED = 1e-14


def phase_amounts(z: Floats, ln_phi: Floats, is_used: Flags, amounts: Floats) -> tuple[Floats, Floats]:
    """The amounts from a start, and ln E. `ln_phi` is indexed by phase, component and case, and the others by phase and case."""
    ln_phi = np.where(is_used[:, None], ln_phi, np.inf)
    least = ln_phi.min(axis=0)
    a = np.exp(np.maximum(least - ln_phi, -2 * MAX_LOG)) * is_used[:, None]
    amounts, cases = np.where(is_used, np.maximum(amounts, 0), 0.0), np.arange(z.shape[1])
    for _ in range(MAX_STEPS):
        own, fed, beta = a[..., cases], z[:, cases], amounts[:, cases]
        sums = _sums(fed, own, beta)
        going = (np.where(beta > 0, np.abs(sums - 1), sums - 1) > _TOLERANCE).any(axis=0)
        if not going.any():
            break
        cases, own, fed = cases[going], own[..., going], fed[:, going]
        beta = np.where(sums > 1, np.maximum(beta, _SEED), beta)[:, going]
        amounts[:, cases] = _newton_step(fed, own, beta * _sums(fed, own, beta))
    return amounts, np.log(np.einsum("km,kim->im", amounts, a)) - least


def _sums(z: Floats, a: Floats, beta: Floats) -> Floats:
    return np.einsum("kim,im->km", a, z / np.einsum("km,kim->im", beta, a))


def _newton_step(z: Floats, a: Floats, beta: Floats) -> Floats:
    """One step for the phases that are present. It stops where an amount reaches zero, and is shortened until Q falls."""
    totals, phases = np.einsum("km,kim->im", beta, a), np.arange(len(beta))
    ratios = a / totals * (beta > 0)[:, None]
    gradient = (beta > 0) - np.einsum("kim,im->km", ratios, z)
    hessian = np.einsum("kim,lim,im->mkl", ratios, ratios, z)
    # Two equal phases, or more phases than components, make the matrix singular.
    hessian[:, phases, phases] = hessian[:, phases, phases] * (1 + 1e-13) + np.where(beta.T > 0, 1e-100, 1.0)
    hessian[~np.isfinite(hessian).all(axis=(1, 2))] = np.eye(len(beta))
    step = -np.linalg.solve(hessian, gradient.T[..., None])[..., 0].T
    room = np.where(step < 0, beta / -step, np.inf)
    length, found, is_open = np.minimum(room.min(axis=0), 1.0), beta, np.ones(beta.shape[1], bool)
    for _ in range(6):
        trial = np.where(room <= length, 0.0, beta + length * step)
        rise = (trial - beta).sum(axis=0) - (z * np.log(np.einsum("km,kim->im", trial, a) / totals)).sum(axis=0)
        falls = is_open & (rise <= 1e-15)
        found, is_open, length = np.where(falls, trial, found), is_open & ~falls, length / 2
        if not is_open.any():
            break
    return found
