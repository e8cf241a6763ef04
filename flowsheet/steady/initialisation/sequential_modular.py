"""Sequential-modular initialisation: a plant is solved roughly, unit by unit in the order of flow.

1. What follows from the specifications by substitution alone is evaluated.
2. Each unit is solved alone, with its inlets known (see `unit`).
3. A recycle is torn, and its stream is guessed. Passes of direct substitution are made round the loop, and then the
   loop's units are solved together.
4. Where a design specification spans several units, a standard specification has been held at its guess in its place.
   Continuation on the plant now leads from that to the design specification.

The fall-backs are: another guess for the tear streams, and more passes, in step 3; other sizes for the guessed flows if
a `fail` check holds after step 3; and other held values if step 4 fails. All that this module knows of a unit comes
from its model's ports, guesses and `usual` declarations.

Weak spots: direct substitution is not accelerated. The guessed flows are rescaled whichever check has failed.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, by_value, joined
from flowsheet.steady.block_problem import Workspace
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks.schedule import Assignment
from flowsheet.steady.initialisation.calculation_order import last_units_read, loops_in_order
from flowsheet.steady.initialisation.spec_swapping import SpecificationSwapper
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.subsystem import Subsystem
from flowsheet.steady.initialisation.unit import UnitInitialisation
from flowsheet.steady.verification.assertions import any_holds
from flowsheet.structure.blocks import ancestors, descendants
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT, Stream
from flowsheet.system.tree import FlatMember

# The passes of direct substitution round a loop before each attempt to close it.
RECYCLE_PASSES = (3, 8, 20)
# The factors to try on the guessed flows. The last restores them.
FLOW_FACTORS = (4, 0.25, 1)
# More equations than this outside the units are a model of their own, and not specifications.
MAX_ADOPTED = 500
# The factors to try on a held value to which the specifications are insensitive, and on how many such values.
HELD_FACTORS, MAX_HELD_VARIED = (0.85, 1.15, 0.7, 1.4, 0.55, 0.3, 3, 0.1, 10), 3


class SequentialModular:
    """Initialises a plant. `known` marks the unknowns that already have starting values, which no guess replaces.

    After `run`, `reached` maps the slot of each specification that continuation fell short of to the value it reached.
    """

    def __init__(self, system: System, decomposition: Decomposition, state: Workspace, known: Flags) -> None:
        self._system, self._decomposition, self._values = system, decomposition, state.values
        self._shared, self._swapper = InitialisationState(system, state), SpecificationSwapper(system)
        self._shared.uninitialised &= ~known
        self._targets = state.values.copy()
        self._units: dict[int, UnitInitialisation] = {}
        self._loops = loops_in_order(system.plant)
        # Whether a tear stream copies the last known inlet and not the first, and whether those have ever differed.
        self._copies_last = self._had_a_choice = False
        self.reached: dict[int, float] = {}
        self._closed_loops: dict[tuple[bytes, bytes], Subsystem] = {}

    def run(self) -> None:
        """Leaves the starting values in the state. It may be run again, from a solution at which checks fail."""
        if not self._units:
            self._substitute()
        self._solve_loops()
        self._rescale_guessed_flows()
        if self._continue_to_specifications():
            self._solve_loops()
        self._shared.guess(np.flatnonzero(self._shared.uninitialised))
        specifications = self._swapper.is_specification
        self._values[specifications] = self._targets[specifications]

    @property
    def has_given_up(self) -> bool:
        """Whether the budget for failures is spent, or some unit cannot meet its checks."""
        return not self._shared.has_budget or any(unit.is_infeasible for unit in self._units.values())

    def _solve_loops(self) -> None:
        for loop in self._loops:
            self._solve_loop(loop)

    def _rescale_guessed_flows(self) -> None:
        """While any `fail` check holds, solves the plant again with the flows that are held at a guess made larger or smaller.

        Such a flow may starve a reaction, and no continuation leads from there to the specification.
        """
        flows = joined([unit.guessed_flows for unit in self._units.values()])
        guessed = self._values[flows]
        for factor in FLOW_FACTORS if len(flows) else ():
            if not any_holds(self._system, self._values, "fail"):
                return
            self._values[flows] = factor * guessed
            self._solve_loops()

    def _substitute(self) -> None:
        """Evaluates what follows from the specifications by substitution alone, such as most pressures."""
        decomposition, state = self._decomposition, self._shared.state
        is_substituted = ~descendants(
            decomposition.incidence, decomposition.order, np.flatnonzero(~decomposition.is_direct)
        )
        block = decomposition.union(np.flatnonzero(is_substituted))
        is_valid = Assignment(state, block._replace(lets=np.r_[decomposition.prelude, block.lets])).assign()
        self._shared.uninitialised[block.unknowns[is_valid]] = False

    @cached_property
    def _owned(self) -> tuple[dict[int, Ints], dict[int, Ints]]:
        """Each unit's equations, and the variables that it might solve for, by the unit's number."""
        system, owners = self._system, self._system.plant.owners.copy()
        loose = system.equations[owners[system.equations] == NO_UNIT]
        if len(loose) <= MAX_ADOPTED:
            # An equation between units, such as a recovery, is a specification of the last of them.
            owners[loose] = last_units_read(system, self._loops, loose)
            self._swapper.adopt(loose)
        for slot, number in self._make_up_flows.items():
            owners[slot] = number
        variables = np.union1d(system.unknowns, np.flatnonzero(self._swapper.is_specification))
        equations, variables_of = (
            {unit: slots[which] for unit, which in by_value(owners[slots])} for slots in (system.equations, variables)
        )
        return equations, variables_of

    @cached_property
    def _make_up_flows(self) -> dict[int, int]:
        """The unit that is to find each make-up flow, by the flow's slot.

        That is a feed's flow which is left open, where the unit that it enters has a specification too many, as a mixer
        with a given outlet flow has. Holding such a flow at a guess would flood a recycle with solvent.
        """
        system, plant, found = self._system, self._system.plant, {}
        excess = np.zeros(plant.unit_count + 1, np.intp)
        np.add.at(excess, plant.owners[system.equations], 1)
        np.add.at(excess, plant.owners[system.unknowns], -1)
        for stream in plant.streams:
            if (
                stream.source != NO_UNIT
                and excess[stream.source] < 0 < excess[stream.target]
                and stream.target != NO_UNIT
            ):
                unknowns = np.intersect1d(joined(list(stream.variables().values())), system.unknowns)
                is_read = system.graph.upstream_of(system.equations[plant.owners[system.equations] == stream.source])
                for slot in unknowns[~is_read[unknowns]][:1].tolist() if not plant.units[stream.source].inlets else ():
                    found[slot] = stream.target
                    excess[stream.target] -= 1
        return found

    def _solve_loop(self, loop: list[int]) -> None:
        """Solves a unit that is in no recycle, or makes passes round a recycle until it can be closed."""
        if len(loop) == 1:
            self._solve_unit(loop[0], is_alone=True)
            return
        done = 0 if loop[0] in self._units else self._begin_first_pass(loop)
        for passes in RECYCLE_PASSES:
            for number in (loop * passes)[done:]:
                self._solve_unit(number, is_alone=False)
            done = 0
            if (
                self._close_loop(list(dict.fromkeys(loop)))
                or not self._shared.has_budget
                or any_holds(self._system, self._values, "refuse")
            ):
                return

    def _begin_first_pass(self, loop: list[int]) -> int:
        """Solves the loop's units up to the first that fails, and returns how many were tried.

        After a failure the tear streams are guessed again, from the last known inlet, and the better attempt is kept.
        """
        self._copies_last = self._had_a_choice = False
        go_back = self._checkpoint()
        successes = self._units_solved(loop)
        if successes < len(loop) and self._had_a_choice:
            go_on = self._checkpoint()
            go_back()
            self._copies_last = True
            if (others := self._units_solved(loop)) > successes:
                return min(others + 1, len(loop))
            go_on()
            self._copies_last = False
        return min(successes + 1, len(loop))

    def _units_solved(self, loop: list[int]) -> int:
        """Solves the units up to the first that fails, and counts those before it."""
        return next((k for k, number in enumerate(loop) if not self._solve_unit(number, is_alone=False)), len(loop))

    def _checkpoint(self) -> Callable[[], None]:
        """A function that restores the initialisation to its present state."""
        shared, units = self._shared, dict(self._units)
        values, uninitialised, failed_work = self._values.copy(), shared.uninitialised.copy(), shared.failed_work

        def restore() -> None:
            self._values[:], shared.uninitialised[:], shared.failed_work = values, uninitialised, failed_work
            self._units = units

        return restore

    def _solve_unit(self, number: int, *, is_alone: bool) -> bool:
        """False if the unit misses its specifications although none of its inlets is a guessed tear stream."""
        inlets = self._system.plant.units[number].inlets
        is_provisional = (
            any(inlet.holder not in (number, NO_UNIT, *self._units) for inlet in inlets) and len(inlets) > 1
        )
        if number not in self._units:
            nothing = np.zeros(0, np.intp)
            equations, variables = (owned.get(number, nothing) for owned in self._owned)
            self._guess_streams(number)
            self._units[number] = UnitInitialisation(
                self._shared, self._swapper, number, equations, variables, self._targets
            )
        make_ups = [slot for slot, target in self._make_up_flows.items() if target == number]
        for slot in make_ups if not is_alone else ():
            name, loop = self._system.names.member(slot).name, next(loop for loop in self._loops if number in loop)
            for recycle in [
                inlet.variables()[name] for inlet in inlets if inlet.holder in loop and name in inlet.variables()
            ][:1]:
                self._units[number].limit_recycle(slot, recycle)
        waits = is_provisional and not make_ups
        return self._units[number].solve(is_provisional=waits, is_alone=is_alone) or is_provisional

    def _guess_streams(self, number: int) -> None:
        """Starts each tear stream into a unit as a copy of a known inlet, and each outlet with no guess likewise."""
        unit, shared = self._system.plant.units[number], self._shared
        ready = [inlet for inlet in unit.inlets if inlet.holder in self._units or inlet.holder == number]
        for inlet in unit.inlets:
            if inlet not in ready:
                self._had_a_choice |= len(ready) > 1
                slots = joined(list(inlet.variables().values()))
                models = ready[::-1] if self._copies_last else ready
                if not any(self._copy(model, inlet, even_if_guessed=True) for model in models):
                    shared.set_ramp(0)
                    shared.guess(slots[shared.uninitialised[slots]])
                    shared.set_ramp(1)
                shared.uninitialised[slots] = False
        for outlet in unit.outlets:
            any(self._copy(inlet, outlet, even_if_guessed=False) for inlet in unit.inlets)

    def _copy(self, source: Stream, target: Stream, *, even_if_guessed: bool) -> bool:
        """Copies a stream into one of the same kind, and says whether it was. A guess that the user wrote stays."""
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
            copied = self._shared.uninitialised[slots] & (~is_users | (is_derived & even_if_guessed))
            self._values[slots[copied]] = np.clip(self._values[sources], start.lower[slots], start.upper[slots])[copied]
        return True

    def _close_loop(self, loop: list[int]) -> bool:
        """Solves the loop's units together, each at the specifications that it has met, and says whether that worked."""
        units = [self._units[number] for number in loop]
        equations = joined([unit.current.equations for unit in units])
        unknowns = joined([unit.current.unknowns for unit in units])
        if not np.isin(equations, self._decomposition.whole.equations).all():
            # A closed circuit has a redundant balance, so its units together are not a square system.
            return True
        before, key = self._values.copy(), (equations.tobytes(), unknowns.tobytes())
        closing = self._closed_loops[key] = self._closed_loops.get(key) or Subsystem(self._shared, equations, unknowns)
        if not closing.solve(fallbacks=False):
            self._values[:] = before
            if any_holds(self._system, self._values, "refuse") or not closing.continue_to(unknowns[:0], before[:0]):
                self._values[:] = before
                return False
        return not any(len(unit.checks.suspects(self._values)) for unit in units)

    def _continue_to_specifications(self) -> bool:
        """Continuation from the held values to the specifications that they stood in for. False if none were held."""
        system, decomposition = self._system, self._decomposition
        current = [unit.current for unit in self._units.values()]
        solved_for = joined([subsystem.unknowns for subsystem in current])
        is_read = system.graph.upstream_of(joined([subsystem.equations for subsystem in current]))
        held = np.setdiff1d(system.unknowns[is_read[system.unknowns]], solved_for)
        if len(held) == 0:
            return False
        blocks = decomposition.blocks_of(held)
        needed = np.union1d(blocks, ancestors(decomposition.incidence, decomposition.order, blocks))
        _, equations, unknowns = decomposition.union(needed)
        self._shared.guess(unknowns[self._shared.uninitialised[unknowns]])
        released = solved_for[self._swapper.is_specification[solved_for]]
        whole, before = Subsystem(self._shared, equations, unknowns), self._values.copy()
        if not whole.continue_to(released, self._targets[released]):
            self._continue_from_other_values(whole, released, held, before)
        short = released[self._values[released] != self._targets[released]]
        self.reached = dict(zip(short.tolist(), self._values[short].tolist(), strict=True))
        self._shared.uninitialised[unknowns] = False
        # The other unknowns must agree with those that have moved: a recycle's enthalpy with its new composition.
        self._shared.guess_again(np.setdiff1d(system.unknowns, unknowns))
        return True

    def _continue_from_other_values(self, whole: Subsystem, released: Ints, held: Ints, before: Floats) -> None:
        """Varies the held values to which the specifications are insensitive, and tries the continuation again.

        For example, a liquid's flow does not depend on a cooler's temperature while that is above the dew point.
        """
        values, state, stuck = self._values, self._shared.state, self._values.copy()
        for factor, slot in product(HELD_FACTORS, whole.insensitive(held, before)[:MAX_HELD_VARIED].tolist()):
            if not self._shared.has_budget:
                break
            values[:] = before
            values[slot] = np.clip(factor * before[slot], state.lower[slot], state.upper[slot])
            self._solve_loops()
            if len(whole.insensitive(held, values.copy())) == 0 and whole.continue_to(
                released, self._targets[released]
            ):
                return
        values[:] = stuck


def _labels(stream: Stream, member: FlatMember) -> list[str]:
    return [extent.describe(stream.instance) for extent in member.layout.extents]
