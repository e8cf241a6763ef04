"""Closed circuits, round which one unit's material balances follow from the others'."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.sparse.csgraph import connected_components

from flowsheet.arrays import Ints, by_value, joined
from flowsheet.diagnostics import Message
from flowsheet.structure.incidence import pattern
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT, Stream, Unit


def redundant_balances(system: System) -> tuple[list[Ints], list[Message]]:
    """For each closed circuit, the balances of one unit that can be left out, and a note that says so."""
    plant = system.plant
    balances = plant.balances
    if len(balances) == 0:
        return [], []
    marked = {unit: balances[which] for unit, which in by_value(plant.owners[balances])}
    # A path is a set of streams that some of a unit's balances join. A unit with no `balance` equation joins all its
    # streams.
    paths = [
        (unit, *path)
        for k, unit in enumerate(plant.units)
        for path in _paths(system, unit, marked.get(k, balances[:0]))
    ]
    number = {stream: k for k, stream in enumerate(plant.streams)}
    edges = np.array(
        [(number[streams[0]], number[other]) for _, streams, _ in paths for other in streams], np.intp
    ).reshape(-1, 2)
    _, circuit = connected_components(pattern(edges[:, 0], edges[:, 1], (len(number), len(number))), directed=False)
    is_open = {
        circuit[number[s]]
        for s in plant.streams
        if NO_UNIT in (s.source, s.target) or not plant.units[s.source].inlets or not plant.units[s.target].outlets
    }
    aside, notes = {}, []
    for unit, streams, equations in paths:
        if len(equations) and (found := circuit[number[streams[0]]]) not in is_open and found not in aside:
            aside[found] = equations
            text = f"'{unit.name}' is on a closed circuit, so its material balances follow from the others' and are set aside"
            notes.append(Message(text, unit.owner.span if unit.owner else None, severity="note"))
    return list(aside.values()), notes


def _paths(system: System, unit: Unit, balances: Ints) -> list[tuple[list[Stream], Ints]]:
    streams, graph = [*unit.inlets, *unit.outlets], system.graph
    if len(balances) == 0 or len(streams) <= 2:
        return [(streams, balances)] if streams else []
    slots = [joined(list(stream.variables().values())) for stream in streams]
    by_streams = defaultdict(list)
    for equation in balances:
        read = graph.nodes_behind(np.array([equation]), np.ones(graph.size, bool))
        by_streams[tuple(k for k, own in enumerate(slots) if np.isin(own, read).any())].append(equation)
    return [([streams[k] for k in joins], np.array(equations)) for joins, equations in by_streams.items() if joins]
