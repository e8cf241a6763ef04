"""The initialisation of a recycle loop, with the streams that enter it known.

A first pass solves its units in turn, from guessed tear streams. The units are then solved together, by a Newton
homotopy, in which any value that is only held at a guess may give way.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.steady.initialisation.continuation import Continuation
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.streams import flows_among, guess_tear
from flowsheet.steady.initialisation.subsystem import Subsystem
from flowsheet.steady.initialisation.unit import UnitInitialisation, has_drifted, together
from flowsheet.steady.naming import listed
from flowsheet.steady.verification.assertions import Checks, any_holds
from flowsheet.system.plant import Stream

# A recycle's first flow, as a share of that of the feed that it joins.
FIRST_RECYCLE = 1e-6
MAX_CLOSING_ITERATIONS = 60
# A flow accumulates if, after these passes, it still gains this share of what it gained on the pass before.
PASSES, STEADY_GAIN = 10, 0.998


class Recycle:
    """`order` holds the units' numbers for one pass, and `make_unit` gives a new initialisation of one of them."""

    def __init__(
        self,
        shared: InitialisationState,
        order: list[int],
        make_unit: Callable[[int], UnitInitialisation],
        checks: Checks,
    ) -> None:
        self._shared, self._order, self._make_unit, self._checks = shared, order, make_unit, checks
        self._units = {number: make_unit(number) for number in dict.fromkeys(order)}
        self._slots, self._tears = joined([unit.whole.unknowns for unit in self.units]), list[Stream]()
        self.name = listed([unit.name for unit in self.units])
        # Whether it is a closed circuit, whose flow only a specification can decide.
        self.is_circuit = False

    @property
    def units(self) -> list[UnitInitialisation]:
        return list(self._units.values())

    def start(self, *, is_final: bool) -> bool:
        """Whether the loop closes. `is_final` says that what enters it will not change."""
        shared, values = self._shared, self._shared.values
        before, uninitialised = values[self._slots], shared.uninitialised[self._slots]
        if not self._first_pass(FIRST_RECYCLE):
            values[self._slots], shared.uninitialised[self._slots] = before, uninitialised
            self._units = {number: self._make_unit(number) for number in self._units}
            self._tears.clear()
            self._first_pass(1.0)
        if any(unit.is_provisional and (unit.is_short or not unit.is_solved) for unit in self.units):
            self.make_pass()
        if not self.close():
            return False
        is_decided = is_final and not any(unit.holds_for_others for unit in self.units)
        if is_decided and any(unit.is_short for unit in self.units):
            # Now that the units have about their real inlets, they are worth a wider search.
            before, parts = values[self._slots], [unit.current for unit in self.units]
            self.make_pass(may_scan=True)
            if not self.close():
                values[self._slots] = before
                for unit, part in zip(self.units, parts, strict=True):
                    unit.current = part
        return True

    def _first_pass(self, share: float) -> bool:
        """A recycle that joins a feed starts with this share of its flow. With less than all, the first failure ends the pass."""
        shared, plant, waiting, has_joined = self._shared, self._shared.system.plant, set(self._order), False
        for number in self._order:
            inlets, is_mixer = plant.units[number].inlets, len(plant.units[number].outlets) == 1
            tears = [inlet for inlet in inlets if inlet.holder in waiting and inlet.holder != number]
            for tear in tears if number in waiting else ():
                guess_tear(shared, tear, [inlet for inlet in inlets if inlet not in tears], share if is_mixer else 1.0)
                self._tears.append(tear)
                has_joined |= is_mixer and len(inlets) > len(tears)
            waiting.discard(number)
            (unit := self._units[number]).solve(is_provisional=bool(tears) and len(inlets) > 1)
            shared.report()
            is_starved = share < 1 and has_joined and not (unit.is_solved or unit.is_provisional)
            if is_starved and shared.may_fall_back(self.name, "full recycle"):
                shared.record([self.name], "full recycle", "tried", 0)
                return False
        return True

    def make_pass(self, *, may_scan: bool = False) -> None:
        """One pass of direct substitution."""
        for number in self._order:
            self._units[number].solve(may_scan=may_scan)
            self._shared.report()

    def close(self) -> bool:
        shared, values = self._shared, self._shared.values
        loop, aside = together(shared, self.units)
        self.is_circuit, before, coupled = len(aside) > 0, values[self._slots], loop.in_loops()
        if self.is_circuit:
            return True
        first = values[self._held]
        if len(coupled) and not self._closes(loop, self._held):
            values[self._slots] = before
            return False
        if has_drifted(first, values[self._held]):
            # A side stream that has dried up closes any loop, but is no start for a design specification.
            closed, values[self._slots] = values[self._slots], before
            if not self._closes(loop, self._held[:0]):
                values[self._slots] = closed
        return self.complete(loop)

    def _closes(self, loop: Subsystem, giving_way: Ints) -> bool:
        continuation = Continuation(loop.family(giving_way, loop.in_loops()), None, shifted=True)
        close = partial(continuation.descend, MAX_CLOSING_ITERATIONS)
        return self._shared.attempt(self.name, "recycle", continuation.problem, close)

    def accumulating(self) -> int | None:
        """The slot of a tear stream's flow, or of a component's fraction, that direct substitution shows to have no way out."""
        shared, values = self._shared, self._shared.values
        if any_holds(shared.system, values, "refuse"):
            return None
        # Each component's flow is a product of two slots, and any other flow is one slot.
        pairs = [
            (flow, slot)
            for own in (tear.variables().values() for tear in self._tears)
            for flow in flows_among(shared, joined(list(own))).tolist()
            for slot in [*joined([z for z in own if len(z) > 1 and abs(values[z].sum() - 1) < 1e-4]).tolist(), flow]
        ]
        flows, slots = np.array(pairs, np.intp).reshape(-1, 2).T
        amounts = []
        for _ in range(PASSES):
            with shared.unrecorded():
                for number in self._order:
                    self._units[number].solve()
            amounts.append(values[flows] * np.where(slots == flows, 1, values[slots]))
        before, last = np.diff(amounts[-3:], axis=0)
        is_steady = (before > 0.01 * amounts[-1]) & (last > STEADY_GAIN * before)
        return int(slots[np.argmax(last * is_steady)]) if is_steady.any() else None

    def complete(self, loop: Subsystem) -> bool:
        """Solves what lies beside the loop itself, such as its products' states, and checks all its streams."""
        with self._shared.unrecorded():
            is_solved = loop.solve_rest()
        return is_solved and loop.settle(self._checks)

    @property
    def _held(self) -> Ints:
        """The held values that may give way. A temperature may not, since freezing a recycle is an easy way to close it."""
        held, names = joined([unit.held for unit in self.units]), self._shared.system.names
        return held[np.array([names.variable(slot).si_unit != "K" for slot in held.tolist()], bool)]
