"""Absolute tolerances that suit each unknown's own scale, and how far it may stray past its bounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.dynamics.dae import Dae

# A tolerance is at least this many times the effect of rounding.
_ABOVE_NOISE = 100
# How far an unknown may pass its bound, as a fraction of its size.
_BOUND_SLACK = 1e-7
# A longer array is taken for a profile, whose elements share a scale: its far tail is not worth following.
_LONGEST_LIST = 30


class Accuracy(NamedTuple):
    """The relative tolerance, and then three absolute ones as fractions of an unknown's size.

    `least` is the smallest for any unknown, `from_zero` for one that starts at zero, and `sensitivity` for its
    sensitivities.
    """

    relative: float
    least: float
    from_zero: float
    sensitivity: float


FINE = Accuracy(1e-10, 1e-22, 1e-14, 1e-12)
# A sum of squares has no use for a tail far below the peak, and following one costs ten times the steps.
FOR_A_FIT = Accuracy(1e-8, 1e-9, 1e-11, 1e-6)


class Tolerances:
    """Errors are held relative to the values themselves, down to what rounding allows.

    An unknown that starts at zero has no scale yet, so it takes the size in `assumed`.
    """

    def __init__(self, dae: Dae, assumed: Floats, end: float, accuracy: Accuracy) -> None:
        self.relative, self._least, self._from_zero, self._sensitivity = accuracy
        self._dae, self.assumed, self._end = dae, assumed, end
        start, unknowns = dae.system.start, dae.unknowns
        self._lower, self._upper = start.lower[unknowns], start.upper[unknowns]
        self.has_bounds = bool(np.isfinite(np.r_[self._lower, self._upper]).any())
        self.peaks, self.absolute, self._slack, self._floor = np.zeros((4, len(unknowns)))
        self._was_assumed, self._needed = np.zeros(len(unknowns), bool), np.zeros(len(unknowns))

    @property
    def sizes(self) -> Floats:
        return np.where(self.peaks > 0, self.peaks, self.assumed)

    def observe(self, values: Floats) -> None:
        """Keeps track of the peak magnitude of each unknown."""
        self._latest = values[self._dae.unknowns]
        np.fmax(self.peaks, np.abs(self._latest), out=self.peaks)

    def renew(self, values: Floats) -> None:
        self.absolute = self._wanted(values)
        self._slack = np.maximum(_BOUND_SLACK * self.sizes, 1e3 * self.absolute)

    def are_outdated(self, values: Floats) -> bool:
        """Whether the values have changed so much that the error allowed is far from what it should be."""
        relative = self.relative * np.abs(values[self._dae.unknowns])
        ratio = (self._wanted(values) + relative) / (self.absolute + relative)
        return bool(((ratio > 30) | (ratio < 0.01)).any())

    def loosen(self) -> None:
        """Raises the absolute tolerances, after IDA has failed to meet them."""
        self._floor = np.maximum(30 * self.absolute, self._from_zero * self.peaks)

    def ease(self) -> bool:
        """Gives up some accuracy in values that are far below their peaks, if there is any left to give."""
        floor = np.clip(100 * self._floor, self._from_zero * self.peaks, 10 * self.relative * self.peaks)
        self._floor = np.maximum(self._floor, floor)
        return bool((floor > 2 * self.absolute + self.relative * np.abs(self._latest)).any())

    def smaller_sizes(self) -> Floats | None:
        """If an unknown turned out far smaller than was assumed, the sizes with which to run again."""
        unknowns, peaks = self._dae.unknowns, self.peaks.copy()
        firsts = np.searchsorted(unknowns, self._dae.system.names.one_for_each_statement(unknowns))
        for array in np.split(peaks, firsts[1:]):
            if len(array) > _LONGEST_LIST:
                array[:] = array.max()
        is_smaller = self._was_assumed & (peaks > 1e3 * self._needed) & (peaks < 1e-5 * self.assumed)
        return np.where(is_smaller, peaks, self.assumed) if is_smaller.any() else None

    def with_sensitivities(self, values: Floats) -> Floats:
        """The absolute tolerances: a row for the unknowns, and one for the sensitivities to each parameter."""
        sizes = np.abs(values[self._dae.parameters])
        coarse = 10 * self.absolute + self._sensitivity * self.peaks
        return np.vstack([self.absolute, coarse / np.where(sizes > 0, sizes, 1.0)[:, None]])

    def margins(self, y: Floats) -> Floats:
        """Negative for an unknown that has left its bounds."""
        return np.minimum(np.minimum(y - self._lower, self._upper - y) / self._slack + 1, 1e100)

    def inside(self, y: Floats) -> Floats:
        """Clips to the bounds, and sets values that are only just negative to zero."""
        return np.clip(np.where((y < 0) & (y > -self._slack), 0.0, y), self._lower, self._upper)

    def clipped(self, y: Floats) -> Floats:
        return np.clip(y, self._lower, self._upper)

    def _wanted(self, values: Floats) -> Floats:
        self.observe(values)
        self._needed = _ABOVE_NOISE * self._dae.noise(values, self._end)
        self._was_assumed |= self.peaks == 0
        least = np.maximum(self._was_assumed * self._from_zero * self.assumed, self._least * self.peaks)
        return np.maximum(np.maximum(self._needed, least), np.maximum(self._floor, 1e-140))
