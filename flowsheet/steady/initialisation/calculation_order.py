"""The order in which material reaches a plant's units."""

import heapq

import numpy as np
from scipy.sparse.csgraph import connected_components

from flowsheet.arrays import Ints, by_value
from flowsheet.structure.incidence import pattern
from flowsheet.structure.levels import topological_levels
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT, Plant


def loops_in_order(plant: Plant) -> list[list[int]]:
    """Each recycle loop's units, and each other unit alone, after all that feed them."""
    count = len(plant.units)
    edges = [
        (s.target, s.holder) for s in plant.streams if NO_UNIT not in (s.holder, s.target) and s.holder != s.target
    ]
    targets, sources = np.array(edges, np.intp).reshape(-1, 2).T
    loops, loop = connected_components(pattern(targets, sources, (count, count)), connection="strong")
    crosses = loop[targets] != loop[sources]
    level = topological_levels(pattern(loop[targets][crosses], loop[sources][crosses], (loops, loops)))
    members = sorted(
        (units.tolist() for _, units in by_value(loop)), key=lambda units: (level[loop[units[0]]], units[0])
    )
    return [_round(plant, units) if len(units) > 1 else units for units in members]


def last_units_read(system: System, loops: list[list[int]], equations: Ints) -> list[int]:
    """For each equation, the last unit whose unknowns it reads; or none, if it reads one that is in no unit."""
    graph, everything = system.graph, np.ones(system.graph.size, bool)
    place = {number: k for k, number in enumerate([*(number for loop in loops for number in loop), NO_UNIT])}
    reads = (
        np.intersect1d(graph.nodes_behind(equation, everything), system.unknowns) for equation in equations[:, None]
    )
    return [max(system.plant.owners[read].tolist(), key=place.__getitem__, default=NO_UNIT) for read in reads]


def _round(plant: Plant, units: list[int]) -> list[int]:
    """Units whose inlets are all known come first; failing that, one with some, where a recycle returns.

    Of those, one that joins its inlets is best: its recycle resembles its feed, as an absorber's liquid does not its gas.
    """
    waiting, order = set(units), list[int]()

    def urgency(number: int) -> tuple[bool, bool, bool, int]:
        known = [inlet.holder not in waiting or inlet.holder == number for inlet in plant.units[number].inlets]
        keeps_apart = not all(known) and len(plant.units[number].outlets) > 1
        return not all(known), not any(known), keeps_apart, number

    queue = sorted(map(urgency, units))
    while waiting:
        number = heapq.heappop(queue)[-1]
        if number not in waiting:
            continue
        unit = plant.units[number]
        # A unit such as a feed-effluent exchanger is visited again before its other outlet is used.
        returning = [inlet.holder for inlet in unit.inlets if inlet.holder in waiting and len(unit.outlets) > 1]
        path = _shortest_path(plant, number, returning, waiting)
        order += [number, *path, number] if path else [number]
        waiting -= {number, *path}
        for outlet in (outlet for visited in (number, *path) for outlet in plant.units[visited].outlets):
            if outlet.target in waiting:
                heapq.heappush(queue, urgency(outlet.target))
    return order


def _shortest_path(plant: Plant, start: int, ends: list[int], allowed: set[int]) -> list[int]:
    """The units after `start`, up to the nearest of the `ends`."""
    paths, queue = {start: list[int]()}, [start] if ends else []
    for number in queue:
        for target in (outlet.target for outlet in plant.units[number].outlets):
            if target in allowed and target not in paths:
                paths[target] = [*paths[number], target]
                queue.append(target)
                if target in ends:
                    return paths[target]
    return []
