"""A model's `warn`, `fail` and `refuse` statements, at a point."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, by_value, joined
from flowsheet.diagnostics import Message
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph
from flowsheet.system.annotations import Assertion, assertion_messages
from flowsheet.system.flat_model import System
from flowsheet.system.plant import ModelInstance


class Checks:
    """The `fail` checks that a solve can act on: those of models with a `retry`, or with guesses of their own."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._failures = [
            (assertion, np.arange(len(assertion.slots)))
            for assertion in system.annotations.assertions
            if assertion.kind == "fail" and len(assertion.slots)
        ]
        self._is_whole, self._acts = True, dict[tuple[int, bool], bool]()

    def of_units(self, units: Iterable[int]) -> Checks:
        """Those of some units.

        A model with a `retry` and no guess of its own, such as a column's stage, is acted on only for the whole plant,
        because the passes round a recycle need not be held up by it.
        """
        part, rows = object.__new__(Checks), defaultdict[int, list[Ints]](list)
        for unit in units:
            for k, own in self._by_unit.get(unit, ()):
                rows[k].append(own)
        part._system, part._is_whole, part._acts = self._system, False, self._acts
        part._failures = [(self._failures[k][0], joined(own)) for k, own in rows.items()]
        return part

    @cached_property
    def _by_unit(self) -> dict[int, list[tuple[int, Ints]]]:
        found = defaultdict(list)
        for k, (assertion, _) in enumerate(self._failures):
            for unit, rows in by_value(self._system.plant.unit_of(assertion.copies.group, assertion.copies.instances)):
                found[unit].append((k, rows))
        return found

    @cached_property
    def _checked(self) -> list[tuple[Assertion, Ints]]:
        def is_acted_on(assertion: Assertion, rows: Ints) -> bool:
            if (key := (id(assertion.copies.group), self._is_whole)) not in self._acts:
                self._acts[key] = len(self._restartable(assertion, rows[:1])) > 0
            return self._acts[key]

        return [check for check in self._failures if is_acted_on(*check)]

    @cached_property
    def _slots(self) -> Ints:
        return joined([assertion.slots[rows] for assertion, rows in self._checked])

    @cached_property
    def _evaluator(self) -> Evaluator:
        return evaluator_for(self._system.graph, self._slots)

    def __len__(self) -> int:
        return len(self._checked)

    @cached_property
    def with_retry(self) -> Ints:
        """The slots of the checks whose models say where to go on from, as a stream does when it is unstable."""
        has_retry = self._system.start.has_retry
        return joined(
            [
                assertion.slots[rows]
                for assertion, rows in self._checked
                if has_retry(self._restartable(assertion, rows[:1])).any()
            ]
        )

    def failing(self, table: Floats) -> Flags:
        """For each column of values, whether any check holds."""
        self._evaluator.evaluate_table(table)
        return (table[self._slots] == 1).any(axis=0)

    def suspects(self, values: Floats) -> Ints:
        """The variables to start afresh, which are those of the models whose checks hold."""
        self._evaluator.evaluate(values)
        met = ((assertion, rows[values[assertion.slots[rows]] == 1]) for assertion, rows in self._checked)
        return joined([self._restartable(assertion, rows) for assertion, rows in met if len(rows)])

    def are_doomed(self, values: Floats, unknowns: Ints) -> bool:
        """Whether any `fail` check holds whatever these unknowns may be, even one that cannot be acted on."""
        graph, slots = self._system.graph, joined([assertion.slots[rows] for assertion, rows in self._failures])
        nodes = _nodes_for(graph, slots)
        slots = np.setdiff1d(slots, np.r_[unknowns, nodes[graph.moved_by(unknowns, nodes)]])
        evaluator_for(graph, slots).evaluate(values)
        return bool((values[slots] == 1).any())

    def _restartable(self, assertion: Assertion, rows: Ints) -> Ints:
        parts = (
            ModelInstance(assertion.copies.group, instance)
            for instance in np.unique(assertion.copies.instances[rows]).tolist()
        )
        slots = joined([slots for part in parts for slots in part.variables().values()])
        start = self._system.start
        is_restartable = start.guesses_itself[slots] | start.has_retry(slots)
        return slots[is_restartable & (self._is_whole or start.guesses_itself[slots].any())]


def evaluator_for(graph: Graph, slots: Ints) -> Evaluator:
    return Evaluator(graph, _nodes_for(graph, slots))


def _nodes_for(graph: Graph, slots: Ints) -> Ints:
    return np.union1d(slots[graph.is_node[slots]], graph.nodes_behind(slots, graph.is_node))


def any_holds(system: System, values: Floats, kind: str) -> bool:
    slots = joined([assertion.slots for assertion in system.annotations.assertions if assertion.kind == kind])
    evaluator_for(system.graph, slots).evaluate(values)
    return bool((values[slots] == 1).any())


def messages_at(
    system: System, values: Floats, kinds: tuple[str, ...], units: Ints | None = None, among: Flags | None = None
) -> Iterator[Message]:
    """From the checks of those kinds, units and slots whose conditions hold. Every let must have been evaluated."""
    met = []
    for assertion in system.annotations.assertions:
        rows = assertion.rows_met(values) if assertion.kind in kinds else assertion.slots[:0]
        if units is not None:
            rows = rows[np.isin(system.plant.unit_of(assertion.copies.group, assertion.copies.instances[rows]), units)]
        met.append((assertion, rows if among is None else rows[among[assertion.slots[rows]]]))
    return assertion_messages(met, values)
