"""Jacobians by finite differences, never leaving the bounds.

The usual step, √ε times the unknown, is lost in rounding when the unknown is tiny or the root is far away. Entries
whose difference is lost by cancellation are taken again with wider steps. Near a multiple root the derivative vanishes and the error does
not, so there each equation gets a step at which halving changes little.

Weak spot: a residual that is 1e16 times its change over the unknowns' scale shows no derivative, or a misleading one.

Reference for the grouping: Curtis, Powell and Reid, "On the estimation of sparse Jacobian matrices" (1974).
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.solvers.bounds import distance_to_bound
from flowsheet.solvers.linalg.jacobian import Jacobian, Pattern
from flowsheet.solvers.linearisation import EPS, broad_scale, evaluate, own_scale
from flowsheet.solvers.problem import Point, Problem

STEP = EPS**0.5
WIDER_STEPS = (1e-4, 1.0, 1e4, 1e8, 1e16, 1e24)
NARROWING = 1e-4
OTHER_STEP_FACTORS = (1e-2, 1e2, 1e-4, 1e3, 1e-6)
# A difference is lost by cancellation if it is below this fraction of the equation's terms.
LOST_DIFFERENCE = 1e4 * EPS


def colour_columns(rows: Ints, cols: Ints, size: int) -> Ints:
    """A colour for each column, such that no two columns of one colour share a row. `cols` must be sorted."""
    starts, row_list = np.searchsorted(cols, np.arange(size + 1)).tolist(), rows.tolist()
    taken_in_row = [0] * size  # Sets of colours, as bits.
    colours = np.empty(size, dtype=np.intp)
    for column in range(size):
        own_rows = row_list[starts[column] : starts[column + 1]]
        taken = 0
        for row in own_rows:
            taken |= taken_in_row[row]
        first_free = ~taken & (taken + 1)
        for row in own_rows:
            taken_in_row[row] |= first_free
        colours[column] = first_free.bit_length() - 1
    return colours


def _members(labels: Ints, count: int) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(1, count)))


class Differences:
    """Estimates the entries at `places`, a pair of row and column arrays without repeats, or else all of them."""

    def __init__(self, problem: Problem, places: tuple[Ints, Ints] | None) -> None:
        self._problem, size = problem, len(problem.nominal)
        self._pattern: Pattern | None = None
        if places is None:
            self._rows, self._cols = np.divmod(np.arange(size * size), size)
            colours = np.arange(size)
        else:
            by_column = np.argsort(places[1], kind="stable")
            self._rows, self._cols = places[0][by_column], places[1][by_column]
            self._pattern = Pattern(self._rows, self._cols, size)
            colours = colour_columns(self._rows, self._cols, size)
        self._groups = _members(colours[self._cols], int(colours.max()) + 1)

    def jacobian(self, point: Point, careful: bool) -> Jacobian:
        """The Jacobian at a point. `careful` asks for second-order differences, as a multiple root needs."""
        rows, cols, size = self._rows, self._cols, len(point.x)
        own, broad = own_scale(self._problem, point.x), broad_scale(self._problem, point.x)
        derivatives = self._derivatives(point, STEP * own, np.ones(len(rows), dtype=bool))
        if careful:
            derivatives = self._extrapolated(point, STEP * own, derivatives)
        changes = np.abs(derivatives) * STEP * own[cols]
        floor = LOST_DIFFERENCE * (np.abs(point.f) + np.bincount(rows, changes / STEP, size))[rows]
        # For a tiny unknown, believe the step of its nominal size wherever the short one cannot contradict it.
        again = (changes <= floor) & (own < 1e-2 * broad)[cols]
        wider = self._derivatives(point, STEP * broad, again)
        again &= (changes == 0) | (np.abs(wider - derivatives) * STEP * own[cols] <= floor / 100)
        derivatives[again] = wider[again]
        changes[again] = (np.abs(wider) * STEP * broad[cols])[again]
        # That step can dwarf the equation, as it does y² = 1e-50. Narrow it while the quotient still depends on it.
        steps = STEP * broad
        while (again := again & (floor > 0) & (LOST_DIFFERENCE * changes > floor)).any():
            steps = steps * NARROWING
            narrower = self._derivatives(point, steps, again)
            again &= (np.abs(narrower) * steps[cols] > floor) & (np.abs(narrower) < np.abs(derivatives) / 2)
            derivatives[again], changes[again] = narrower[again], (np.abs(narrower) * steps[cols])[again]
        for step in WIDER_STEPS:
            again = ((np.bincount(rows, changes > floor, size) == 0) & (point.f != 0))[rows]
            if not again.any():
                break
            wider = self._derivatives(point, step * broad, again)
            # A step that leaves the difference no clearer has only gone beyond the derivative.
            again &= np.abs(wider) * step * broad[cols] > 10 * changes
            derivatives[again] = wider[again]
            changes[again] = (np.abs(wider) * step * broad[cols])[again]
        return self._pattern.jacobian(derivatives) if self._pattern else Jacobian.of(derivatives.reshape(size, size))

    def _extrapolated(self, point: Point, steps: Floats, derivatives: Floats) -> Floats:
        """Second-order derivatives from a step and its half, for each equation where some such pair agrees.

        Where none does, error swamps the derivative at every step, so the smallest estimate is the best.
        """
        rows, weights = self._rows, steps[self._cols]
        doubtful = np.ones(len(rows), dtype=bool)
        for factor in (1.0, *OTHER_STEP_FACTORS):
            whole = derivatives if factor == 1 else self._derivatives(point, factor * steps, doubtful)
            half = self._derivatives(point, factor * steps / 2, doubtful)
            disagreement = np.bincount(rows, np.abs(whole - half) * weights)
            agreed = doubtful & (disagreement < 0.1 * np.bincount(rows, np.abs(half) * weights))[rows]
            derivatives = np.where(doubtful & (half != 0) & (np.abs(half) < np.abs(derivatives)), half, derivatives)
            derivatives = np.where(agreed, 2 * half - whole, derivatives)
            doubtful &= ~agreed
            if not doubtful.any():
                break
        return derivatives

    def _derivatives(self, point: Point, steps: Floats, wanted: Flags) -> Floats:
        """The wanted entries. Those that are undefined on both sides are zero."""
        above = distance_to_bound(self._problem, point.x, steps)
        below = distance_to_bound(self._problem, point.x, -steps)
        steps = np.where((above >= steps) | (above >= below), steps, -steps)
        derivatives = np.zeros(len(self._rows))
        for group in self._groups:
            if not len(entries := group[wanted[group]]):
                continue
            found = self._quotients(point, steps, entries)
            if not np.isfinite(found).all():
                found = np.where(np.isfinite(found), found, self._quotients(point, -steps, entries))
            derivatives[entries] = np.where(np.isfinite(found), found, 0.0)
        return derivatives

    def _quotients(self, point: Point, steps: Floats, entries: Ints) -> Floats:
        rows, cols = self._rows[entries], self._cols[entries]
        x = point.x.copy()
        x[cols] += steps[cols]
        moved = evaluate(self._problem, x)
        return (moved.f[rows] - point.f[rows]) / (moved.x[cols] - point.x[cols])
