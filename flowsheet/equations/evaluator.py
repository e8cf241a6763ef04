"""Evaluates some of a graph's nodes in place, with their derivatives.

Rows of one template at one level are a batch, which NumPy evaluates in one call. Derivatives need no order, so
they take one call for each template. Where batches are short, as in a
small block or a long chain, the same templates run on plain floats instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from flowsheet.arrays import Floats, Ints, firsts, joined, positions_in, runs
from flowsheet.equations.error_bounds import Measured, measure
from flowsheet.equations.graph import Graph, Rows
from flowsheet.equations.templates import VARIABLE, Kernel, Template, template_of
from flowsheet.structure.levels import levels_of_edges

# NumPy's overhead for a batch is about what this many rows cost on plain floats.
MIN_ROWS_PER_BATCH = 10
# Up to this many nodes times slots, a dense product costs less than the overhead of a sparse one.
MAX_DENSE_CHAIN_RULE = 10_000
_LINEAR = template_of(VARIABLE)

PlainRow = tuple[int, float, Template, tuple[int, ...]]
# A list of floats, or a memory view of an array of them.
PlainValues = Any


class Batch(NamedTuple):
    """Rows of one template, which are evaluated in one call. `arguments` has the slots of each argument."""

    template: Template
    rows: slice
    arguments: tuple[Ints, ...]


class _TemplateRows(NamedTuple):
    """All the rows of one template, in the order of their levels. `arguments` is indexed by argument and row."""

    template: Template
    weight: Floats
    arguments: Ints


class Level(NamedTuple):
    """Nodes that do not read one another, and so can be evaluated together."""

    nodes: slice
    rows: slice
    node_of_row: Ints
    batches: list[Batch]


class _TableLevel(NamedTuple):
    """A level, for a table. Each batch is a kernel, its rows and its arguments, and `sums` adds up the weighted rows."""

    nodes: Ints
    rows: slice
    batches: list[tuple[Callable[..., Any], slice, Ints]]
    sums: Callable[[Floats], Any]


class Evaluator:
    """Computes some nodes from their rows, each after the nodes that it reads. A node with no row is zero.

    The caller may pass `levels` that put each node above those that it reads, which saves finding them.
    """

    def __init__(self, graph: Graph, nodes: Ints, rows: Rows | None = None, levels: Ints | None = None) -> None:
        self._graph = graph
        if levels is None:
            levels = graph.levels[nodes] if rows is None else _levels(graph, nodes, rows)
        rows = graph.rows_of(nodes) if rows is None else rows
        self._node_order = levels.argsort(kind="stable")
        self.nodes, self._levels = nodes[self._node_order], levels[self._node_order]
        node_of_row = positions_in(self.nodes, rows.target)
        batch_of_row = self._levels[node_of_row] * len(graph.templates) + rows.template
        order = batch_of_row.argsort(kind="stable")
        # What is seldom read is kept as narrow as the graph's own indices, to save memory.
        self._rows, narrow = rows.take(order), graph.arguments.dtype
        self._row_order, self._node_of_row = order.astype(narrow), node_of_row[order].astype(narrow)
        self._batch_starts = firsts(batch_of_row[order])
        # On plain floats a procedure would be run once for each case.
        calls = graph.is_procedure[self._rows.template]
        shares_calls = np.count_nonzero(calls) > np.count_nonzero(calls[self._batch_starts])
        self._plain = len(order) < MIN_ROWS_PER_BATCH * len(self._batch_starts) and not shares_calls

    def for_isomorphic(self, nodes: Ints) -> Evaluator:
        """An evaluator for other nodes that reuses this one's plan.

        Their rows must have the same templates, one for one, and read one another in the same way.
        """
        other = copy(self)
        other.nodes, other._rows = nodes[self._node_order], self._graph.rows_of(nodes).take(self._row_order)
        other.derivative_count, other._template_order = self.derivative_count, self._template_order
        for name in (
            "_plain_rows",
            "_level_matrices",
            "_dense_places",
            "_by_template",
            "_plan",
            "_table_plan",
        ):
            vars(other).pop(name, None)
        return other

    @cached_property
    def derivative_count(self) -> int:
        counts = np.bincount(self._rows.template)
        return sum(int(counts[k]) * sum(self._graph.templates[k].varies) for k in counts.nonzero()[0].tolist())

    def pattern(self) -> tuple[Ints, Ints]:
        """For each entry of `gradient`: the position of its node in `nodes`, and the slot it is taken by."""
        if self._plain:
            row, slot = self._graph.reads(self._rows)
            return self._node_of_row[row], slot
        (order, cuts), nodes, slots = self._template_order, list[Ints](), list[Ints]()
        for (template, _, arguments), own in zip(self._by_template.values(), cuts, strict=True):
            slots += compress(arguments, template.varies)
            nodes += [self._node_of_row[order[own]]] * sum(template.varies)
        return joined(nodes), joined(slots)

    def evaluate(self, values: Floats) -> None:
        if not self._plain:
            with np.errstate(all="ignore"):
                return self._evaluate_batches(values)
        values[self.nodes] = 0.0
        evaluate_plain(self._plain_rows, values.data)

    def evaluate_up_to(self, values: Floats, levels: list[int]) -> Iterator[None]:
        """As `evaluate`, but it pauses after each of these ascending levels, so that the caller can change what it gave."""
        node_cuts = self._levels.searchsorted(levels, side="right")
        if self._plain:
            row_cuts = self._levels[self._node_of_row].searchsorted(levels, side="right")
            values[self.nodes] = 0.0
            for start, stop in pairwise([0, *row_cuts.tolist()]):
                evaluate_plain(self._plain_rows[start:stop], values.data)
                yield
        else:
            for start, stop in pairwise([0, *firsts(self._levels).searchsorted(node_cuts).tolist()]):
                with np.errstate(all="ignore"):
                    self._evaluate_batches(values, slice(start, stop))
                yield

    def evaluate_table(self, table: Floats) -> None:
        """As `evaluate`, for values that have a row for each slot and a column for each case."""
        parts = np.empty((len(self._rows.target), table.shape[1]))
        with np.errstate(all="ignore"):
            for nodes, own, batches, sums in self._table_plan:
                for kernel, rows, arguments in batches:
                    parts[rows] = kernel(table.take(arguments, axis=0), *range(len(arguments)))
                table[nodes] = sums(parts[own])

    @cached_property
    def _table_plan(self) -> list[_TableLevel]:
        found = []
        for level in self._plan:
            nodes, weight = self.nodes[level.nodes], self._rows.weight[level.rows]
            batches = [(template.value.vector, rows, np.array(slots)) for template, rows, slots in level.batches]
            if len(weight) == len(nodes) and np.bincount(level.node_of_row, minlength=len(nodes)).all():
                nodes, sums = nodes[level.node_of_row], weight[:, None].__mul__
            else:
                entries = weight, (level.node_of_row, np.arange(len(weight)))
                sums = sparse.csr_array(entries, shape=(len(nodes), len(weight))).__matmul__
            found.append(_TableLevel(nodes, level.rows, batches, sums))
        return found

    def gradient(self, values: Floats) -> Floats:
        """Each row's partial derivatives, at values that `evaluate` has completed."""
        if not self._plain:
            with np.errstate(all="ignore"):
                return self._gradient_batches(values)
        return np.array(gradient_plain(self._plain_rows, values.data), float)

    def propagate(self, derivatives: Floats, changes: Floats) -> None:
        """The forward chain rule: fills in how the nodes change, given how all the other slots do.

        `derivatives` come from `gradient`. `changes` has a row for each slot, and may have a column for each direction.
        """
        count, size = len(self.nodes), len(changes)
        if count * size <= MAX_DENSE_CHAIN_RULE:
            dense, first = np.bincount(self._dense_places, derivatives, count * size).reshape(count, size), 0
            for nodes, _, _ in self._level_matrices:
                changes[nodes] = dense[first : (first := first + len(nodes))] @ changes
            if math.isfinite(changes.sum()):
                return
        for nodes, entries, matrix in self._level_matrices:
            matrix.data = derivatives[entries]
            found = matrix @ changes
            if np.isnan(found).any():
                # A slot that does not change, or is in a branch that is not taken, contributes zero, even where its
                # derivative is NaN.
                change = changes[matrix.indices].T
                products = np.where((matrix.data == 0) | (change == 0), 0.0, matrix.data * change).T
                found[:] = 0
                np.add.at(found, np.repeat(np.arange(len(nodes)), np.diff(matrix.indptr)), products)
            changes[nodes] = found

    def propagate_back(self, derivatives: Floats, weights: Floats) -> Floats:
        """The reverse chain rule: the derivative of `weights @ values` by each slot. `derivatives` must be finite."""
        adjoint = weights.copy()
        for nodes, entries, matrix in reversed(self._level_matrices):
            matrix.data = derivatives[entries]
            adjoint += matrix.T @ adjoint[nodes]
        return adjoint

    @cached_property
    def _dense_places(self) -> Ints:
        node, slot = self.pattern()
        return node.astype(np.intp) * self._graph.size + slot

    @cached_property
    def _level_matrices(self) -> list[tuple[Ints, Ints, sparse.csr_array]]:
        """For each level: its nodes, its entries of `gradient`, and a matrix of nodes by slots to hold those."""
        node, slot = self.pattern()
        order, found = np.argsort(node, kind="stable"), []
        starts = np.r_[0, np.cumsum(np.bincount(node, minlength=len(self.nodes)))]
        for first, last in pairwise([*firsts(self._levels), len(self.nodes)]):
            entries = order[starts[first] : starts[last]]
            parts = np.zeros(len(entries)), slot[entries], starts[first : last + 1] - starts[first]
            found.append((self.nodes[first:last], entries, sparse.csr_array(parts, (last - first, self._graph.size))))
        return found

    def magnitudes(self, values: Floats) -> tuple[Floats, Floats]:
        """Each node's size and rounding error, at values that `evaluate` has completed."""
        # Only the places of the nodes, and of the slots that they read, are ever touched.
        sizes, roundings = np.empty(len(values)), np.empty(len(values))
        for own in self._by_template.values():
            read = own.arguments[list(own.template.varies)]
            sizes[read] = roundings[read] = np.abs(values[read])

        def measured(slots: Ints, varies: bool) -> Measured:
            value = values[slots]
            return Measured(value, sizes[slots], roundings[slots]) if varies else Measured(value, *[np.abs(value)] * 2)

        parts = np.empty((2, len(self._rows.target)))
        with np.errstate(all="ignore"):
            for level in self._plan:
                for template, rows, arguments in level.batches:
                    _, parts[0, rows], parts[1, rows] = measure(
                        template.shape, map(measured, arguments, template.varies)
                    )
                nodes, weighted = self.nodes[level.nodes], parts[:, level.rows] * np.abs(self._rows.weight[level.rows])
                sizes[nodes], roundings[nodes] = (np.bincount(level.node_of_row, part, len(nodes)) for part in weighted)
        return sizes[self.nodes], roundings[self.nodes]

    def saturates(self, values: Floats) -> bool:
        try:
            with np.errstate(all="ignore", under="raise", over="raise"):
                self._evaluate_batches(values)
                self._gradient_batches(values)
        except FloatingPointError:
            return True
        return False

    def _evaluate_batches(self, values: Floats, levels: slice = slice(None)) -> None:
        parts = np.empty(len(self._rows.target))
        for level in self._plan[levels]:
            for template, rows, arguments in level.batches:
                parts[rows] = template.value.vector(values, *arguments)
            nodes = self.nodes[level.nodes]
            weighted = parts[level.rows] * self._rows.weight[level.rows]
            values[nodes] = np.bincount(level.node_of_row, weighted, len(nodes))

    def _gradient_batches(self, values: Floats) -> Floats:
        entries, start = np.empty(self.derivative_count), 0
        for template, weight, arguments in self._by_template.values():
            for derivative in template.gradient.vector(values, *arguments):
                np.multiply(weight, derivative, out=entries[start : (start := start + len(weight))])
        return entries

    @cached_property
    def _template_order(self) -> tuple[Ints, list[slice]]:
        """The rows sorted by template, and where each template's stand."""
        templates = self._rows.template
        # Short keys are sorted in linear time.
        order = (templates.astype(np.uint16) if len(self._graph.templates) < 2**16 else templates).argsort(
            kind="stable"
        )
        return order.astype(self._row_order.dtype), [
            slice(*ends) for ends in pairwise([*firsts(templates[order]).tolist(), len(order)])
        ]

    @cached_property
    def _by_template(self) -> dict[int, _TemplateRows]:
        graph, rows, (order, cuts), found = self._graph, self._rows, self._template_order, {}
        first, weight = rows.first[order], rows.weight[order]
        for own in cuts:
            number = int(rows.template[order[own.start]])
            places = first[own] + np.arange(graph.arity[number])[:, None]
            # NumPy would widen narrow indices at every use.
            found[number] = _TemplateRows(graph.templates[number], weight[own], graph.arguments[places].astype(np.intp))
        return found

    @cached_property
    def _plan(self) -> list[Level]:
        node_cuts = np.append(firsts(self._levels), len(self.nodes))
        row_cuts = np.append(0, np.bincount(self._node_of_row, minlength=len(self.nodes)).cumsum())[node_cuts]
        batch_cuts = np.searchsorted(self._batch_starts, row_cuts).tolist()
        batches, taken = [], dict.fromkeys(self._by_template, 0)
        ends = pairwise([*self._batch_starts.tolist(), len(self._node_of_row)])
        for number, (start, stop) in zip(self._rows.template[self._batch_starts].tolist(), ends, strict=True):
            template, _, arguments = self._by_template[number]
            own = slice(taken[number], taken[number] + stop - start)
            batches.append(Batch(template, slice(start, stop), tuple(arguments[:, own])))
            taken[number] = own.stop
        cuts = zip(pairwise(node_cuts.tolist()), pairwise(row_cuts.tolist()), pairwise(batch_cuts), strict=True)
        return [
            Level(
                slice(*nodes), slice(*rows), self._node_of_row[slice(*rows)] - np.intp(nodes[0]), batches[slice(*which)]
            )
            for nodes, rows, which in cuts
        ]

    @cached_property
    def _plain_rows(self) -> list[PlainRow]:
        """They index the value vector itself, through a memory view, which gives plain floats."""
        graph, rows = self._graph, self._rows
        return _plain(graph, rows, rows.target, graph.arguments[runs(rows.first, graph.arity[rows.template])])


