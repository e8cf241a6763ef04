"""The equations of a cascade of stages, and a Newton step on them in logarithms.

The unknowns are each stage's temperature, its stripping factors and its draws. The component flows follow from those by
the material balances, so every iterate has positive flows that balance. What is left to converge is each stage's
equilibrium and its energy balance. The step is that of Naphtali and Sandholm, with all the derivatives of K and h.

A product's flow says almost nothing about a sharp split, since only traces change as the profile moves up or down. So it
is held by way of Holland's θ, which compares those traces.

References: L. M. Naphtali and D. P. Sandholm, "Multicomponent separation calculations by linearization", AIChE Journal
17 (1971); C. D. Holland, "Fundamentals of Multicomponent Distillation" (1981), chapter 2.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from flowsheet.arrays import Floats
from flowsheet.equilibrium.cascade import NEGLIGIBLE, Cascade, End, Held, Profile
from flowsheet.equilibrium.mixtures import Function

# A typical heat of vaporisation, in J/mol, by which the energy balances are scaled.
LATENT_HEAT = 3e4
# An equation of state also solves the equations with two phases that are the same. Their volumes must differ by this factor.
LEAST_VOLUME_RATIO = 1.05
_DIFFERENCE, _ROUNDING = 1e-7, 1e-13


class StagePhase:
    """The liquid or the vapour on each stage. Its `flows` go on to the next stage."""

    def __init__(self, cascade: Cascade, function: Function, T: Floats, flows: Floats, draw: Floats) -> None:
        self._cascade, self._function, self._T = cascade, function, T
        self.flows, self.total, self.draw = flows, flows.sum(axis=1), draw
        self.x = flows / self.total[:, None]
        self._properties = found = function(cascade.arguments(T, cascade.P, self.x)).T
        self.ln_phi, self.h, self.v = found[:, :-2], found[:, -2], found[:, -1]
        self.energy = self.total * self.h

    @cached_property
    def derivatives(self) -> Floats:
        """Of each ln φ and of h, by the logarithm of each flow and of T. They are indexed by stage first."""
        stages, n = self.x.shape
        x = np.concatenate([(self.x[:, None] + _DIFFERENCE * np.eye(n)) / (1 + _DIFFERENCE), self.x[:, None]], axis=1)
        T = self._T[:, None] * np.r_[np.ones(n), 1 + _DIFFERENCE]
        arguments = self._cascade.arguments(T.ravel(), np.repeat(self._cascade.P, n + 1), x.reshape(-1, n))
        changed = self._function(arguments)[:-1].reshape(n + 1, stages, n + 1).transpose(1, 0, 2)
        found = (changed - self._properties[:, :-1, None]) / _DIFFERENCE
        found[:, :, :n] *= self.x[:, None]
        return found

    def energy_derivatives(self) -> Floats:
        found = self.total[:, None] * self.derivatives[:, -1]
        found[:, :-1] += self.energy[:, None] * self.x
        return found


class Holdup:
    """Makes the equations those of an implicit Euler step in pseudo-time, from the liquid's `flows` and `energy`.

    `weight` is the stages' residence time over the length of the step.
    """

    def __init__(self, weight: float, flows: Floats | float, energy: Floats | float) -> None:
        self.weight, self.flows, self.energy = weight, flows, energy


STEADY = Holdup(0.0, 0.0, 0.0)


class Mesh:
    """The equations at one profile. `error` is the root mean square of their residuals, or NaN if it is no valid state."""

    def __init__(self, cascade: Cascade, profile: Profile, holdup: Holdup = STEADY) -> None:
        self.cascade, self.profile, self.holdup = cascade, profile, holdup
        flows, (of_liquid, of_vapor) = cascade.liquid_flows(profile, holdup.weight, holdup.flows), cascade.phases
        self.liquid = liquid = StagePhase(cascade, of_liquid, profile.T, flows, profile.liquid_draw)
        self.vapor = vapor = StagePhase(cascade, of_vapor, profile.T, flows * np.exp(profile.ln_S), profile.vapor_draw)
        self._top = liquid.draw[0] * liquid.flows[0] if cascade.has_total_condenser else vapor.flows[0]

        efficiency, last_fed = cascade.efficiency[:, None], cascade.feed[-1] / cascade.feed[-1].sum()
        in_equilibrium = efficiency * np.exp(liquid.ln_phi - vapor.ln_phi) * liquid.x
        leaving = in_equilibrium + (1 - efficiency) * np.vstack([vapor.x[1:], last_fed])
        self._share_in_equilibrium = in_equilibrium / leaving

        # All that leaves a stage, over what goes on to the next.
        self._out = 1 + liquid.draw + holdup.weight, 1 + vapor.draw
        heat = self._out[0] * liquid.energy + self._out[1] * vapor.energy
        heat -= cascade.fed_energy + holdup.weight * holdup.energy
        heat[1:] -= liquid.energy[:-1]
        heat[:-1] -= vapor.energy[1:]
        self._heat_scale = LATENT_HEAT * (self._out[0] * liquid.total + self._out[1] * vapor.total)
        energy = heat / self._heat_scale
        energy[0] = self._at_end(cascade.top, energy[0], self._top.sum(), liquid.total[0])
        energy[-1] = self._at_end(cascade.bottom, energy[-1], liquid.total[-1], vapor.total[-1])

        draws = [
            np.log(np.where(drawn > 0, phase.draw * phase.total / drawn, 1.0))
            for phase, drawn in ((liquid, cascade.liquid_drawn), (vapor, cascade.vapor_drawn))
        ]
        if cascade.has_total_condenser:
            # The distillate is this stage's liquid draw, and next to no vapour leaves.
            draws[0][0] = np.log(vapor.total[0] / (NEGLIGIBLE * self._top.sum()))
        self._residuals = np.column_stack([np.log(vapor.x / leaving), energy, *draws])
        have_merged = (np.abs(np.log(vapor.v / liquid.v)) < np.log(LEAST_VOLUME_RATIO)).any()
        self.error = np.nan if have_merged else float(np.sqrt(np.mean(self._residuals**2)))

    def substituted(self) -> Mesh:
        """After one sweep of the sum-rates method: the stripping factors become K V / L, at the same temperatures."""
        ln_S = self.profile.ln_S - self._residuals[:, : self.liquid.x.shape[1]]
        return Mesh(self.cascade, self.profile._replace(ln_S=ln_S))

    def _at_end(self, end: End, energy: float, product: float, returned: float) -> float:
        if end.held is Held.RATIO:
            return np.log(returned / product / end.ratio)
        if end.held is Held.PRODUCT:
            return np.log(product / end.product) if self.holdup.weight else self._theta[0] / len(self.cascade.P)
        return energy

    @cached_property
    def _theta(self) -> tuple[float, Floats]:
        top, bottom = self.cascade.top.product, self.cascade.bottom.product
        return holland_theta(self._top, self.liquid.flows[-1], top / (top + bottom))

    def newton_step(self) -> Profile:
        """The changes in the logarithms of the profile's members."""
        cascade, liquid, vapor = self.cascade, self.liquid, self.vapor
        stages, n = liquid.x.shape
        # A stage's unknowns are the logarithms of its flows as liquid and as vapour, of T and of its two draws; and one
        # that serves θ. Its equations are in the same order: material, equilibrium, energy and the two draws.
        i, as_liquid, as_vapor = np.arange(n), slice(n), slice(n, 2 * n)
        T, liquid_draw, vapor_draw, carried = range(2 * n, size := 2 * n + 4)
        above, own, below = blocks = np.zeros((3, stages, size, size))

        liquid_out, vapor_out = self._out[0][:, None] * liquid.flows, self._out[1][:, None] * vapor.flows
        out = liquid_out + vapor_out
        own[:, i, i], own[:, i, n + i] = liquid_out / out, vapor_out / out
        own[:, i, liquid_draw] = liquid.draw[:, None] * liquid.flows / out
        own[:, i, vapor_draw] = vapor.draw[:, None] * vapor.flows / out
        above[1:, i, i], below[:-1, i, n + i] = -liquid.flows[:-1] / out[1:], -vapor.flows[1:] / out[:-1]

        share = self._share_in_equilibrium[:, :, None]
        of_x, of_y = np.eye(n) - liquid.x[:, None], np.eye(n) - vapor.x[:, None]
        own[:, as_vapor, as_liquid] = -share * (of_x + liquid.derivatives[:, :n, :n])
        own[:, as_vapor, as_vapor] = of_y + share * vapor.derivatives[:, :n, :n]
        own[:, as_vapor, T] = share[..., 0] * (vapor.derivatives[:, :n, n] - liquid.derivatives[:, :n, n])
        below[:-1, as_vapor, as_vapor] = (share[:-1] - 1) * of_y[1:]

        of_liquid, of_vapor = liquid.energy_derivatives(), vapor.energy_derivatives()
        in_liquid, in_vapor = np.r_[i, T], np.r_[n + i, T]
        own[:, T, in_liquid] = self._out[0][:, None] * of_liquid
        own[:, T, in_vapor] += self._out[1][:, None] * of_vapor
        own[:, T, liquid_draw], own[:, T, vapor_draw] = liquid.draw * liquid.energy, vapor.draw * vapor.energy
        above[1:, T, in_liquid], below[:-1, T, in_vapor] = -of_liquid[:-1], -of_vapor[1:]
        blocks[:, :, T] /= self._heat_scale[:, None]

        (ln_L, ln_V), unit = np.zeros((2, stages, size)), np.eye(size)
        ln_L[:, as_liquid], ln_V[:, as_vapor] = liquid.x, vapor.x
        own[:, liquid_draw] = ln_L * (cascade.liquid_drawn > 0)[:, None] + unit[liquid_draw]
        own[:, vapor_draw] = ln_V * (cascade.vapor_drawn > 0)[:, None] + unit[vapor_draw]
        own[:, carried] = unit[carried]
        ln_top, ln_top_flows = ln_V[0], unit[as_vapor]
        if cascade.has_total_condenser:
            ln_top, ln_top_flows = ln_L[0] + unit[liquid_draw], unit[as_liquid] + unit[liquid_draw]
            own[0, liquid_draw] = ln_V[0] - ln_top

        for end, j, product, returned in ((cascade.top, 0, ln_top, ln_L[0]), (cascade.bottom, -1, ln_L[-1], ln_V[-1])):
            if end.held is not Held.DUTY:
                blocks[:, j, T] = 0
                own[j, T] = returned - product if end.held is Held.RATIO else product
            if end.held is Held.PRODUCT and not self.holdup.weight:
                # θ depends on both ends. To keep the matrix banded, an unknown carries the far end's part of it.
                parts = self._theta[1] @ ln_top_flows / stages, -self._theta[1] @ unit[as_liquid] / stages
                own[j, T], own[-1 - j, carried] = unit[carried] + parts[j], unit[carried] - parts[-1 - j]
                (above if j else below)[:, carried, carried] = -1

        step = _block_tridiagonal_solve(blocks, np.pad(-self._residuals, ((0, 0), (n, 1))))
        return Profile(step[:, T], step[:, as_vapor] - step[:, as_liquid], step[:, liquid_draw], step[:, vapor_draw])


