"""Which equations and variables each unit has, when it is solved alone."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Ints, by_value, joined
from flowsheet.steady.initialisation.spec_swapping import SpecificationSwapper, SquarePart
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT

# More equations than this outside the units are a model of their own, and not specifications.
MAX_ADOPTED = 500


class Ownership:
    """A unit has its own, and the equations between units that end at it, such as a recovery.

    `make_ups` holds, by unit, the make-up flows that the unit is to find, each with the flow that it tops up. Where
    the specification for that is further on, the unit has all that its `followers` up to there would have.
    """

    def __init__(self, system: System, swapper: SpecificationSwapper, loops: list[list[int]]) -> None:
        owners = system.plant.owners.copy()
        loose = system.equations[owners[system.equations] == NO_UNIT]
        if len(loose) <= MAX_ADOPTED:
            place = {number: k for k, number in enumerate([*(number for loop in loops for number in loop), NO_UNIT])}
            everything = np.ones(system.graph.size, bool)
            for equation in loose[:, None]:
                read = np.intersect1d(system.graph.nodes_behind(equation, everything), system.unknowns)
                owners[equation] = last = max(
                    system.plant.owners[read].tolist(), key=place.__getitem__, default=NO_UNIT
                )
                inlets = system.plant.units[last].inlets if last != NO_UNIT else []
                fed = joined([slots for inlet in inlets for slots in inlet.variables().values()])
                swapper.adopt(equation, is_local=bool((np.isin(read, fed) | (system.plant.owners[read] == last)).all()))
        in_recycles = {number for loop in loops if len(loop) > 1 for number in loop}
        self.make_ups, self.followers = _make_up_flows(system, in_recycles)
        for number, flows in self.make_ups.items():
            owners[np.isin(owners, self.followers[number])] = number
            owners[list(flows)] = number
        variables = np.union1d(system.unknowns, np.flatnonzero(swapper.is_specification))
        self._owned = [
            {unit: slots[which] for unit, which in by_value(owners[slots])} for slots in (system.equations, variables)
        ]

    def of(self, units: list[int]) -> SquarePart:
        """The equations of some units, and their unknowns and fixed variables. They need not be square."""
        return SquarePart(*(joined([owned[unit] for unit in units if unit in owned]) for owned in self._owned))


def _make_up_flows(system: System, in_recycles: set[int]) -> tuple[dict[int, dict[int, int]], dict[int, list[int]]]:
    """A make-up is a feed's flow which is left open, where the unit that it enters has a specification too many.

    A mixer with a given outlet flow is such a unit. Holding the flow at a guess would flood a recycle with solvent.
    """
    plant, found, followers = system.plant, dict[int, dict[int, int]](), dict[int, list[int]]()
    excess = np.zeros(plant.unit_count + 1, np.intp)
    np.add.at(excess, plant.owners[system.equations], 1)
    np.add.at(excess, plant.owners[system.unknowns], -1)
    for stream in plant.streams:
        if NO_UNIT in (stream.source, stream.target) or plant.units[stream.source].inlets:
            continue
        line = [stream.target]
        while excess[stream.source] < 0 == excess[line[-1]] and len(outlets := plant.units[line[-1]].outlets) == 1:
            if outlets[0].target not in in_recycles or len(plant.units[outlets[0].target].inlets) > 1:
                break
            line.append(outlets[0].target)
        if excess[stream.source] < 0 < excess[line[-1]] and (len(line) == 1 or len(plant.units[line[-1]].outlets) == 1):
            unknowns: Ints = np.intersect1d(joined(list(stream.variables().values())), system.unknowns)
            is_read = system.graph.upstream_of(system.equations[plant.owners[system.equations] == stream.source])
            for slot in unknowns[~is_read[unknowns]][:1].tolist():
                name, inlets = system.names.member(slot).name, plant.units[stream.target].inlets
                recycles = (s.variables() for s in inlets[::-1] if s.source != NO_UNIT and plant.units[s.source].inlets)
                found.setdefault(stream.target, {})[slot] = next((int(v[name][0]) for v in recycles if name in v), slot)
                followers[stream.target] = max(line[1:], followers.get(stream.target, []), key=len)
                excess[line[-1]] -= 1
    return found, followers
