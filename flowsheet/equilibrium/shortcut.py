"""A first profile of a cascade, from constant molar overflow and K-values that do not depend on composition.

The ends' temperatures are those of a perfectly sharp split. A few damped sweeps of the bubble-point method then shape
the profile, and Holland's θ keeps the products at their flows.

Reference: J. C. Wang and G. E. Henke, "Tridiagonal matrix for distillation", Hydrocarbon Processing 45 (1966).
"""

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.equilibrium.cascade import NEGLIGIBLE, Cascade, Held, Profile
from flowsheet.equilibrium.mesh import holland_theta

# With undamped sweeps a wide-boiling mixture oscillates.
SWEEPS, DAMPING = 8, 0.5
# Where constant molar overflow leaves a section dry, it gets this share of the product's flow.
LEAST_FLOW = 0.02
_TEMPERATURES = np.geomspace(10, 1500, 150)


def flash_temperatures(cascade: Cascade, z: Floats, P: Floats, vapor_fraction: Floats) -> Floats:
    """The temperatures at which some mixtures, a row of z for each, have these vapour fractions."""
    count, share = len(_TEMPERATURES), vapor_fraction[:, None, None]
    ln_K = cascade.estimated_ln_K(np.tile(_TEMPERATURES, len(z)), np.repeat(P, count), np.repeat(z, count, axis=0))
    K = np.exp(ln_K).reshape(len(z), count, -1)
    x = z[:, None] / (1 - share + share * K)
    boiling = np.log((K * x).sum(axis=2) / x.sum(axis=2))
    # A dissolved gas may also boil out when it is very cold, so the hottest root is taken.
    return np.array([np.interp(0, np.minimum.accumulate(row[::-1])[::-1], _TEMPERATURES) for row in boiling])


def constant_molar_overflow(cascade: Cascade) -> tuple[Floats, Profile]:
    """The liquid flows, and a profile with no temperatures in which every K is 1."""
    top, bottom, fed = cascade.top, cascade.bottom, cascade.feed.sum(axis=1)
    net_up = top.product + np.cumsum(cascade.liquid_drawn + cascade.vapor_drawn - fed)
    L = np.cumsum(fed - cascade.fed_vapor - cascade.liquid_drawn)
    L += top.ratio * top.product - L[0]
    V = np.r_[top.product, (L + net_up)[:-1]]
    if bottom.held is Held.RATIO and top.held is not Held.RATIO:
        more = bottom.ratio * bottom.product - V[-1]
        L, V[1:] = L + more, V[1:] + more
    L, V = np.maximum(L, LEAST_FLOW * top.product), np.maximum(V, LEAST_FLOW * bottom.product)
    L[0], L[-1], V[0] = top.ratio * top.product if top.held is Held.RATIO else L[0], bottom.product, top.product
    liquid_draw, vapor_draw = cascade.liquid_drawn / L, cascade.vapor_drawn / V
    if cascade.has_total_condenser:
        V[0], liquid_draw[0] = NEGLIGIBLE * top.product, top.product / L[0]
    return L, Profile(0 * L, np.log(V / L)[:, None], liquid_draw, vapor_draw)


def shortcut_profile(cascade: Cascade) -> Profile:
    top, bottom, P = cascade.top, cascade.bottom, cascade.P
    flat, x = constant_molar_overflow(cascade)[1], np.tile(cascade.z, (len(P), 1))
    ends = np.array([top.T, bottom.T]) if top.T else _sharp_split_temperatures(cascade)
    T = np.linspace(ends[0], ends[1], len(P))
    profile = flat._replace(T=T, ln_S=flat.ln_S + cascade.estimated_ln_K(T, P, x))
    coldest, hottest = 0.9 * T.min(), 1.1 * T.max()
    for _ in range(0 if top.T else SWEEPS):
        flows = cascade.liquid_flows(profile)
        d, b = flows[0] * (profile.liquid_draw[0] + np.exp(profile.ln_S[0])), flows[-1]
        ln_theta = holland_theta(d, b, top.product / (top.product + bottom.product))[0]
        x = flows * ((d + b) / (d + np.exp(ln_theta) * b))
        x /= x.sum(axis=1, keepdims=True)
        # One Newton step towards each bubble point, counted in steps of 1 % in T.
        here, hotter = np.split(cascade.estimated_ln_K(np.r_[T, 1.01 * T], np.r_[P, P], np.r_[x, x]), 2)
        y, slope = np.exp(here) * x, hotter - here
        steps = -np.log(y.sum(axis=1)) / np.maximum((y * slope).sum(axis=1) / y.sum(axis=1), 0.02)
        before, T = T, np.clip(T * 1.01 ** np.clip(steps, -5, 5), coldest, hottest)
        ln_K = here + slope * (np.log(T / before) / np.log(1.01))[:, None]
        ln_K -= np.log((np.exp(ln_K) * x).sum(axis=1, keepdims=True))
        profile = profile._replace(T=T, ln_S=profile.ln_S + DAMPING * (flat.ln_S + ln_K - profile.ln_S))
    return profile


def _sharp_split_temperatures(cascade: Cascade) -> Floats:
    """Of the top product and the bottom one, if the components leave strictly in their order of volatility."""
    fed, z, P, D = cascade.feed.sum(axis=0), cascade.z[None], cascade.P, cascade.top.product
    middle = flash_temperatures(cascade, z, P[:1], np.array([D / fed.sum()]))
    order = np.argsort(-cascade.estimated_ln_K(middle, P[:1], z)[0])
    lighter = np.empty(len(fed))
    lighter[order] = np.cumsum(fed[order]) - fed[order]
    ends = np.clip([D - lighter, lighter + fed - fed.sum() + cascade.bottom.product], 0, fed)
    vapor_fractions = np.array([not cascade.has_total_condenser, 0.0])
    return flash_temperatures(cascade, ends / ends.sum(axis=1, keepdims=True), P[[0, -1]], vapor_fractions)