def holland_theta(d: Floats, b: Floats, share: float) -> tuple[float, Floats]:
    """ln θ and its derivatives by each ln(d/b), where dividing every d/b by θ would send `share` of all to the top.

    d and b are the components' flows in the top product and in the bottom one.
    """
    z, ln_split = (d + b) / (d + b).sum(), np.log(d) - np.log(b)
    low, high, ln_theta, weights = ln_split.min() - 40, ln_split.max() + 40, 0.0, z
    for _ in range(60 if np.isfinite(low + high) else 0):
        up, down = z / (1 + np.exp(ln_theta - ln_split)), z / (1 + np.exp(ln_split - ln_theta))
        # What is in excess at the top is compared with what is lacking there, so that no trace is lost in a sum.
        is_light, weights = up > down, up * (down / z)
        beyond = z[is_light].sum() - share
        beyond *= abs(beyond) > _ROUNDING
        excess, lack = up[~is_light].sum() + max(beyond, 0), down[is_light].sum() + max(-beyond, 0)
        error = np.log(excess / lack)
        low, high = (ln_theta, high) if error > 0 else (low, ln_theta)
        step = error / (weights[~is_light].sum() / excess + weights[is_light].sum() / lack)
        if abs(step) < 1e-10:
            break
        ln_theta = ln_theta + step if low < ln_theta + step < high else (low + high) / 2
    return ln_theta, weights / weights.sum()


def _block_tridiagonal_solve(blocks: Floats, right: Floats) -> Floats:
    """Solves by LAPACK's banded LU. `blocks` holds each block row's blocks: before the diagonal, on it and after it."""
    _, stages, size, _ = blocks.shape
    width = 2 * size - 1
    # A column of the band is a row here. There is one block row to spare at each end.
    band = np.zeros((stages + 2, size, 3 * width + 1))
    row, column = np.indices((size, size))
    for k in range(3):
        band[k : k + stages, column, 2 * width + row - column + (1 - k) * size] = blocks[k]
    matrix = band[1:-1].reshape(stages * size, -1).T
    *_, found, is_singular = lapack.dgbsv(width, width, matrix, right.ravel(), overwrite_ab=True)
    return np.full(right.shape, np.nan) if is_singular else found.reshape(right.shape)
