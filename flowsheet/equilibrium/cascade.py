"""A cascade of equilibrium stages with one liquid: what it is given, and its component balances.

Stages are numbered from the top. An array has a row for each stage and, if need be, a column for each component.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.equilibrium.mixtures import MAX_LOG, Function

# Each stage is fed this share of the whole feed of each component, so that no trace can underflow.
TRACE = 1e-250
# A flow that should be zero is this share of the flow beside it, so that it has a logarithm.
NEGLIGIBLE = 1e-18


class Held(IntEnum):
    """What is held at one end of a cascade."""

    # No heat is given or taken.
    DUTY = 0
    # The reflux ratio at the top, and the boilup ratio at the bottom.
    RATIO = 1
    PRODUCT = 2


class End(NamedTuple):
    """The top or the bottom. The ratio and the product's flow are estimates unless they are held. `T` is one too, or zero."""

    held: Held
    ratio: float
    product: float
    T: float


class Profile(NamedTuple):
    """A state of the cascade. Each draw is a multiple of the flow that goes on to the next stage."""

    T: Floats
    # The logarithms of the stripping factors: each component's flow in the vapour over that in the liquid.
    ln_S: Floats
    liquid_draw: Floats
    vapor_draw: Floats


@dataclass(frozen=True)
class Cascade:
    """Each function takes the rows T, P, the composition and then `params`."""

    # For the liquid and for the vapour: the logarithms of the fugacity coefficients, h and v.
    phases: tuple[Function, Function]
    # The logarithms of K-values that do not depend on composition.
    estimate: Function
    params: Floats
    P: Floats
    fed: Floats
    fed_energy: Floats
    fed_vapor: Floats
    liquid_drawn: Floats
    vapor_drawn: Floats
    efficiency: Floats
    top: End
    bottom: End
    has_total_condenser: bool
    may_split: bool = False

    @cached_property
    def feed(self) -> Floats:
        return self.fed + TRACE * self.fed.sum()

    @cached_property
    def z(self) -> Floats:
        return self.feed.sum(axis=0) / self.feed.sum()

    def only(self, stages: Ints) -> Cascade:
        """The cascade that is made of some of these stages."""
        arrays = ("P", "fed", "fed_energy", "fed_vapor", "liquid_drawn", "vapor_drawn", "efficiency")
        return replace(self, **{name: getattr(self, name)[stages] for name in arrays})

    def with_immiscible_liquids(self) -> Cascade:
        """The same cascade with no activity above 1, which is nearly what two immiscible liquids come to.

        A stable liquid is unchanged by that. Deep in a miscibility gap, a single liquid may have no bubble point at all.
        """
        liquid, n = self.phases[0], self.fed.shape[1]

        def limited(arguments: Floats) -> Floats:
            pure = np.repeat(arguments[:, None], n, axis=1)
            pure[2 : 2 + n] = np.eye(n)[:, :, None]
            of_pure = np.einsum("iik->ik", liquid(pure.reshape(len(pure), -1))[:n].reshape(n, n, -1))
            found = liquid(arguments)
            found[:n] = np.fmin(found[:n], of_pure - np.log(arguments[2 : 2 + n]))
            return found

        return replace(self, phases=(limited, self.phases[1])) if self.may_split else self

    def estimated_ln_K(self, T: Floats, P: Floats, x: Floats) -> Floats:
        return np.clip(self.estimate(self.arguments(T, P, x)).T, -MAX_LOG, MAX_LOG)

    def arguments(self, T: Floats, P: Floats, x: Floats) -> Floats:
        """What the phase functions take, for compositions with a row for each case."""
        return np.vstack([T, P, x.T, np.repeat(self.params[:, None], len(T), axis=1)])

    def liquid_flows(self, profile: Profile, holdup: float = 0.0, before: Floats | float = 0.0) -> Floats:
        """Each component's flow from each stage to the next, such that all the component balances hold.

        With `holdup`, they are those of an implicit Euler step from the flows `before`: it is the stages' residence
        time over the step's length. The tridiagonal elimination has no subtraction, so that every flow is positive and
        a trace has full precision (Boston and Sullivan, 1972).
        """
        S = np.exp(profile.ln_S)
        drawn = (profile.liquid_draw + holdup)[:, None] + S * profile.vapor_draw[:, None]
        flows, passed = self.feed + holdup * before, np.empty_like(S)
        # Of the vapour that rises from a stage, the share `escaping` never comes back to it.
        escaping, from_above = 1.0, 0.0
        for j in range(len(S)):
            lost = drawn[j] + S[j] * escaping
            passed[j] = share = 1 / (1 + lost)
            flows[j] = from_above = (flows[j] + from_above) * share
            escaping = lost * share
        returned = S[1:] * passed[:-1]
        for j in range(len(S) - 2, -1, -1):
            flows[j] += returned[j] * flows[j + 1]
        return flows