def plain_rows(graph: Graph, first_slots: Ints, rows: Rows) -> tuple[Ints, list[PlainRow]]:
    """The slots that the rows touch, `first_slots` first, and the rows in terms of a list of those slots' values."""
    read = graph.arguments[runs(rows.first, graph.arity[rows.template])]
    slots = np.concatenate([first_slots, np.unique(read[positions_in(first_slots, read) < 0])])
    return slots, _plain(graph, rows, positions_in(slots, rows.target), positions_in(slots, read))


def _plain(graph: Graph, rows: Rows, targets: Ints, arguments: Ints) -> list[PlainRow]:
    flat, ends = tuple(arguments.tolist()), graph.arity[rows.template].cumsum().tolist()
    templates, own = map(graph.templates.__getitem__, rows.template.tolist()), map(slice, [0, *ends], ends)
    return list(zip(targets.tolist(), rows.weight.tolist(), templates, map(flat.__getitem__, own), strict=True))


def evaluate_plain(rows: list[PlainRow], local: PlainValues) -> None:
    for target, weight, template, arguments in rows:
        if template is _LINEAR:
            local[target] += weight * local[arguments[0]]
            continue
        try:
            local[target] += weight * template.value.scalar(local, *arguments)
        except (ArithmeticError, ValueError):
            local[target] += weight * _without_raising(template.value, local, arguments)


def gradient_plain(rows: list[PlainRow], local: PlainValues) -> list[float]:
    entries = []
    for _, weight, template, arguments in rows:
        if template is _LINEAR:
            entries.append(weight)
            continue
        try:
            derivatives = template.gradient.scalar(local, *arguments)
        except (ArithmeticError, ValueError):
            derivatives = _without_raising(template.gradient, local, arguments)
        for derivative in derivatives:
            entries.append(weight * derivative)
    return entries


def _without_raising(kernel: Kernel, local: PlainValues, arguments: tuple[int, ...]) -> Any:
    """Evaluates a row on which plain floats raised an exception.

    Python raises where NumPy gives NaN or infinity, even in a branch that is not taken.
    """
    with np.errstate(all="ignore"):
        return np.array(kernel.vector({k: np.float64(local[k]) for k in arguments}, *arguments), float).tolist()


def _levels(graph: Graph, nodes: Ints, rows: Rows) -> Ints:
    row, slot = graph.reads(rows)
    reader, read = positions_in(nodes, rows.target)[row], positions_in(nodes, slot)
    return levels_of_edges(reader[read >= 0], read[read >= 0], len(nodes))
