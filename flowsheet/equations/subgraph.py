"""Part of a graph as a function of some of its slots, for a procedure to call on many cases at once."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph
from flowsheet.equations.replication import Replication
from flowsheet.equations.tape import Chunk

_MAX_REPLICATIONS = 8


class Subgraph:
    """Evaluates some slots from others, with the constants in `values`.

    Its inputs and outputs have a row for each slot and a column for each case.
    """

    def __init__(self, graph: Graph, values: Floats, inputs: Ints, outputs: Ints) -> None:
        chunks = graph.chunks(graph.nodes_needed_for(outputs))
        read = [np.asarray(slots) for chunk in chunks for slots in (chunk.targets, *chunk.arguments)]
        slots = np.unique(joined([inputs, outputs, *read]))
        own = slots.searchsorted
        self._graph = Graph(
            len(slots), [Chunk(c.template, own(c.targets), c.weight, tuple(map(own, c.arguments))) for c in chunks]
        )
        self._inputs, self._outputs = own(inputs), own(outputs)
        self._constants = np.setdiff1d(np.flatnonzero(~self._graph.is_node), self._inputs)
        self._constant_values = values[slots[self._constants], None]

    def __call__(self, inputs: Floats) -> Floats:
        return self._table(inputs)[self._outputs]

    def jacobian(self, inputs: Floats, columns: Ints) -> Floats:
        """The derivatives by the inputs in `columns`, indexed by output, input and case."""
        table = self._table(inputs)
        evaluator, changes = self._replicated(table.shape[1]), np.zeros((*table.shape, len(columns)))
        changes[self._inputs[columns], :, np.arange(len(columns))] = 1
        evaluator.propagate(evaluator.gradient(table.ravel()), changes.reshape(table.size, -1))
        return changes[self._outputs].transpose(0, 2, 1)

    def _table(self, inputs: Floats) -> Floats:
        table = np.empty((self._graph.size, inputs.shape[1]))
        table[self._constants], table[self._inputs] = self._constant_values, inputs
        self._evaluator.evaluate_table(table)
        return table

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._graph, np.flatnonzero(self._graph.is_node))

    def _replicated(self, count: int) -> Evaluator:
        if count not in self._replications:
            if len(self._replications) >= _MAX_REPLICATIONS:
                self._replications.clear()
            graph = Replication(self._graph, np.arange(self._graph.size), count).graph()
            self._replications[count] = Evaluator(graph, np.flatnonzero(graph.is_node))
        return self._replications[count]

    @cached_property
    def _replications(self) -> dict[int, Evaluator]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_evaluator", "_replications")}


class ProcedureModel(NamedTuple):
    """One instance of a model with a `procedure` statement, from which the procedure is built. It holds slots of `graph`."""

    name: str
    graph: Graph
    values: Floats
    # The procedure's inputs: the model's params that vary, and then whatever else varies that the model reads.
    inputs: Ints
    # The params, the variables and the lets that the procedure asks for, by name.
    named: dict[str, Ints]
    # The procedure's results are the model's variables. Each has bounds, and a slot that holds its guess.
    variables: Ints
    lower: Floats
    upper: Floats
    guesses: Ints
    equations: Ints

    def subgraph(self, inputs: Ints, outputs: Ints) -> Subgraph:
        return Subgraph(self.graph, self.values, inputs, outputs)
