"""A model's `warn`, `fail` and `refuse` statements, at a point."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, joined
from flowsheet.compiler.flatten.annotations import Watch
from flowsheet.diagnostics import Message
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph
from flowsheet.system.flat_model import System
from flowsheet.system.plant import Part


class Checks:
    """The `fail` checks of the models in one unit, or in all, that guess for themselves and so can try again."""

    def __init__(self, system: System, unit: int | None = None) -> None:
        self._system, graph = system, system.graph
        self._watched: list[tuple[Watch, Ints]] = []
        for watch in system.marks.watches:
            frame = watch.frame
            rows = (
                np.arange(frame.size)
                if unit is None
                else np.flatnonzero(system.plant.unit_of(frame.group, frame.instances) == unit)
            )
            if watch.check.kind == "fail" and len(rows) and len(self._own_guesses(watch, rows[:1])):
                self._watched.append((watch, rows))
        slots = joined([watch.slots[rows] for watch, rows in self._watched])
        self._evaluator = evaluator_for(graph, slots)

    def suspects(self, values: Floats) -> Ints:
        """The variables to guess again."""
        self._evaluator.evaluate(values)
        return joined([self._own_guesses(watch, rows[values[watch.slots[rows]] == 1]) for watch, rows in self._watched])

    def _own_guesses(self, watch: Watch, rows: Ints) -> Ints:
        parts = (Part(watch.frame.group, instance) for instance in np.unique(watch.frame.instances[rows]).tolist())
        slots = joined([slots for part in parts for slots in part.variables().values()])
        return slots[self._system.start.guesses_itself[slots]]


def evaluator_for(graph: Graph, slots: Ints) -> Evaluator:
    return Evaluator(graph, _nodes_for(graph, slots))


def _nodes_for(graph: Graph, slots: Ints) -> Ints:
    return np.union1d(slots[graph.is_node[slots]], graph.nodes_behind(slots, graph.is_node))


def is_doomed(system: System, values: Floats, unit: int, unknowns: Ints) -> bool:
    """Whether one of a unit's `fail` checks holds whatever its unknowns may be."""
    graph, watches = system.graph, [watch for watch in system.marks.watches if watch.check.kind == "fail"]
    slots = joined(
        [watch.slots[system.plant.unit_of(watch.frame.group, watch.frame.instances) == unit] for watch in watches]
    )
    nodes = _nodes_for(graph, slots)
    slots = np.setdiff1d(slots, np.r_[unknowns, nodes[graph.moved_by(unknowns, nodes)]])
    evaluator_for(graph, slots).evaluate(values)
    return bool((values[slots] == 1).any())


def any_holds(system: System, values: Floats, kind: str) -> bool:
    slots = joined([watch.slots for watch in system.marks.watches if watch.check.kind == kind])
    evaluator_for(system.graph, slots).evaluate(values)
    return bool((values[slots] == 1).any())


def messages_at(
    system: System, values: Floats, kinds: tuple[str, ...], units: Ints | None = None, among: Flags | None = None
) -> Iterator[Message]:
    """From the checks of those kinds, units and slots whose conditions hold. Every let must have been evaluated."""
    met = []
    for watch in system.marks.watches:
        rows = watch.rows_met(values) if watch.check.kind in kinds else watch.slots[:0]
        if units is not None:
            rows = rows[np.isin(system.plant.unit_of(watch.frame.group, watch.frame.instances[rows]), units)]
        met.append((watch, rows if among is None else rows[among[watch.slots[rows]]]))
    return system.marks.messages(met, values)
