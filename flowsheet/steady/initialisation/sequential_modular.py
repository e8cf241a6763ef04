"""Starting values for a plant, found as an engineer would: unit by unit, in the order of flow.

Each unit is solved alone from its guesses, each recycle is passed round and then closed, and a design specification
is approached from a usual one. All that this knows of a unit comes from its model's ports, guesses and marks.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, by_value, joined
from flowsheet.steady.block_problem import State
from flowsheet.steady.block_triangular import Decomposition, assignments
from flowsheet.steady.initialisation.calculation_order import last_units_read, loops_in_order
from flowsheet.steady.initialisation.spec_swapping import Swaps
from flowsheet.steady.initialisation.subsystem import Starter, Subsystem
from flowsheet.steady.initialisation.unit import Visit
from flowsheet.steady.verification.assertions import any_holds
from flowsheet.structure.blocks import ancestors, descendants
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT, Stream
from flowsheet.system.tree import FlatMember

# Passes round a loop before each attempt to close it.
PASSES = (3, 8, 20)
RESCALINGS = (4, 0.25, 1)
# More equations than this outside the units are a model of their own, and not specifications.
MAX_ADOPTED = 500
# Factors to try on a held value that its specification does not feel, and on how many such values.
SHIFTS, MAX_SHIFTED = (0.85, 1.15, 0.7, 1.4, 0.55, 0.3, 3, 0.1, 10), 3


class Walk:
    """`known` marks the unknowns that already have starting values, which no guess replaces."""

    def __init__(self, system: System, decomposition: Decomposition, state: State, known: Flags) -> None:
        self._system, self._decomposition, self._values = system, decomposition, state.values
        self._starter, self._swaps = Starter(system, state), Swaps(system)
        self._starter.unsettled &= ~known
        self._targets = state.values.copy()
        self._visits: dict[int, Visit] = {}
        self._loops = loops_in_order(system.plant)
        self._copies_last = self._had_a_choice = False
        # How far the specifications got, if they did not get all the way.
        self.reached: dict[int, float] = {}
        self._closings: dict[tuple[bytes, bytes], Subsystem] = {}

    def run(self) -> None:
        """Leaves the starting values in the state. It may be run again, to mend a point at which checks fail."""
        if not self._visits:
            self._assign_what_is_plain()
        self._solve_loops()
        self._rescale_open_flows()
        if self._approach_specifications():
            self._solve_loops()
        self._starter.guess(np.flatnonzero(self._starter.unsettled))
        specifications = self._swaps.is_specification
        self._values[specifications] = self._targets[specifications]

    @property
    def is_hopeful(self) -> bool:
        return self._starter.is_patient and not any(visit.is_doomed for visit in self._visits.values())

    def _solve_loops(self) -> None:
        for loop in self._loops:
            self._solve_loop(loop)

    def _rescale_open_flows(self) -> None:
        """A flow that is only held at a guess may starve a reaction, and no path leads from there to the specification."""
        flows = joined([visit.open_flows for visit in self._visits.values()])
        guessed = self._values[flows]
        for factor in RESCALINGS if len(flows) else ():
            if not any_holds(self._system, self._values, "fail"):
                return
            self._values[flows] = factor * guessed
            self._solve_loops()

    def _assign_what_is_plain(self) -> None:
        """What follows from the specifications by substitution alone, such as most pressures, needs no guess."""
        decomposition, state = self._decomposition, self._starter.state
        is_plain = ~descendants(decomposition.incidence, decomposition.order, np.flatnonzero(~decomposition.is_direct))
        block = decomposition.union(np.flatnonzero(is_plain))
        before = self._values[block.unknowns]
        assignments(state.graph, block._replace(lets=np.r_[decomposition.prelude, block.lets])).evaluate(self._values)
        found = self._values[block.unknowns]
        is_sound = (state.lower[block.unknowns] <= found) & (found <= state.upper[block.unknowns]) & np.isfinite(found)
        self._values[block.unknowns] = np.where(is_sound, found, before)
        self._starter.unsettled[block.unknowns[is_sound]] = False

    @cached_property
    def _owned(self) -> tuple[dict[int, Ints], dict[int, Ints]]:
        """By unit: its equations, and the variables that it might solve for."""
        system, owners = self._system, self._system.plant.owners.copy()
        loose = system.equations[owners[system.equations] == NO_UNIT]
        if len(loose) <= MAX_ADOPTED:
            # An equation between units, such as a recovery, is a specification of the last of them.
            owners[loose] = last_units_read(system, self._loops, loose)
            self._swaps.adopt(loose)
        variables = np.union1d(system.unknowns, np.flatnonzero(self._swaps.is_specification))
        equations, variables_of = (
            {unit: slots[which] for unit, which in by_value(owners[slots])} for slots in (system.equations, variables)
        )
        return equations, variables_of

    def _solve_loop(self, loop: list[int]) -> None:
        if len(loop) == 1:
            self._visit(loop[0], is_alone=True)
            return
        done = 0 if loop[0] in self._visits else self._open(loop)
        for passes in PASSES:
            for number in (loop * passes)[done:]:
                self._visit(number, is_alone=False)
            done = 0
            if (
                self._close(list(dict.fromkeys(loop)))
                or not self._starter.is_patient
                or any_holds(self._system, self._values, "refuse")
            ):
                return

    def _open(self, loop: list[int]) -> int:
        """Begins the first pass, and says how far it got. If a unit fails, the recycles may have copied the wrong feed."""
        self._copies_last = self._had_a_choice = False
        go_back = self._bookmark()
        successes = self._successes(loop)
        if successes < len(loop) and self._had_a_choice:
            go_on = self._bookmark()
            go_back()
            self._copies_last = True
            if (others := self._successes(loop)) > successes:
                return min(others + 1, len(loop))
            go_on()
            self._copies_last = False
        return min(successes + 1, len(loop))

    def _successes(self, loop: list[int]) -> int:
        """Visits the units up to the first that fails, and counts those before it."""
        return next((k for k, number in enumerate(loop) if not self._visit(number, is_alone=False)), len(loop))

    def _bookmark(self) -> Callable[[], None]:
        """A way back to where the walk now stands."""
        starter, visits = self._starter, dict(self._visits)
        values, unsettled, wasted = self._values.copy(), starter.unsettled.copy(), starter.wasted

        def restore() -> None:
            self._values[:], starter.unsettled[:], starter.wasted = values, unsettled, wasted
            self._visits = visits

        return restore

    def _visit(self, number: int, *, is_alone: bool) -> bool:
        """False if the unit misses its specifications with all its inlets known."""
        inlets = self._system.plant.units[number].inlets
        is_provisional = (
            any(inlet.holder not in (number, NO_UNIT, *self._visits) for inlet in inlets) and len(inlets) > 1
        )
        if number not in self._visits:
            nothing = np.zeros(0, np.intp)
            equations, variables = (owned.get(number, nothing) for owned in self._owned)
            self._prime(number)
            self._visits[number] = Visit(self._starter, self._swaps, number, equations, variables, self._targets)
        return self._visits[number].solve(is_provisional=is_provisional, is_alone=is_alone) or is_provisional

    def _prime(self, number: int) -> None:
        """A recycle that is not known yet starts as a copy of another inlet, and so does an outlet with no guess."""
        unit, starter = self._system.plant.units[number], self._starter
        ready = [inlet for inlet in unit.inlets if inlet.holder in self._visits or inlet.holder == number]
        for inlet in unit.inlets:
            if inlet not in ready:
                self._had_a_choice |= len(ready) > 1
                slots = joined(list(inlet.variables().values()))
                models = ready[::-1] if self._copies_last else ready
                if not any(self._copy(model, inlet, even_if_guessed=True) for model in models):
                    starter.ramp_to(0)
                    starter.guess(slots[starter.unsettled[slots]])
                    starter.ramp_to(1)
                starter.unsettled[slots] = False
        for outlet in unit.outlets:
            any(self._copy(inlet, outlet, even_if_guessed=False) for inlet in unit.inlets)

    def _copy(self, source: Stream, target: Stream, *, even_if_guessed: bool) -> bool:
        """Whether the two are alike. A guess that the user wrote stays."""
        start = self._system.start
        given = source.variables()
        pairs = [(given[name], slots) for name, slots in target.variables().items() if name in given]
        if not pairs or any(
            _labels(source, self._system.names.member(a[0])) != _labels(target, self._system.names.member(b[0]))
            for a, b in pairs
        ):
            return False
        for sources, slots in pairs:
            is_derived = start.guesses.is_derived[slots] if start.guesses else np.zeros(len(slots), bool)
            is_users = start.is_stated[slots] | (
                start.guessed[slots] & (not self._system.names.member(slots[0]).span.source.shipped)
            )
            copied = self._starter.unsettled[slots] & (~is_users | (is_derived & even_if_guessed))
            self._values[slots[copied]] = np.clip(self._values[sources], start.lower[slots], start.upper[slots])[copied]
        return True

    def _close(self, loop: list[int]) -> bool:
        """Solves the loop's units together, each with the specifications that it has been able to meet."""
        visits = [self._visits[number] for number in loop]
        equations, unknowns = (
            joined([visit.current.equations for visit in visits]),
            joined([visit.current.unknowns for visit in visits]),
        )
        if not np.isin(equations, self._decomposition.whole.equations).all():
            # Nothing enters a closed circuit, so there is nothing for it to settle to.
            return True
        before, key = self._values.copy(), (equations.tobytes(), unknowns.tobytes())
        closing = self._closings[key] = self._closings.get(key) or Subsystem(self._starter, equations, unknowns)
        if not closing.solve(persist=False):
            self._values[:] = before
            if any_holds(self._system, self._values, "refuse") or not closing.approach(unknowns[:0], before[:0]):
                self._values[:] = before
                return False
        return not any(len(visit.checks.suspects(self._values)) for visit in visits)

    def _approach_specifications(self) -> bool:
        """Moves from the values that were held to the specifications that they stood in for, if there are any."""
        system, decomposition = self._system, self._decomposition
        current = [visit.current for visit in self._visits.values()]
        solved_for = joined([subsystem.unknowns for subsystem in current])
        is_read = system.graph.upstream_of(joined([subsystem.equations for subsystem in current]))
        held = np.setdiff1d(system.unknowns[is_read[system.unknowns]], solved_for)
        if len(held) == 0:
            return False
        blocks = decomposition.blocks_of(held)
        needed = np.union1d(blocks, ancestors(decomposition.incidence, decomposition.order, blocks))
        _, equations, unknowns = decomposition.union(needed)
        self._starter.guess(unknowns[self._starter.unsettled[unknowns]])
        released = solved_for[self._swaps.is_specification[solved_for]]
        whole, before = Subsystem(self._starter, equations, unknowns), self._values.copy()
        if not whole.approach(released, self._targets[released]):
            self._approach_from_elsewhere(whole, released, held, before)
        short = released[self._values[released] != self._targets[released]]
        self.reached = dict(zip(short.tolist(), self._values[short].tolist(), strict=True))
        self._starter.unsettled[unknowns] = False
        # The rest must not contradict what has moved, as a recycle's old enthalpy would its new composition.
        self._starter.guess_again(np.setdiff1d(system.unknowns, unknowns))
        return True

    def _approach_from_elsewhere(self, whole: Subsystem, released: Ints, held: Ints, before: Floats) -> None:
        """A held value may lie where the specification does not feel it, as a cooler's does above the dew point."""
        values, state, stuck = self._values, self._starter.state, self._values.copy()
        for factor, slot in product(SHIFTS, whole.unfelt(held, before)[:MAX_SHIFTED].tolist()):
            if not self._starter.is_patient:
                break
            values[:] = before
            values[slot] = np.clip(factor * before[slot], state.lower[slot], state.upper[slot])
            self._solve_loops()
            if len(whole.unfelt(held, values.copy())) == 0 and whole.approach(released, self._targets[released]):
                return
        values[:] = stuck


def _labels(stream: Stream, member: FlatMember) -> list[str]:
    return [extent.describe(stream.instance) for extent in member.layout.extents]
