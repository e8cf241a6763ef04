"""Which equations and variables each unit has, when it is solved alone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowsheet.arrays import Ints, by_value, joined
from flowsheet.steady.initialisation.spec_swapping import SpecificationSwapper, SquarePart
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT

# More equations than this outside the units are a model of their own, and not specifications.
MAX_ADOPTED = 500


class Ownership:
    """A unit has its own, and the equations between units that end at it, such as a recovery.

    A make-up is a feed's flow which is left open, and which the unit that it enters can find. Holding such a flow at a
    guess would flood a recycle with solvent. `make_ups` holds them by unit, each with the flow that it tops up. If the
    specification that decides one lies further on, the unit also has all that its `followers` up to there would have.
    """

    def __init__(self, system: System, swapper: SpecificationSwapper, loops: list[list[int]]) -> None:
        self._system, self._owners = system, system.plant.owners.copy()
        self._in_recycles = {number for loop in loops if len(loop) > 1 for number in loop}
        self.make_ups: dict[int, dict[int, int]] = {}
        self.followers: dict[int, list[int]] = {}
        # How many more equations than unknowns each unit has.
        self._excess = np.zeros(system.plant.unit_count + 1, np.intp)
        np.add.at(self._excess, self._owners[system.equations], 1)
        np.add.at(self._excess, self._owners[system.unknowns], -1)
        open_flows = {flow: unit for flow, unit in self._open_flows() if not self._is_make_up(flow, unit)}
        loose = system.equations[self._owners[system.equations] == NO_UNIT]
        if len(loose) <= MAX_ADOPTED:
            self._adopt(loose, swapper, [number for loop in loops for number in loop], open_flows)
        for number, flows in self.make_ups.items():
            self._owners[np.isin(self._owners, self.followers.get(number, []))] = self._owners[list(flows)] = number
        variables = np.union1d(system.unknowns, np.flatnonzero(swapper.is_specification))
        self._owned = [
            {unit: slots[which] for unit, which in by_value(self._owners[slots])}
            for slots in (system.equations, variables)
        ]

    def of(self, units: list[int]) -> SquarePart:
        """The equations of some units, and their unknowns and fixed variables. They need not be square."""
        return SquarePart(*(joined([owned[unit] for unit in units if unit in owned]) for owned in self._owned))

    def _open_flows(self) -> Iterator[tuple[int, int]]:
        """Each feed's flow that is left open, with the unit that it enters."""
        system, plant = self._system, self._system.plant
        for stream in plant.streams:
            is_fed = NO_UNIT not in (stream.source, stream.target) and not plant.units[stream.source].inlets
            if is_fed and self._excess[stream.source] < 0:
                unknowns: Ints = np.intersect1d(joined(list(stream.variables().values())), system.unknowns)
                is_read = system.graph.upstream_of(system.equations[plant.owners[system.equations] == stream.source])
                yield from ((flow, stream.target) for flow in unknowns[~is_read[unknowns]][:1].tolist())

    def _is_make_up(self, flow: int, number: int) -> bool:
        """Makes it one if its unit has a specification too many, or if one that follows in line round a recycle has."""
        units, line = self._system.plant.units, [number]
        while self._excess[line[-1]] == 0 and len(units[line[-1]].outlets) == 1:
            following = units[line[-1]].outlets[0].target
            if following not in self._in_recycles or len(units[following].inlets + units[following].outlets) > 2:
                break
            line.append(following)
        if self._excess[line[-1]] <= 0:
            return False
        name, inlets = self._system.names.member(flow).name, units[number].inlets
        recycles = (s.variables() for s in inlets[::-1] if s.source != NO_UNIT and units[s.source].inlets)
        self.make_ups.setdefault(number, {})[flow] = next((int(v[name][0]) for v in recycles if name in v), flow)
        self.followers[number] = max(line[1:], self.followers.get(number, []), key=len)
        self._excess[line[-1]] -= 1
        return True

    def _adopt(self, loose: Ints, swapper: SpecificationSwapper, order: list[int], open_flows: dict[int, int]) -> None:
        """An equation goes to the last unit that it reads. A ratio for a feed into a recycle goes to the unit that is fed."""
        system, plant = self._system, self._system.plant
        place, everything = {number: k for k, number in enumerate([*order, NO_UNIT])}, np.ones(system.graph.size, bool)
        for equation in loose[:, None]:
            read = np.intersect1d(system.graph.nodes_behind(equation, everything), system.unknowns)
            last = max(plant.owners[read].tolist(), key=place.__getitem__, default=NO_UNIT)
            inlets = plant.units[last].inlets if last != NO_UNIT else []
            fed = joined([slots for inlet in inlets for slots in inlet.variables().values()])
            is_local = bool((np.isin(read, fed) | (plant.owners[read] == last)).all())
            flows = [flow for flow in read.tolist() if open_flows.get(flow) in self._in_recycles]
            if len(flows) == 1 and last in self._in_recycles and place[open_flows[flows[0]]] > place[last]:
                last, is_local = open_flows.pop(flows[0]), True
                self.make_ups.setdefault(last, {})[flows[0]] = flows[0]
            self._owners[equation] = last
            swapper.adopt(equation, is_local=is_local)
