"""The stable phases of mixtures at given temperatures and pressures.

A mixture starts as one phase. While the tangent-plane test finds a phase below the plane, that phase is added, the
split is converged by successive substitution, and any phase whose amount has fallen to zero is dropped. Each round
lowers the Gibbs energy.

The answer has three places, as a stream has: a vapour, a first liquid and a second. The phase of lowest density is the
vapour unless it counts as a liquid, and the second liquid is the denser. An absent phase's place holds the trial phase
that is nearest to forming, so that a solve from there can see it appear.

Reference: M. L. Michelsen, "The isothermal flash problem. Part II. Phase-split calculation", Fluid Phase Equilibria 9
(1982).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.equilibrium.mixtures import Mixtures, PhaseProperties, composition
from flowsheet.equilibrium.rachford_rice import phase_amounts
from flowsheet.equilibrium.stability import Trials, tangent_plane_test
from flowsheet.equilibrium.substitution import Substituted, substitute

# There is room for one phase more than a stream can hold, so that a third liquid is seen.
MAX_PHASES, MAX_ROUNDS = 4, 7
# A trial phase this far below the tangent plane is added. A stream's own check is ten times less strict.
UNSTABLE = 1e-9
_TOLERANCE = 1e-9
# Phases whose fugacity coefficients and fractions agree this closely are the same phase.
_SAME_PHASE = 1e-4


class Equilibrium(NamedTuple):
    """`amounts` and `ln_phi` are indexed first by place: the vapour, the first liquid and the second."""

    amounts: Floats
    ln_phi: Floats
    # How many liquids nature would have. If it is more than were allowed, the smallest is left out.
    liquids: Floats
    h: Floats
    density: Floats


class _Phases:
    """The phases found so far. Each array is indexed by phase first, and by case last."""

    def __init__(self, mixtures: Mixtures, may_boil: Flags) -> None:
        self.mixtures, z = mixtures, mixtures.z
        liquid, vapor = (mixtures.ln_phi(z, np.full(mixtures.count, kind)) for kind in (False, True))
        self.amounts, self.is_vapor = (
            np.zeros((MAX_PHASES, mixtures.count)),
            np.zeros((MAX_PHASES, mixtures.count), bool),
        )
        self.amounts[0], self.is_vapor[0] = 1, may_boil & ((z * (vapor - liquid)).sum(axis=0) < 0)
        self.x, self.ln_phi = np.tile(z, (MAX_PHASES, 1, 1)), np.zeros((MAX_PHASES, *z.shape))
        self.ln_phi[0] = np.where(self.is_vapor[0], vapor, liquid)
        # The state's fugacities over z P.
        self.plane = self.ln_phi[0].copy()

    def properties(self) -> PhaseProperties:
        phase, case = np.nonzero(self.amounts > 0)
        found = PhaseProperties(
            np.full(self.amounts.shape, np.nan), np.zeros(self.amounts.shape, bool), 0 * self.amounts
        )
        own = self.mixtures.take(case).properties(self.x[phase, :, case].T, self.is_vapor[phase, case])
        for whole, part in zip(found, own, strict=True):
            whole[phase, case] = part
        return found

    def add(self, cases: Ints, ln_phi: Floats, is_vapor: Flags) -> None:
        """Adds a phase to each of the cases, in the place of the smallest if there is no room."""
        place, is_used = self.amounts[:, cases].argmin(axis=0), self.amounts[:, cases] > 0
        self.ln_phi[place, :, cases], self.is_vapor[place, cases] = ln_phi.T, is_vapor
        self.amounts[place, cases], is_used[place, np.arange(len(cases))] = 0, True
        self.split(cases, is_used)

    def split(self, cases: Ints, is_used: Flags) -> None:
        """Converges the split among the phases that are used."""
        mixtures, amounts, is_vapor = self.mixtures.take(cases), self.amounts[:, cases], self.is_vapor[:, cases]
        shape = MAX_PHASES, len(mixtures.z), -1

        def step(u: Floats, going: Ints) -> Substituted:
            u, z, used = u.reshape(shape), mixtures.z[:, going], is_used[:, going]
            beta, ln_total = phase_amounts(z, u, used, amounts[:, going])
            amounts[:, going] = np.where(np.isfinite(beta).all(axis=0), beta, amounts[:, going])
            x, (phase, case), following = composition(z, -u - ln_total)[0], np.nonzero(used), u.copy()
            following[phase, :, case] = (
                mixtures.take(going[case]).ln_phi(x[phase, :, case].T, is_vapor[phase, going[case]]).T
            )
            moles = beta[:, None] * x
            energy = np.where(moles > 0, moles * (np.log(x) + following), 0.0).sum(axis=(0, 1))
            flat = -1, len(going)
            return Substituted(following.reshape(flat), energy, (x * used[:, None]).reshape(flat), _TOLERANCE)

        u = substitute(step, self.ln_phi[..., cases].reshape(-1, len(cases)))[0].reshape(shape)
        amounts, ln_total = phase_amounts(mixtures.z, u, is_used, amounts)
        x = composition(mixtures.z, -u - ln_total)[0]
        for k in range(MAX_PHASES):
            for other in range(k):
                is_same = (amounts[other] > 0) & (np.abs(u[k] - u[other]).max(axis=0) < _SAME_PHASE)
                amounts[other], amounts[k] = amounts[other] + is_same * amounts[k], ~is_same * amounts[k]
        self.amounts[:, cases], self.x[..., cases], self.ln_phi[..., cases], self.plane[:, cases] = (
            amounts,
            x,
            u,
            -ln_total,
        )


def flash(mixtures: Mixtures, may_boil: Flags, most_liquids: Floats) -> Equilibrium:
    """A mixture that may not boil is given liquids only. `most_liquids` is 1 or 2 for each case."""
    phases, cases = _Phases(mixtures, may_boil), np.arange(mixtures.count)
    last: Trials | None = None
    for rounds_left in range(MAX_ROUNDS, -1, -1):
        trials = tangent_plane_test(mixtures.take(cases), phases.plane[:, cases])
        last = last or Trials._make(array.copy() for array in trials)
        for whole, part in zip(last, trials, strict=True):
            whole[..., cases] = part
        is_allowed = may_boil[cases] | trials.is_liquid
        if (most_liquids == 1).any():
            is_full = (most_liquids == 1) & (
                phases.properties().is_liquid.any(axis=0) | ((phases.amounts > 0).sum(axis=0) > 1)
            )
            is_allowed &= ~(is_full[cases] & trials.is_liquid)
        distance = np.where(is_allowed, trials.distance, np.inf)
        unstable = np.flatnonzero(distance.min(axis=0) < -UNSTABLE)
        best, cases = distance.argmin(axis=0)[unstable], cases[unstable]
        if not (len(cases) and rounds_left):
            break
        phases.add(cases, trials.ln_phi[best, :, unstable].T, trials.is_vapor[best, unstable])
    assert last is not None
    return _in_places(phases, last, may_boil, most_liquids)


def _named(phases: _Phases, may_boil: Flags, most_liquids: Floats) -> tuple[Ints, Flags, Ints, PhaseProperties]:
    """Each case's phases in order of rank, whether the first is its vapour, and how many liquids it has."""
    properties, is_present, cases = phases.properties(), phases.amounts > 0, np.arange(phases.mixtures.count)
    order, count = np.argsort(np.where(is_present, properties.rank, np.inf), axis=0), is_present.sum(axis=0)
    has_vapor = ~properties.is_liquid[order[0], cases]
    # Where one model describes both, the vapour's place can hold a liquid for which there is no other.
    if len(crowded := np.flatnonzero(~has_vapor & (count > most_liquids))):
        first = order[0, crowded]
        as_vapor = phases.mixtures.take(crowded).ln_phi(phases.x[first, :, crowded].T, np.ones(len(crowded), bool))
        has_vapor[crowded] = np.abs(as_vapor - phases.ln_phi[first, :, crowded].T).max(axis=0) < _SAME_PHASE
    return order, has_vapor & may_boil, count - (may_boil & ~properties.is_liquid[order[0], cases]), properties


