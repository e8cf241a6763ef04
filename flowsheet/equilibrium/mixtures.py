"""Mixtures at known temperatures and pressures, whose vapour and liquid can be evaluated at any composition."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints

Function = Callable[[Floats], Floats]
# The logarithm of a ratio of fugacity coefficients is kept within this, as it is in the library's `ratio_of`.
MAX_LOG = 200.0


class PhaseFunctions(NamedTuple):
    """Each function takes the rows T, P, the composition and then any params, and gives a row for each result."""

    # For the liquid and then for the vapour: the logarithms of the fugacity coefficients.
    ln_phi: tuple[Function, Function]
    # For the liquid and then for the vapour: the mass density, 1 if it counts as a liquid, and the molar enthalpy.
    properties: tuple[Function, Function]
    # The logarithms of K-values that do not depend on composition, such as Wilson's or Raoult's.
    ln_K_estimate: Function


class PhaseProperties(NamedTuple):
    density: Floats
    is_liquid: Flags
    h: Floats

    @property
    def rank(self) -> Floats:
        """Of several phases, the one of lowest rank is the vapour if any is. A gas comes before a liquid, however dense."""
        return np.nan_to_num(np.log(self.density)) + 100.0 * self.is_liquid


@dataclass(frozen=True)
class Mixtures:
    functions: PhaseFunctions
    T: Floats
    P: Floats
    z: Floats
    # The values of the method's params that are not constants, such as those being fitted.
    params: Floats

    @property
    def count(self) -> int:
        return len(self.T)

    def take(self, cases: Ints | Flags) -> Self:
        return type(self)(self.functions, self.T[cases], self.P[cases], self.z[:, cases], self.params[:, cases])

    def at(self, T: Floats, P: Floats) -> Self:
        return replace(self, T=T, P=P)

    def ln_phi(self, x: Floats, is_vapor: Flags) -> Floats:
        """Each case is evaluated by the vapour's model or by the liquid's."""
        return self._either(self.functions.ln_phi, len(x), x, is_vapor)

    def properties(self, x: Floats, is_vapor: Flags) -> PhaseProperties:
        density, is_liquid, h = self._either(self.functions.properties, 3, x, is_vapor)
        return PhaseProperties(density, is_liquid == 1, h)

    def ln_K_estimate(self) -> Floats:
        return np.clip(self.functions.ln_K_estimate(self._arguments(self.z)), -MAX_LOG, MAX_LOG)

    def _arguments(self, x: Floats) -> Floats:
        return np.concatenate([self.T[None], self.P[None], x, self.params])

    def _either(self, functions: tuple[Function, Function], rows: int, x: Floats, is_vapor: Flags) -> Floats:
        arguments, found = self._arguments(x), np.empty((rows, self.count))
        for function, own in zip(functions, (~is_vapor, is_vapor), strict=True):
            if own.all():
                return function(arguments)
            if own.any():
                found[:, own] = function(arguments[:, own])
        return found


def composition(z: Floats, ln_ratios: Floats) -> tuple[Floats, Floats]:
    """The fractions that are in proportion to z exp(ln_ratios), and the logarithm of their sum before normalising."""
    ln_amounts = np.log(z) + ln_ratios
    largest = ln_amounts.max(axis=-2, keepdims=True)
    amounts = np.exp(ln_amounts - largest)
    total = amounts.sum(axis=-2, keepdims=True)
    return amounts / total, (np.log(total) + largest)[..., 0, :]
