"""Sequential-modular initialisation: a plant is solved roughly, unit by unit in the order of flow.

1. What follows from the specifications by substitution alone is evaluated.
2. Each unit is solved with its inlets known (see `unit`). Units that do not feed each other are solved at once.
3. Each recycle is torn, and then closed (see `recycle`).
4. Where a design specification spans several units, a standard specification is held at its guess in its place. As soon
   as all the units concerned have been solved so, continuation on them together leads to the design specification.

All that this module knows of a unit comes from its model's ports, guesses and `usual` declarations.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.steady.attempts import Stop
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks.schedule import Assignment
from flowsheet.steady.initialisation.calculation_order import loops_in_order
from flowsheet.steady.initialisation.continuation import Continuation
from flowsheet.steady.initialisation.ownership import Ownership
from flowsheet.steady.initialisation.recycle import Recycle
from flowsheet.steady.initialisation.spec_swapping import SpecificationSwapper
from flowsheet.steady.initialisation.specifications import DesignSpecifications
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.streams import guess_outlets
from flowsheet.steady.initialisation.unit import UnitInitialisation, together
from flowsheet.steady.naming import listed
from flowsheet.steady.verification.assertions import Checks
from flowsheet.structure.blocks import descendants
from flowsheet.system.plant import NO_UNIT

# Up to this many unknowns outside the units are held at their guesses, like a unit's standard specifications.
MAX_HELD_OUTSIDE = 20


class SequentialModular:
    """Initialises a plant. After `run`, `stop` says where it found no start, if that is so anywhere."""

    def __init__(self, shared: InitialisationState, decomposition: Decomposition) -> None:
        self._system, self._decomposition, self._shared = shared.system, decomposition, shared
        self._swapper, self._checks = SpecificationSwapper(self._system), Checks(self._system)
        self._targets, self._levels = shared.values.copy(), loops_in_order(self._system.plant)
        self._owned = Ownership(self._system, self._swapper, [loop for level in self._levels for loop in level])
        shared.is_redundant[self._system.equations], shared.is_redundant[decomposition.whole.equations] = True, False
        # What has been solved since a value was first held at a guess, and so must be solved again once that is found.
        self._open: list[UnitInitialisation | Recycle] = []
        # How many more values those hold than they leave specifications unmet.
        self._freedom = 0
        self.stop: Stop | None = None

    def run(self) -> None:
        """Leaves the starting values in the state."""
        shared = self._shared
        self._substitute()
        has_unknowns_outside = NO_UNIT in self._system.plant.owners[self._system.unknowns]
        for level in self._levels:
            self._start_level(level)
            if self._open and self._freedom == 0 and not (has_unknowns_outside or self.stop):
                self._meet_specifications()
        if (self._open or has_unknowns_outside) and not self.stop:
            self._meet_specifications()
        shared.guess(np.flatnonzero(shared.uninitialised))
        shared.report()
        shared.values[self._swapper.is_specification] = self._targets[self._swapper.is_specification]

    def _substitute(self) -> None:
        """Evaluates what follows from the specifications by substitution alone, such as most pressures."""
        decomposition, shared = self._decomposition, self._shared
        is_substituted = ~descendants(
            decomposition.incidence, decomposition.order, np.flatnonzero(~decomposition.is_direct)
        )
        block = decomposition.union(np.flatnonzero(is_substituted))
        is_valid = Assignment(shared.state, block._replace(lets=np.r_[decomposition.prelude, block.lets])).assign()
        shared.uninitialised[block.unknowns[is_valid]], shared.is_given[block.unknowns[is_valid]] = False, True

    def _unit(self, *numbers: int) -> UnitInitialisation:
        name = listed([self._system.plant.units[k].name for k in numbers if k != NO_UNIT])
        numbers += tuple(self._owned.followers.get(numbers[0], ()))
        shared, units = self._shared, [self._system.plant.units[k] for k in numbers if k != NO_UNIT]
        return UnitInitialisation(
            shared,
            self._swapper,
            name,
            self._checks.of_units(numbers),
            self._owned.of(list(numbers)),
            self._targets,
            partial(guess_outlets, shared, units),
            self._owned.make_ups.get(numbers[0], {}),
        )

    def _start_level(self, level: list[list[int]]) -> None:
        alone, is_final = [loop[0] for loop in level if len(loop) == 1], not self._open and not self._reads_outside
        plain = [k for k in alone if k not in self._owned.make_ups and self._swapper.is_plain(*self._owned.of([k]))]
        for numbers in [plain] * bool(plain) + [[number] for number in sorted({*alone} - {*plain})]:
            unit = self._unit(*numbers)
            is_decided = is_final and not unit.holds_for_others
            unit.solve(is_final=is_decided, may_scan=is_final)
            if is_decided and (unit.is_short or not unit.is_solved):
                self._give_up([unit], unit.continuation if unit.is_solved else None)
            self._note(unit, [unit])
        for loop in (loop for loop in level if len(loop) > 1):
            recycle = Recycle(self._shared, loop, self._unit, self._checks.of_units(set(loop)))
            if not recycle.start(is_final=is_final) and is_final and not any(len(unit.held) for unit in recycle.units):
                self._give_up(recycle.units, None)
                self.stop = self.stop and self.stop._replace(accumulating=recycle.accumulating())
            self._note(recycle, recycle.units)

    @property
    def _reads_outside(self) -> bool:
        """Whether an unknown outside the units, such as a freed param, has yet to be found."""
        return bool(self._shared.uninitialised[self._owned.of([NO_UNIT]).unknowns].any())

    def _note(self, part: UnitInitialisation | Recycle, units: list[UnitInitialisation]) -> None:
        self._shared.report()
        is_circuit = isinstance(part, Recycle) and part.is_circuit
        if self._open or is_circuit or self._reads_outside or any(len(unit.held) for unit in units):
            self._open.append(part)
            self._freedom += sum(len(unit.held) - len(unit.unmet) for unit in units)
            self._freedom += is_circuit * sum(self._shared.is_redundant[unit.whole.equations].sum() for unit in units)

    def _give_up(self, units: list[UnitInitialisation], continuation: Continuation | None) -> None:
        """A failure with the real inlets ends the search, since nothing later can mend it."""
        if self.stop is None:
            failed = next((unit.failed for unit in units if len(unit.failed)), np.zeros(0, np.intp))
            self.stop, self._shared.budget = Stop(failed, continuation.shortfall() if continuation else None), 0

    def _meet_specifications(self) -> None:
        shared = self._shared
        if (continuation := self._continuation()) is None:
            return
        problem, solved_at = continuation.problem, partial(continuation.moved_or_restarted, self._make_pass)
        if shared.attempt("", "design specifications", problem, continuation.descend) or shared.fall_back(
            "", "scan", problem, partial(continuation.scan, solved_at)
        ):
            return self._update(problem.block.unknowns)
        is_closed = continuation.has_closed and together(shared, self._open_units)[0].solve_plainly()
        self._give_up(self._open_units, continuation if is_closed else None)

    def _make_pass(self) -> None:
        """Solves the units in turn, with the values that they hold as they are."""
        with self._shared.unrecorded():
            for unit in self._open_units:
                unit.solve_as_held()

    @property
    def _open_units(self) -> list[UnitInitialisation]:
        return [unit for part in self._open for unit in (part.units if isinstance(part, Recycle) else [part])]

    def _continuation(self) -> Continuation | None:
        """On all that the unmet specifications depend on, from the values that are held in their place. None if none are."""
        shared, units, outside = self._shared, self._open_units, self._owned.of([NO_UNIT])
        if len(outside.unknowns) > MAX_HELD_OUTSIDE:
            units, outside = [*units, self._unit(NO_UNIT)], self._owned.of([])
            units[-1].solve(is_provisional=True)
        if not any(len(unit.held) or len(unit.unmet) for unit in units) and not (units and len(outside.equations)):
            return None
        own = outside.unknowns[~self._swapper.is_specification[outside.unknowns]]
        shared.guess(own[shared.uninitialised[own]])
        shared.uninitialised[own] = False
        plant, aside = together(shared, units)
        unmet, held = joined([outside.equations, *(unit.unmet for unit in units)]), joined([u.held for u in units])
        specifications = DesignSpecifications(shared, unmet[~shared.is_redundant[unmet]], self._targets)
        family = plant.family(np.r_[held, aside, own], np.r_[specifications.read, plant.in_loops()])
        return Continuation(family, specifications, shifted=True)

    def _update(self, solved: Ints) -> None:
        """Solves again what was solved with values held at their guesses."""
        self._shared.report()
        for unit in self._open_units:
            unit.keep_held_values()
        for part in self._open:
            if isinstance(part, UnitInitialisation):
                part.solve(may_scan=True)
            elif any(np.isin(unit.whole.unknowns, solved).any() for unit in part.units):
                part.complete(together(self._shared, part.units)[0])
            else:
                part.make_pass()
                part.close()
            self._shared.report()
        self._open, self._freedom = [], 0
