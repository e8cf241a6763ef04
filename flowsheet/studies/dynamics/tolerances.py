"""Absolute tolerances that suit each unknown's own scale, and how far it may stray past its bounds."""

from __future__ import annotations

import numpy as np

from flowsheet.compiler.arrays import Floats
from flowsheet.studies.dynamics.equations import Equations

RELATIVE = 1e-10
_ABOVE_NOISE = 100
# As fractions of an unknown's size: the least tolerance, that of one that is zero so far, and its slack at a bound.
_LEAST, _FROM_ZERO, _SLACK = 1e-22, 1e-14, 1e-7


class Tolerances:
    """Errors are held relative to the values themselves, down to what rounding allows.

    An unknown that has only been zero has no scale, so it takes the size in `assumed`.
    """

    def __init__(self, equations: Equations, assumed: Floats, end: float) -> None:
        self._equations, self.assumed, self._end = equations, assumed, end
        start, unknowns = equations.system.start, equations.unknowns
        self._lower, self._upper = start.lower[unknowns], start.upper[unknowns]
        self.has_bounds = bool(np.isfinite(np.r_[self._lower, self._upper]).any())
        self.peaks, self.absolute, self._slack, self._floor = np.zeros((4, len(unknowns)))
        self._was_assumed, self._needed = np.zeros(len(unknowns), bool), np.zeros(len(unknowns))

    def observe(self, values: Floats) -> None:
        np.fmax(self.peaks, np.abs(values[self._equations.unknowns]), out=self.peaks)

    def renew(self, values: Floats) -> None:
        self.absolute = self._wanted(values)
        self._was_assumed |= self.peaks == 0
        self._slack = np.maximum(_SLACK * np.where(self.peaks > 0, self.peaks, self.assumed), 1e3 * self.absolute)

    def are_stale(self, values: Floats) -> bool:
        """Whether the values have changed so much that the error allowed is far from what it should be."""
        relative = RELATIVE * np.abs(values[self._equations.unknowns])
        ratio = (self._wanted(values) + relative) / (self.absolute + relative)
        return bool(((ratio > 10) | (ratio < 0.01)).any())

    def loosen(self) -> None:
        """After IDA has failed to meet them."""
        self._floor = np.maximum(30 * self.absolute, _FROM_ZERO * self.peaks)

    def smaller_sizes(self) -> Floats | None:
        """If an unknown turned out far smaller than was assumed, the sizes with which to run again."""
        is_smaller = self._was_assumed & (self.peaks > 1e3 * self._needed) & (self.peaks < 1e-5 * self.assumed)
        return np.where(is_smaller, self.peaks, self.assumed) if is_smaller.any() else None

    def with_sensitivities(self, values: Floats) -> Floats:
        """A row for the unknowns, and one for each parameter."""
        sizes = np.abs(values[self._equations.parameters])
        coarse = 10 * self.absolute + 0.01 * RELATIVE * self.peaks
        return np.vstack([self.absolute, coarse / np.where(sizes > 0, sizes, 1.0)[:, None]])

    def margins(self, y: Floats) -> Floats:
        """Negative for an unknown that has left its bounds."""
        return np.minimum(np.minimum(y - self._lower, self._upper - y) / self._slack + 1, 1e100)

    def inside(self, y: Floats) -> Floats:
        return np.clip(np.where((y < 0) & (y > -self._slack), 0.0, y), self._lower, self._upper)

    def clipped(self, y: Floats) -> Floats:
        return np.clip(y, self._lower, self._upper)

    def _wanted(self, values: Floats) -> Floats:
        self.observe(values)
        self._needed = _ABOVE_NOISE * self._equations.noise(values, self._end)
        least = np.where(self.peaks > 0, _LEAST * self.peaks, _FROM_ZERO * self.assumed)
        return np.maximum(np.maximum(self._needed, least), np.maximum(self._floor, 1e-140))