def _in_places(phases: _Phases, trials: Trials, may_boil: Flags, most_liquids: Floats) -> Equilibrium:
    cases = np.arange(phases.mixtures.count)
    order, has_vapor, liquids, properties = _named(phases, may_boil, most_liquids)
    while len(crowded := np.flatnonzero((phases.amounts > 0).sum(axis=0) - has_vapor > most_liquids)):
        sizes = np.where(phases.amounts > 0, phases.amounts, np.inf)
        sizes[order[0, has_vapor], cases[has_vapor]] = np.inf
        phases.amounts[sizes[:, crowded].argmin(axis=0), crowded] = 0
        phases.split(crowded, phases.amounts[:, crowded] > 0)
        order, has_vapor, _, properties = _named(phases, may_boil, most_liquids)
    places = np.where(has_vapor, order[:3], np.roll(order, 1, axis=0)[:3])
    amounts = phases.amounts[places, cases] * np.array([has_vapor, *np.ones((2, len(cases)), bool)])
    ln_phi = phases.ln_phi[places, :, cases].transpose(0, 2, 1)
    x = phases.x[places, :, cases].transpose(0, 2, 1)
    for place in range(3):
        # An absent vapour or first liquid with no trial of its own is the same as the phase that is there.
        is_taken = (amounts > 0) | (np.arange(3) < place)[:, None]
        distance = np.where(trials.is_vapor == (place == 0), trials.distance, np.inf)
        for other in range(3):
            gap = np.abs(trials.x - x[other]).max(axis=1) + (trials.x * np.abs(trials.ln_phi - ln_phi[other])).sum(
                axis=1
            )
            distance[is_taken[other] & ~(gap > 100 * _SAME_PHASE)] = np.inf
        distance[trials.is_liquid if place == 0 else ~trials.is_liquid & (place == 2)] = np.inf
        best, is_absent = distance.argmin(axis=0), amounts[place] == 0
        is_found = np.isfinite(distance[best, cases]) & (most_liquids >= place)
        for own, tried in ((ln_phi, trials.ln_phi), (x, trials.x)):
            own[place] = np.where(
                is_absent, np.where(is_found, tried[best, :, cases].T, own[int(place != 1)]), own[place]
            )
    volume = np.where(phases.amounts > 0, phases.amounts / properties.density, 0.0).sum(axis=0)
    return Equilibrium(amounts, ln_phi, liquids.astype(float), (phases.amounts * properties.h).sum(axis=0), 1 / volume)
