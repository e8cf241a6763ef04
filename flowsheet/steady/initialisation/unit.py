"""The initialisation of one unit, with its inlets known.

A unit is first solved at standard specifications, such as a column's reflux ratio and distillate flow, which stand in
for any design specification, such as a purity. Continuation then leads to the specifications that the user gave. If
that fails, it is tried again from an estimate that the model makes of a standard specification, and then from where
bisection on a standard specification meets one of the given ones.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.initialisation.spec_bracketing import bracket_specification
from flowsheet.steady.initialisation.spec_swapping import SpecificationSwapper
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.subsystem import Subsystem
from flowsheet.steady.verification.assertions import Checks, evaluator_for, is_doomed

# How often a unit is guessed again while one of its `fail` checks holds.
MAX_REGUESSES = 6
# After this many failures, a unit gets no more fall-backs and no more attempts at its given specifications.
MAX_UNIT_FAILURES = 2
# How many of the given specifications are tried by bisection.
MAX_BRACKETED = 2
# On a pass round a recycle, this share of its greatest flow is left for a make-up.
LEAST_MAKE_UP = 0.002


def _guess_from_like_streams(shared: InitialisationState, held: Ints) -> Ints:
    """Guesses each held port variable, such as a flow, as the median of those of its kind that the user has fixed.

    This applies only to variables with no more than the library's guess. Returns their slots.
    """
    system = shared.system
    members = {slot: system.names.member(slot) for slot in held[~system.start.is_stated[held]].tolist()}
    copying = [slot for slot, member in members.items() if member.span.source.shipped and member.group.is_port]
    for slot in copying:
        like = joined(
            [slots for slots, _ in system.start.fixed if system.names.member(slots[0]).span == members[slot].span]
        )
        if (given := shared.values[like]).any():
            shared.values[slot] = np.median(given[given != 0])
    return np.array(copying, np.intp)


class UnitInitialisation:
    """One unit. `current` is its subsystem at the given specifications once those are met, and at standard ones before.

    `targets` holds the given values, by slot. `guessed_flows` are the flows that the unit holds at a mere guess.
    """

    def __init__(
        self,
        shared: InitialisationState,
        swapper: SpecificationSwapper,
        number: int,
        equations: Ints,
        variables: Ints,
        targets: Floats,
    ) -> None:
        self._shared, self._swapper, self._number, self._targets = shared, swapper, number, targets
        self._equations, self._variables = equations, variables
        self.checks, self.is_infeasible = Checks(shared.system, number), False
        self._standard_failures = self._given_failures = 0
        standard = swapper.choose(equations, variables)
        given = swapper.choose(equations, variables, kept=np.r_[equations, variables])
        self.current = self._standard = Subsystem(shared, *standard)
        is_same = all(np.array_equal(a, b) for a, b in zip(standard, given, strict=True))
        self._given = self._standard if is_same else Subsystem(shared, *given)
        self._released = np.setdiff1d(standard.unknowns, given.unknowns)
        held = np.setdiff1d(variables, standard.unknowns)
        copied = _guess_from_like_streams(shared, held[shared.uninitialised[held]])
        self.guessed_flows = copied[(shared.state.lower[copied] == 0) & (shared.state.upper[copied] == np.inf)]
        shared.guess(held[shared.uninitialised[held]])
        shared.uninitialised[held] = False
        shared.uninitialised[standard.unknowns[swapper.is_specification[standard.unknowns]]] = True

    def solve(self, *, is_provisional: bool, is_alone: bool) -> bool:
        """Whether the unit meets its given specifications. If not, it is left at standard ones.

        `is_provisional` says that an inlet is a guessed tear stream, so that the given specifications are not worth
        trying yet. `is_alone` says that the unit is in no recycle.
        """
        shared, values, before = self._shared, self._shared.values, self._shared.values.copy()
        if self.current is not self._standard:
            if self._solve_checked(self.current, fallbacks=False):
                return True
            values[:] = before
            # The inlets may have changed too much for a single solve, so try continuation.
            if shared.has_budget and self._continue_to_given():
                return True
            values[:] = before
        self.current, fallbacks = self._standard, self._standard_failures < MAX_UNIT_FAILURES and not is_provisional
        self.is_infeasible = is_alone and is_doomed(shared.system, values, self._number, self._standard.unknowns)
        fallbacks = fallbacks and not self.is_infeasible
        solved = self._solve_checked(self._standard, fallbacks)
        if fallbacks and self._given is not self._standard and self._given_failures < MAX_UNIT_FAILURES:
            failed_work, is_met = shared.failed_work, self._reach_given(solved)
            # In a recycle the specifications may be out of reach only until it converges, so the failure is not charged.
            shared.failed_work = shared.failed_work if is_alone else failed_work
            solved, self._given_failures = solved or is_met, self._given_failures + (not is_met)
        self._standard_failures += fallbacks and not solved
        if is_provisional and not solved:
            shared.uninitialised[self._standard.failed] = True
        return solved and self.current is self._given

    def limit_recycle(self, make_up: int, recycle: Ints) -> None:
        """Cuts back a recycle's flow that, on this pass, leaves no room for a make-up under the unit's specifications."""
        shared, values = self._shared, self._shared.values
        before, uninitialised = values.copy(), shared.uninitialised.copy()
        values[make_up], values[self._released] = 0, self._targets[self._released]
        unknowns = np.union1d(np.setdiff1d(self._given.unknowns, [make_up]), recycle)
        subsystem = len(unknowns) == len(self._given.equations) and self._limiting(self._given.equations, unknowns)
        largest = values[recycle] if subsystem and subsystem.solve(fallbacks=False) else np.inf
        values[:], shared.uninitialised[:] = before, uninitialised
        values[recycle] = np.minimum(values[recycle], (1 - LEAST_MAKE_UP) * largest)

    def _limiting(self, equations: Ints, unknowns: Ints) -> Subsystem | None:
        is_regular = Decomposition(self._shared.system.graph, equations, unknowns).is_regular
        return Subsystem(self._shared, equations, unknowns) if is_regular else None

    def _reach_given(self, is_solved: bool) -> bool:
        """Continuation to the given specifications: from the standard ones if those are solved, and then from other starts.

        Other starts are needed if a column splits its feed at the wrong component, because the path from there to two
        purities leads through pairs of purities that no column gives.
        """
        shared, standard, given = self._shared, self._standard, self._given
        before, uninitialised = shared.values.copy(), shared.uninitialised.copy()
        wanted = np.r_[self._released, np.setdiff1d(given.equations, standard.equations)]
        bracketed = wanted[:MAX_BRACKETED] if is_solved and self._given_failures == 0 else wanted[:0]
        preparations: list[Callable[[], bool]] = [lambda: is_solved, self._start_from_estimate]
        preparations += [partial(self._start_by_bracketing, one) for one in bracketed]
        for prepare in preparations:
            if prepare() and self._continue_to_given():
                return True
            shared.values[:], shared.uninitialised[:] = before, uninitialised
        return False

    def _continue_to_given(self) -> bool:
        if arrived := self._given.continue_to(self._released, self._targets[self._released]):
            self.current = self._given
            self._solve_checked(self._given, fallbacks=False)
        return arrived

    def _start_from_estimate(self) -> bool:
        """Solves afresh at a standard specification that is estimated from those given, as a distillate flow is from purities."""
        shared, standard, released = self._shared, self._standard, self._released
        if len(estimated := self._swapper.estimated(standard.unknowns, released)) == 0:
            return False
        choice = self._swapper.choose(self._equations, np.setdiff1d(self._variables, estimated))
        freed = np.setdiff1d(choice.unknowns, standard.unknowns)
        if not (np.array_equal(choice.equations, standard.equations) and np.isin(freed, self._given.unknowns).all()):
            return False
        shared.values[released] = self._targets[released]
        shared.uninitialised[choice.unknowns] = True
        shared.guess(np.setdiff1d(self._given.unknowns, choice.unknowns))
        shared.uninitialised[estimated] = False
        return self._solve_checked(Subsystem(shared, *choice), fallbacks=False)

    def _start_by_bracketing(self, specification: int) -> bool:
        """Nearly meets one specification, a value or an equation, while standard ones stand in for the rest."""
        shared, graph, slots = self._shared, self._shared.system.graph, np.array([specification])
        manipulated = np.setdiff1d(
            self._swapper.choose(self._equations, self._variables, slots).unknowns, self._standard.unknowns
        )
        evaluator = evaluator_for(graph, slots)
        target = 0.0 if graph.is_node[specification] else self._targets[specification]

        def error() -> float:
            evaluator.evaluate(shared.values)
            return float(shared.values[specification] - target)

        return len(manipulated) == 1 and bracket_specification(shared, self._standard, int(manipulated[0]), error)

    def _solve_checked(self, subsystem: Subsystem, fallbacks: bool) -> bool:
        """Solves, and guesses again while one of the model's `fail` checks holds, as one does at a false single phase."""
        solved = subsystem.solve(fallbacks=fallbacks)
        for _ in range(MAX_REGUESSES):
            suspects = np.intersect1d(self.checks.suspects(self._shared.values), subsystem.unknowns)
            if len(suspects) == 0:
                break
            if not (solved := subsystem.retry(suspects)):
                break
        return solved
