"""One unit of a plant, solved alone for starting values."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.steady.initialisation.spec_bracketing import dial
from flowsheet.steady.initialisation.spec_swapping import Swaps
from flowsheet.steady.initialisation.subsystem import Starter, Subsystem
from flowsheet.steady.verification.assertions import Checks, evaluator_for, is_doomed

REPAIRS, MAX_FAILURES, MAX_LEADERS = 3, 2, 2


def _like_their_namesakes(starter: Starter, held: Ints) -> Ints:
    """A stream's flow, say, that has only the library's guess is better guessed from the flows that the user gave."""
    system = starter.system
    members = {slot: system.names.member(slot) for slot in held[~system.start.is_stated[held]].tolist()}
    borrowing = [slot for slot, member in members.items() if member.span.source.shipped and member.group.is_port]
    for slot in borrowing:
        namesakes = joined(
            [slots for slots, _ in system.start.fixed if system.names.member(slots[0]).span == members[slot].span]
        )
        if (given := starter.values[namesakes]).any():
            starter.values[slot] = np.median(given[given != 0])
    return np.array(borrowing, np.intp)


class Visit:
    """One unit, alone. `current` is its own specifications once they have been reached, and usual ones until then."""

    def __init__(
        self, starter: Starter, swaps: Swaps, number: int, equations: Ints, variables: Ints, targets: Floats
    ) -> None:
        self._starter, self._swaps, self._number, self._targets = starter, swaps, number, targets
        self._equations, self._variables = equations, variables
        self.checks, self._failures, self._misses, self.is_doomed = Checks(starter.system, number), 0, 0, False
        usual, given = (
            swaps.choose(equations, variables),
            swaps.choose(equations, variables, np.r_[equations, variables]),
        )
        self.current = self._usual = Subsystem(starter, *usual)
        is_same = all(np.array_equal(a, b) for a, b in zip(usual, given, strict=True))
        self._given = self._usual if is_same else Subsystem(starter, *given)
        self._released = np.setdiff1d(usual.unknowns, given.unknowns)
        held = np.setdiff1d(variables, usual.unknowns)
        borrowed = _like_their_namesakes(starter, held[starter.unsettled[held]])
        self.open_flows = borrowed[(starter.state.lower[borrowed] == 0) & (starter.state.upper[borrowed] == np.inf)]
        starter.guess(held[starter.unsettled[held]])
        starter.unsettled[held] = False
        starter.unsettled[usual.unknowns[swaps.is_specification[usual.unknowns]]] = True

    def solve(self, *, is_provisional: bool, is_alone: bool) -> bool:
        """Whether it meets its own specifications. It keeps to usual ones if not, and while an inlet is provisional."""
        starter, values, before = self._starter, self._starter.values, self._starter.values.copy()
        if self.current is not self._usual:
            if self._solve_checked(self.current, persist=False):
                return True
            values[:] = before
            # What it is fed may have changed too much for one stride.
            if starter.is_patient and self._meet():
                return True
            values[:] = before
        self.current, persist = self._usual, self._failures < MAX_FAILURES and not is_provisional
        self.is_doomed = is_alone and is_doomed(starter.system, values, self._number, self._usual.unknowns)
        persist = persist and not self.is_doomed
        solved = self._solve_checked(self._usual, persist)
        if persist and self._given is not self._usual and self._misses < MAX_FAILURES:
            wasted, is_met = starter.wasted, self._meet_its_own(solved)
            # In a loop they may be out of reach only until it has settled, which must not be given up for that.
            starter.wasted = starter.wasted if is_alone else wasted
            solved, self._misses = solved or is_met, self._misses + (not is_met)
        self._failures += persist and not solved
        if is_provisional and not solved:
            starter.unsettled[self._usual.failed] = True
        return solved and self.current is self._given

    def _meet_its_own(self, is_solved: bool) -> bool:
        """Straight from the usual specifications if they are solved, and then from other starts.

        From a column that cuts its feed in the wrong place, the way to two purities leads through a pair that nothing gives.
        """
        starter, usual, given = self._starter, self._usual, self._given
        before, unsettled = starter.values.copy(), starter.unsettled.copy()
        wanted = np.r_[self._released, np.setdiff1d(given.equations, usual.equations)]
        leaders = wanted[:MAX_LEADERS] if is_solved and self._misses == 0 else wanted[:0]
        preparations: list[Callable[[], bool]] = [lambda: is_solved, self._start_from_estimate]
        preparations += [partial(self._start_from_one, one) for one in leaders]
        for prepare in preparations:
            if prepare() and self._meet():
                return True
            starter.values[:], starter.unsettled[:] = before, unsettled
        return False

    def _meet(self) -> bool:
        if arrived := self._given.approach(self._released, self._targets[self._released]):
            self.current = self._given
            self._solve_checked(self._given, persist=False)
        return arrived

    def _start_from_estimate(self) -> bool:
        """Afresh, at a usual specification that the model works out from those given, as a column's cut from its purities."""
        starter, usual, released = self._starter, self._usual, self._released
        if len(estimated := self._swaps.estimated(usual.unknowns, released)) == 0:
            return False
        choice = self._swaps.choose(self._equations, np.setdiff1d(self._variables, estimated))
        freed = np.setdiff1d(choice.unknowns, usual.unknowns)
        if not (np.array_equal(choice.equations, usual.equations) and np.isin(freed, self._given.unknowns).all()):
            return False
        starter.values[released] = self._targets[released]
        starter.unsettled[choice.unknowns] = True
        starter.guess(np.setdiff1d(self._given.unknowns, choice.unknowns))
        starter.unsettled[estimated] = False
        return self._solve_checked(Subsystem(starter, *choice), persist=False)

    def _start_from_one(self, specification: int) -> bool:
        """Meets one specification, a value or an equation, while usual ones stand in for the rest."""
        starter, graph, slots = self._starter, self._starter.system.graph, np.array([specification])
        knobs = np.setdiff1d(self._swaps.choose(self._equations, self._variables, slots).unknowns, self._usual.unknowns)
        evaluator = evaluator_for(graph, slots)
        target = 0.0 if graph.is_node[specification] else self._targets[specification]

        def error() -> float:
            evaluator.evaluate(starter.values)
            return float(starter.values[specification] - target)

        return len(knobs) == 1 and dial(starter, self._usual, int(knobs[0]), error)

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
