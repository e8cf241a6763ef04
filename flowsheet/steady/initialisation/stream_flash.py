"""The flash procedure for streams on which Newton's method has failed, for many independent streams at once.

A stream's model guesses its own phases from its temperature, pressure and composition, and those guesses are the stable
phases. If that leaves one unknown, such as the temperature at a given enthalpy, safeguarded Newton steps bracket it,
with a flash at each. Newton's method on the whole stream then finishes.
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.solvers.linearisation import evaluate
from flowsheet.solvers.methods.corrector import correct_blocks
from flowsheet.solvers.scaling import equilibrate
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.initialisation.state import InitialisationState

MAX_FLASHES = 14
# As factors on the temperature: the longest step between flashes, and the first where nothing says which way to go.
LONGEST_MOVE, FIRST_PROBE = 1.3, 1.04
# A step of this many times the value says nothing of the way to go, as with the pressure of a liquid at a given enthalpy.
TOO_FLAT = 10
# Newton's method is tried, at most so often, once the temperature is known to this fraction.
MAX_NEWTON_TRIES, CLOSE = 3, 0.01


class StreamFlash:
    """`block_of` numbers the problem's unknowns, and its equations, by block. Each array of flags has one for each block."""

    def __init__(self, shared: InitialisationState, problem: BlockProblem, block_of: Ints, reads_ramp: bool) -> None:
        self._shared, self._problem, self._block_of = shared, problem, block_of
        self._unknowns, self._firsts = problem.block.unknowns, np.flatnonzero(np.diff(block_of, prepend=-1))
        self._is_flashed = self._own_guesses() & reads_ramp
        self.applies = np.logical_or.reduceat(self._is_flashed, self._firsts)
        self._left = np.add.reduceat(~self._is_flashed, self._firsts, dtype=np.intp)
        # Where a flash leaves at most one unknown, it says all but surely whether there is a root.
        self.is_stream = self.applies & (self._left <= 1)
        self.is_bracketed = np.zeros(len(self._firsts), bool)

    def _own_guesses(self) -> Flags:
        """The unknowns that their own model guesses from its others, or retries, as a stream does its phases."""
        start, names, unknowns = self._shared.system.start, self._shared.system.names, self._unknowns
        is_own, retried = start.guesses_itself[unknowns], np.flatnonzero(start.has_retry(unknowns))
        parts = [names.instance_of(slot) for slot in unknowns[retried].tolist()]
        guessing = {part for part, guesses in zip(parts, is_own[retried], strict=True) if guesses}
        is_own[retried] |= np.array([part in guessing for part in parts], bool)
        return is_own

    def solve(self, wanted: Flags) -> Flags:
        """Which blocks found a root. The others keep their values, unless a root `is_bracketed`."""
        shared, unknowns, self.is_bracketed = self._shared, self._unknowns, np.zeros_like(wanted)
        start, uninitialised = shared.values[unknowns], shared.uninitialised[unknowns]
        # A guess must read the present temperature, and not guess that afresh.
        shared.uninitialised[unknowns[~self._is_flashed]] = False
        outer = self._first_largest(np.where(self._is_flashed, 0.0, 1.0))
        is_searched = wanted & self.is_stream & (self._left == 1) & (start[outer] > 0)
        self._flash(wanted & ~is_searched)
        with np.errstate(all="ignore"):
            is_solved = self._bracket(is_searched, outer)
        is_solved |= self._newton(wanted & ~is_solved)
        shared.values[unknowns] = np.where((is_solved | self.is_bracketed)[self._block_of], self._here, start)
        shared.uninitialised[unknowns] = uninitialised
        return is_solved

    @property
    def _here(self) -> Floats:
        return self._shared.values[self._unknowns]

    def _first_largest(self, sizes: Floats) -> Ints:
        return np.lexsort((-sizes, self._block_of))[self._firsts]

    def _flash(self, blocks: Flags) -> None:
        self._shared.retry(self._unknowns[self._is_flashed & blocks[self._block_of]])
        self._problem.forget_point()

    def _newton(self, blocks: Flags) -> Flags:
        if not blocks.any():
            return blocks
        self._shared.values[self._unknowns], is_solved = correct_blocks(
            self._problem, self._here, self._block_of, blocks
        )
        return is_solved

    def _bracket(self, going: Flags, outer: Ints) -> Flags:
        """`outer` holds the position of each block's one unknown that a flash leaves."""
        problem, count, first = self._problem, len(going), self._here[outer]
        is_solved, tries, equations = np.zeros(count, bool), np.full(count, MAX_NEWTON_TRIES), None
        # The last value at which the one equation that is left was out on either side.
        sides = np.full((2, count), np.nan)
        for step in range(MAX_FLASHES):
            if not going.any():
                break
            self._flash(going)
            point = evaluate(problem, self._here)
            going = going & np.logical_and.reduceat(np.isfinite(point.f), self._firsts)
            point = point._replace(f=np.where(going[self._block_of], point.f, 0.0))
            model, value = equilibrate(problem, point, problem.jacobian(point.x)), point.x[outer]
            problem.work.iterations += 1
            newton = model.correction(point.f)[outer]
            newton[(np.abs(newton) < 1e-12 * value * model.singular) | (np.abs(newton) > TOO_FLAT * value)] = np.nan
            equations = self._first_largest(np.abs(model.f)) if equations is None else equations
            sides[1 * (model.f[equations] > 0)[going], going] = value[going]
            self.is_bracketed = ~np.isnan(sides).any(axis=0)
            low, high = np.where(self.is_bracketed, np.sort(sides, axis=0), [[0.0], [np.inf]])
            is_close = going & (tries > 0) & (np.fmin(np.abs(newton), high - low) < CLOSE * value)
            is_solved |= self._newton(is_close)
            going, tries = going & ~is_solved, tries - is_close
            wanted = np.clip(value + newton, value / LONGEST_MOVE, value * LONGEST_MOVE)
            probe = first * FIRST_PROBE ** ((-1) ** step * (step // 2 + 1) ** 2)
            moved = np.where((low < wanted) & (wanted < high), wanted, np.where(low > 0, (low + high) / 2, probe))
            self._shared.values[self._unknowns[outer[going]]] = moved[going]
        return is_solved
