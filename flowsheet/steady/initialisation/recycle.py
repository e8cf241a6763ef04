"""The initialisation of a recycle loop, with the streams that enter it known.

A first pass solves its units in turn, from guessed tear streams. The units are then solved together, by a Newton
homotopy, in which any value that is only held at a guess may give way. If that fails, further passes are made first.
Each is accelerated by a Newton step on the tear streams alone, so that a column can start afresh and need not follow.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.solvers.bounds import distance_to_bound, kept_inside
from flowsheet.solvers.scaling import linearise
from flowsheet.steady.initialisation.continuation import Continuation
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.streams import flows_among, guess_tear
from flowsheet.steady.initialisation.subsystem import Subsystem
from flowsheet.steady.initialisation.unit import UnitInitialisation, together
from flowsheet.steady.naming import listed
from flowsheet.steady.verification.assertions import Checks, any_holds

# A recycle's first flow, as a share of that of the feed that it joins.
FIRST_RECYCLE = 1e-6
# The further passes before each further attempt to close the loop.
MORE_PASSES = (2, 3, 6)
# The iterations of each attempt but the last, and of the last.
MAX_CLOSING_ITERATIONS, MAX_LAST_ITERATIONS = 25, 75
# Before a further pass, a tear stream's flow, and any other of its variables, moves by at most these multiples of its size.
MAX_FLOW_MOVE, MAX_MOVE = 5, 0.2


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
        self._slots, self._tears = joined([unit.whole.unknowns for unit in self.units]), np.zeros(0, np.intp)
        self.name = listed([unit.name for unit in self.units])
        # Whether it is a closed circuit, whose flow only a specification can decide.
        self.is_circuit = False
        # How much the tear streams' flows grew on each further pass.
        self._gains: list[float] = []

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
                self._tears = np.union1d(self._tears, joined(list(tear.variables().values())))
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
        for passes in (0, *MORE_PASSES):
            if passes:
                if any_holds(shared.system, values, "refuse") or not shared.may_fall_back(self.name, "more passes"):
                    break
                shared.record([self.name], "more passes", "tried", 0)
            for _ in range(passes):
                self._accelerate()
                before = values[flows := flows_among(shared, self._tears)]
                self.make_pass()
                self._gains.append(float((values[flows] - before).sum()))
            loop, aside = together(shared, self.units)
            self.is_circuit, before, coupled = len(aside) > 0, values[self._slots], loop.in_loops()
            if self.is_circuit:
                return True
            continuation = Continuation(loop.family(self._held, coupled), None, shifted=True)
            limit = MAX_LAST_ITERATIONS if passes == MORE_PASSES[-1] else MAX_CLOSING_ITERATIONS
            close = partial(continuation.descend, limit)
            if len(coupled) == 0 or shared.attempt(self.name, "recycle", continuation.problem, close):
                return self.complete(loop)
            values[self._slots] = before
        return False

    def complete(self, loop: Subsystem) -> bool:
        """Solves what lies beside the loop itself, such as its products' states, and checks all its streams."""
        with self._shared.unrecorded():
            is_solved = loop.solve_rest()
        return is_solved and loop.settle(self._checks)

    @property
    def accumulates(self) -> bool:
        return len(self._gains) > 4 and self._gains[-1] > 0.5 * max(self._gains[-5:]) and min(self._gains[-5:]) > 0

    @property
    def _held(self) -> Ints:
        return joined([unit.held for unit in self.units])

    def _accelerate(self) -> None:
        """Moves the tear streams as a Newton step on the whole loop would, but not far."""
        shared, loop = self._shared, together(self._shared, self.units)[0]
        problem = loop.family(self._tears[:0], loop.in_loops()).problem
        unknowns = problem.block.unknowns
        with np.errstate(all="ignore"):
            if model := linearise(problem, x := shared.values[unknowns]):
                problem.work.iterations += 1
                step = np.where(np.isin(unknowns, self._tears), model.columns * model.newton, 0.0)
                most = np.where(np.isin(unknowns, flows_among(shared, self._tears)), MAX_FLOW_MOVE, MAX_MOVE)
                room = np.minimum(distance_to_bound(problem, x, step) + 1e-3 * model.columns, most * model.columns)
                step /= max(1, (np.abs(step) / room).max())
                shared.values[unknowns] = x + kept_inside(problem, x, step) if np.isfinite(step).all() else x
