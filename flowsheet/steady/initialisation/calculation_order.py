"""The calculation order: the order in which material reaches a plant's units, with the recycle loops grouped."""

import heapq

import numpy as np
from scipy.sparse.csgraph import connected_components

from flowsheet.arrays import by_value
from flowsheet.structure.incidence import pattern
from flowsheet.structure.levels import topological_levels
from flowsheet.system.plant import NO_UNIT, Plant


def loops_in_order(plant: Plant) -> list[list[list[int]]]:
    """The units of each recycle loop, and each other unit as a list of one.

    They are gathered in levels. A level comes after all that feed it, and nothing in it feeds anything else in it.
    """
    count = len(plant.units)
    edges = [
        (s.target, s.holder) for s in plant.streams if NO_UNIT not in (s.holder, s.target) and s.holder != s.target
    ]
    targets, sources = np.array(edges, np.intp).reshape(-1, 2).T
    loops, loop = connected_components(pattern(targets, sources, (count, count)), connection="strong")
    crosses = loop[targets] != loop[sources]
    level = topological_levels(pattern(loop[targets][crosses], loop[sources][crosses], (loops, loops)))
    members = [units.tolist() for _, units in by_value(loop)]
    return [
        [_order_in_loop(plant, units) if len(units) > 1 else units for units in sorted(members[k] for k in which)]
        for _, which in by_value(level)
    ]


def _order_in_loop(plant: Plant, units: list[int]) -> list[int]:
    """The order of one pass round a loop, which also decides the tear streams. A unit may come more than once.

    A unit whose inlets are all known comes first. Failing that, one with some known inlet does, and its other inlets
    are torn. A unit with one outlet, such as a mixer, is preferred for that: its recycle resembles its feed, whereas an
    absorber's liquid does not resemble its gas. But a mixer waits for an inlet whose own unit could be started instead.
    """
    waiting, order = set(units), list[int]()

    def is_fed(number: int) -> bool:
        return any(inlet.holder not in waiting or inlet.holder == number for inlet in plant.units[number].inlets)

    def priority(number: int) -> tuple[bool, bool, bool, bool, int]:
        unit = plant.units[number]
        torn = [inlet.holder for inlet in unit.inlets if inlet.holder in waiting and inlet.holder != number]
        return (
            bool(torn),
            not is_fed(number),
            len(unit.outlets) == 1 and any(map(is_fed, torn)),
            bool(torn) and len(unit.outlets) > 1,
            number,
        )

    queue = sorted(map(priority, units))
    while waiting:
        number = (listed := heapq.heappop(queue))[-1]
        if number not in waiting:
            continue
        if priority(number) > listed:
            heapq.heappush(queue, priority(number))
            continue
        unit = plant.units[number]
        # A unit such as a feed-effluent exchanger is solved again before its other outlet is used.
        returning = [inlet.holder for inlet in unit.inlets if inlet.holder in waiting and len(unit.outlets) > 1]
        path = _shortest_path(plant, number, returning, waiting)
        order += [number, *path, number] if path else [number]
        waiting -= {number, *path}
        for outlet in (outlet for visited in (number, *path) for outlet in plant.units[visited].outlets):
            if outlet.target in waiting:
                heapq.heappush(queue, priority(outlet.target))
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
