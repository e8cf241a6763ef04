"""The initialisation of one unit with its inlets known, or of several that do not depend on each other.

A unit is first solved at standard specifications, such as a column's reflux ratio and distillate flow, which stand in for any
design specification, such as a purity. Continuation then moves the standard ones until the user's are met.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.steady.block_problem import BlockProblem
from flowsheet.steady.initialisation.continuation import Continuation
from flowsheet.steady.initialisation.pseudo_transient import relax
from flowsheet.steady.initialisation.spec_swapping import SpecificationSwapper, SquarePart
from flowsheet.steady.initialisation.specifications import DesignSpecifications
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.subsystem import Subsystem
from flowsheet.steady.verification.assertions import Checks
from flowsheet.system.plant import NO_UNIT

# The iterations in which a unit must follow a change in its inlets, before it is started afresh.
MAX_FOLLOWING = 15
# A held value that has changed by more than this factor has run off, and is no good start.
MAX_DRIFT = 10
# A unit with more unknowns than this is no mere stream or two, and cannot be solved at design specifications directly.
MAX_DIRECT = 50


class UnitInitialisation:
    """`current` is the square part that the unit is solved as: the given one once its specifications are met.

    `targets` holds the given values, by slot. `guess_streams` starts the outlets, and is told which values are held.
    `make_ups` are the flows of feeds
    that the unit is to find, each with the flow that it tops up. No standard specification may stand in for that unit's own.
    """

    def __init__(
        self,
        shared: InitialisationState,
        swapper: SpecificationSwapper,
        name: str,
        checks: Checks,
        whole: SquarePart,
        targets: Floats,
        guess_streams: Callable[[Ints], None],
        make_ups: dict[int, int],
    ) -> None:
        self._shared, self._swapper, self._targets, self._guess_streams = shared, swapper, targets, guess_streams
        self.checks, self.whole, self.name = checks, whole, name
        self._make_ups, is_regular = make_ups, False
        if swapper.is_plain(*whole):
            standard = self._given = SquarePart(
                whole.equations, whole.unknowns[~swapper.is_specification[whole.unknowns]]
            )
            self._standard = Subsystem(shared, *standard)
            is_regular = self._standard.decomposition.is_regular
        if not is_regular:
            standard = self._given = swapper.choose(*whole, kept=np.r_[whole] if make_ups else None)
            self._standard = Subsystem(shared, *standard)
        if len(swapper.unmet(whole, standard)) and len(swapper.held(whole, standard)):
            self._given = swapper.choose(*whole, kept=np.r_[whole])
        self.current = self._standard_part = standard
        self._freed = swapper.last_usual_first(np.setdiff1d(self._given.unknowns, standard.unknowns))
        self._specifications = np.setdiff1d(swapper.unmet(whole, standard), swapper.unmet(whole, self._given))
        # The unknowns that are guessed afresh: all but those of the user's start.
        self._guessed = whole.unknowns[~shared.is_given[whole.unknowns]]
        self.is_solved = self.is_started = self.is_provisional = False
        # The last search for its design specifications.
        self.continuation: Continuation | None = None

    @property
    def held(self) -> Ints:
        """The unknowns that are held at a value, in place of specifications that are `unmet` here or elsewhere."""
        return self._swapper.held(self.whole, self.current)

    @property
    def unmet(self) -> Ints:
        return self._swapper.unmet(self.whole, self.current)

    @property
    def failed(self) -> Ints:
        """The unknowns of its blocks that have no root."""
        return self._standard.failed

    @property
    def is_short(self) -> bool:
        """Whether it misses specifications that it might meet alone."""
        return len(self._specifications) > 0 and self.current is not self._given

    @property
    def holds_for_others(self) -> bool:
        """Whether it holds a value even when it meets its own specifications."""
        return len(self._swapper.held(self.whole, self._given)) > 0

    def keep_held_values(self) -> None:
        """The values that it holds have been found for the whole plant, and are guesses no longer."""
        self._guessed = np.setdiff1d(self._guessed, self.held)
        self._given, self._specifications = (
            (self._standard_part, self._specifications[:0]) if self.is_short else (self._given, self._specifications)
        )

    def solve(self, *, is_provisional: bool = False, is_final: bool = False, may_scan: bool = False) -> None:
        """If it cannot meet its specifications, it is left at standard ones.

        `is_provisional` says that an inlet is a guessed tear stream, so that little is worth trying. `is_final` says
        that its inlets will not change, in which case it is left as near to its specifications as it came.
        """
        shared = self._shared
        if self.is_started and self.current is not self._standard_part and self._follow():
            return
        if not self.is_started or len(
            np.intersect1d(self._swapper.held(self.whole, self._standard_part), self._guessed)
        ):
            self._guess()
        self.current, self.is_started, self.is_provisional = self._standard_part, True, is_provisional

        def may_fall_back(is_stream: bool) -> bool:
            return not (is_provisional or self._make_ups or (is_stream and not is_final) or self.is_doomed)

        self.is_solved = self._standard.solve(may_fall_back)
        if np.isin(list(self._make_ups), self._standard.failed).any():
            self._cut_back_recycles()
        if not self.is_solved and not self._standard.has_failed_stream and may_fall_back(False):
            self._relax()
        self.is_solved &= is_provisional or self._standard.settle(self.checks)
        if is_provisional:
            shared.uninitialised[self._standard.failed] = True
        elif self.is_solved and self.is_short:
            self._meet_specifications(is_final, may_scan)

    def solve_as_held(self) -> None:
        if self.current is self._standard_part:
            self._standard.solve_plainly()

    @property
    def is_doomed(self) -> bool:
        return self.checks.are_doomed(self._shared.values, self._standard.unknowns)

    def _guess(self) -> None:
        """A held value is guessed on every pass, so that it keeps up with the inlets."""
        shared, unknowns = self._shared, self._guessed
        released = unknowns[self._swapper.is_specification[unknowns]]
        held = np.setdiff1d(unknowns, np.r_[self._standard.unknowns, released])
        shared.values[released] = self._targets[released]
        shared.uninitialised[unknowns], shared.uninitialised[released] = True, False
        self._guess_streams(held)
        if guesses := shared.system.start.guesses:
            guesses.apply_on_circles(shared.values, held)
        shared.guess(held)
        shared.uninitialised[held], shared.uninitialised[np.intersect1d(released, self._standard.unknowns)] = (
            False,
            True,
        )

    def _cut_back_recycles(self) -> None:
        """On a pass at which a recycle alone is more than enough, finds the recycle's flow in place of the make-up."""
        make_ups, (equations, unknowns) = list(self._make_ups), self._standard_part
        limited = Subsystem(
            self._shared, equations, np.union1d(np.setdiff1d(unknowns, make_ups), list(self._make_ups.values()))
        )
        self._shared.values[make_ups] = 0
        self.is_solved = limited.decomposition.is_regular and limited.solve()

    def _relax(self) -> None:
        shared, plant, failed = self._shared, self._shared.system.plant, self._standard.failed
        for number in np.setdiff1d(plant.owners[failed], [NO_UNIT]).tolist():
            unit, (equations, unknowns) = plant.units[number], self._standard_part
            own = equations[plant.owners[equations] == number], unknowns[plant.owners[unknowns] == number]
            if len(unit.inlets) == len(unit.outlets) == 1 and len(own[0]) == len(own[1]):
                alone = Subsystem(shared, *own)
                run = partial(relax, shared, alone, unit.inlets[0], unit.outlets[0])
                if shared.fall_back(
                    unit.name, "pseudo-transient", BlockProblem(shared.state, alone.decomposition.whole), run
                ):
                    failed = np.setdiff1d(failed, own[1])
        self._standard.failed, self.is_solved = failed, len(failed) == 0

    def _continuation(self, *, shifted: bool) -> Continuation:
        specifications = DesignSpecifications(self._shared, self._specifications, self._targets)
        return Continuation(self._standard.family(self._freed, specifications.read), specifications, shifted=shifted)

    def _meet_specifications(self, is_final: bool, may_scan: bool) -> None:
        shared, continuation = self._shared, self._continuation(shifted=False)
        self.continuation = continuation
        before, settings = shared.values[self.whole.unknowns], shared.values[self._freed]

        def solved_at(near: Floats, k: int, setting: float) -> Floats | None:
            continuation.family.store(np.where(np.arange(len(near)) == k, setting, near))
            with shared.unrecorded():
                return continuation.family.start(shifted=False) if self._standard.solve_plainly() else None

        problem, scan = continuation.problem, partial(continuation.scan, solved_at)
        if shared.attempt(self.name, "design specifications", problem, continuation.descend):
            self._adopt_given()
        elif len(problem.nominal) <= MAX_DIRECT and shared.fall_back(self.name, "direct", problem, self._solve_given):
            self.current = self._given
        elif may_scan and shared.fall_back(self.name, "scan", problem, scan):
            self._adopt_given()
        elif is_final or not has_drifted(settings, shared.values[self._freed]):
            self._standard.solve_plainly()
        else:
            shared.values[self.whole.unknowns] = before

    def _solve_given(self) -> bool:
        """Solves at the user's own specifications, as suits a given enthalpy across a phase boundary."""
        shared, given, slots = self._shared, Subsystem(self._shared, *self._given), self.whole.unknowns
        before, fixed = shared.values[slots], self._specifications[self._swapper.is_specification[self._specifications]]
        shared.values[fixed] = self._targets[fixed]
        with shared.unrecorded():
            if not (is_solved := given.solve_plainly() and given.settle(self.checks)):
                shared.values[slots] = before
        return is_solved

    def _follow(self) -> bool:
        continuation = self._continuation(shifted=True)
        follow = partial(continuation.descend, MAX_FOLLOWING)
        if has_followed := self._shared.attempt(self.name, "design specifications", continuation.problem, follow):
            self._adopt_given()
        return has_followed

    def _adopt_given(self) -> None:
        self.is_solved = self._standard.solve_rest() and self._standard.settle(self.checks)
        met = self._specifications[self._swapper.is_specification[self._specifications]]
        self.current, self._shared.values[met] = self._given, self._targets[met]


def has_drifted(first: Floats, last: Floats) -> bool:
    return bool((np.abs(last) > MAX_DRIFT * np.abs(first)).any() or (np.abs(first) > MAX_DRIFT * np.abs(last)).any())


def together(shared: InitialisationState, units: list[UnitInitialisation]) -> tuple[Subsystem, Ints]:
    """The units' present square parts as one, and the unknowns left out of it because a closed circuit cannot decide them."""
    graph, aside = shared.system.graph, []
    for unit in units:
        equations, unknowns = unit.current
        for equation in equations[shared.is_redundant[equations]][:, None]:
            aside.append(np.intersect1d(graph.reads(graph.rows_of(equation))[1], unknowns)[:1])
    equations, unknowns = (joined([unit.current[k] for unit in units]) for k in (0, 1))
    kept = equations[~shared.is_redundant[equations]], np.setdiff1d(unknowns, joined(aside))
    return Subsystem(shared, *kept), joined(aside)
