"""One unit of a plant, solved alone for starting values."""

from __future__ import annotations

import numpy as np

from flowsheet.compiler.arrays import Floats, Ints, joined
from flowsheet.steady.checks import Checks, is_doomed
from flowsheet.steady.subsystem import Starter, Subsystem
from flowsheet.steady.swaps import Choice, Swaps

REPAIRS, MAX_FAILURES = 3, 2


def _like_their_namesakes(starter: Starter, held: Ints) -> Ints:
    """A stream's flow, say, that has only the library's guess is better guessed from the flows that the user gave."""
    system = starter.system
    members = {slot: system.plant.member_of(slot) for slot in held[~system.start.is_stated[held]].tolist()}
    borrowing = [slot for slot, member in members.items() if member.span.source.shipped and member.group.is_port]
    for slot in borrowing:
        namesakes = joined(
            [
                slots
                for slots, _ in system.start.fixed
                if system.plant.member_of(slots[0]).placed is members[slot].placed
            ]
        )
        if (given := starter.values[namesakes]).any():
            starter.values[slot] = np.median(given[given != 0])
    return np.array(borrowing, np.intp)


class Visit:
    """One unit, alone. `current` is its own specifications once they have been reached, and usual ones until then."""

    def __init__(
        self, starter: Starter, swaps: Swaps, number: int, equations: Ints, variables: Ints, targets: Floats
    ) -> None:
        self._starter, self._number, self._targets = starter, number, targets
        self.checks, self._failures, self.is_doomed = Checks(starter.system, number), 0, False
        usual, given = (
            swaps.choose(equations, variables, usual=flag) if len(equations) else Choice(equations, equations)
            for flag in (True, False)
        )
        self.current = self._usual = Subsystem(starter, *usual)
        is_same = all(np.array_equal(a, b) for a, b in zip(usual, given, strict=True))
        self._given = self._usual if is_same else Subsystem(starter, *given)
        held = np.setdiff1d(variables, usual.unknowns)
        borrowed = _like_their_namesakes(starter, held[starter.unsettled[held]])
        self.open_flows = borrowed[(starter.state.lower[borrowed] == 0) & (starter.state.upper[borrowed] == np.inf)]
        starter.guess(held[starter.unsettled[held]])
        starter.unsettled[held] = False
        starter.unsettled[usual.unknowns[swaps.is_specification[usual.unknowns]]] = True

    def solve(self, *, is_provisional: bool, meets_its_own: bool) -> None:
        """In a loop a unit keeps to usual specifications, since its own may be out of reach until the loop has settled."""
        values, before = self._starter.values, self._starter.values.copy()
        if self.current is not self._usual:
            if self._solve_checked(self.current, persist=False):
                return
            values[:] = before
        self.current, persist = self._usual, self._failures < MAX_FAILURES and not is_provisional
        self.is_doomed = meets_its_own and is_doomed(self._starter.system, values, self._number, self._usual.unknowns)
        persist = persist and not self.is_doomed
        solved = self._solve_checked(self._usual, persist)
        if solved and meets_its_own and persist and self._given is not self._usual:
            released, before = np.setdiff1d(self._usual.unknowns, self._given.unknowns), values.copy()
            if solved := self._given.approach(released, self._targets[released]):
                self.current = self._given
                self._solve_checked(self.current, persist=False)
            else:
                values[:] = before
        self._failures += persist and not solved
        if is_provisional and not solved:
            self._starter.unsettled[self._usual.failed] = True

    def _solve_checked(self, subsystem: Subsystem, persist: bool) -> bool:
        """Where a model's own check fails, as at a false single phase, it guesses afresh."""
        solved = subsystem.solve(persist=persist)
        for _ in range(REPAIRS):
            suspects = np.intersect1d(self.checks.suspects(self._starter.values), subsystem.unknowns)
            if len(suspects) == 0:
                break
            self._starter.guess_again(suspects)
            if not (solved := subsystem.solve(persist=False)):
                break
        return solved
