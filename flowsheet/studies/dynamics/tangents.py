"""Some nodes of a model, linearised: their Jacobian with the lets kept in it, and the chain rule through those."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from flowsheet.arrays import Floats, Ints, positions_in
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph
from flowsheet.structure.levels import topological_levels

MAX_DENSE = 120


class Singular(Exception):
    """The equations do not decide their unknowns at this point."""


class Tangents:
    """The `nodes`, as functions of the `inputs`. A tangent has a row for each node, and then for each input."""

    def __init__(self, graph: Graph, nodes: Ints, inputs: Ints) -> None:
        self.evaluator = Evaluator(graph, nodes)
        self.slots, self.count = np.r_[self.evaluator.nodes, inputs], len(nodes)
        row, slot = self.evaluator.pattern
        column = positions_in(self.slots, slot)
        self._kept = np.flatnonzero(column >= 0)
        width = len(self.slots)
        self._places, self._entry = np.unique(row[self._kept] * width + column[self._kept], return_inverse=True)
        self.rows, self.columns = np.divmod(self._places, width)
        derivatives = sparse.csr_array((np.ones(len(self.rows)), (self.rows, self.columns)), shape=(self.count, width))
        self._depth = int(topological_levels(derivatives[:, : self.count]).max(initial=0)) + 1
        self._matrix: Any = derivatives.toarray() if width <= MAX_DENSE else derivatives
        self._entries = self._matrix.reshape(-1) if width <= MAX_DENSE else self._matrix.data
        self._targets = self._places if width <= MAX_DENSE else slice(None)

    def at(self, slots: Ints) -> Ints:
        return positions_in(self.slots, slots)

    def derivatives(self, values: Floats) -> Floats:
        """An entry for each of `rows` and `columns`. An infinite derivative, as of sqrt at zero, is left out."""
        entries = np.bincount(self._entry, self.evaluator.gradient(values)[self._kept], len(self.rows)).astype(float)
        return entries if np.isfinite(entries.sum()) else np.where(np.isfinite(entries), entries, 0.0)

    def push(self, derivatives: Floats, tangent: Floats) -> None:
        """Fills in the nodes' rows from those of the inputs."""
        self._entries[self._targets] = derivatives
        tangent[: self.count] = 0
        for _ in range(self._depth):
            tangent[: self.count] = self._matrix @ tangent


class Square:
    """A Jacobian of equations by unknowns, with a row and a column more for each let, which keeps it sparse.

    The columns of `rates` are added, times a factor, to those of the unknowns at the places `rated`.
    """

    def __init__(self, tangents: Tangents, equations: Ints, unknowns: Ints, rates: Ints, rated: Ints) -> None:
        self._tangents, self.equations, self.unknowns = tangents, tangents.at(equations), tangents.at(unknowns)
        lets = np.setdiff1d(np.arange(tangents.count), self.equations)
        self.size = len(unknowns) + len(lets)
        row, column = np.full((2, len(tangents.slots)), -1)
        row[np.r_[self.equations, lets]] = column[np.r_[self.unknowns, lets]] = np.arange(self.size)
        column[tangents.at(rates)] = rated
        self._kept = np.flatnonzero(column[tangents.columns] >= 0)
        self._is_rate = np.isin(tangents.columns[self._kept], tangents.at(rates))
        keys = column[tangents.columns[self._kept]] * self.size + row[tangents.rows[self._kept]]
        diagonal = np.arange(len(unknowns), self.size) * (self.size + 1)
        places, entry = np.unique(np.r_[keys, diagonal], return_inverse=True)
        self._entry, self._diagonal = entry[: len(keys)], entry[len(keys) :]
        # In the order of a compressed-column matrix.
        self.columns, self.rows = np.divmod(places, self.size or 1)

    def entries(self, derivatives: Floats, factor: float = 0.0) -> Floats:
        kept = derivatives[self._kept]
        entries = np.bincount(self._entry, np.where(self._is_rate, factor * kept, kept), len(self.rows)).astype(float)
        entries[self._diagonal] = -1
        return entries

    def solver(self, derivatives: Floats, factor: float = 0.0) -> Callable[[Floats], Floats]:
        """From changes in the equations to changes in the unknowns. Raises Singular."""
        entries, count = self.entries(derivatives, factor), len(self.unknowns)
        if not count:
            return lambda right: right
        solve: Callable[[Floats], Floats]
        if self.size <= MAX_DENSE:
            matrix = np.zeros((self.size, self.size))
            matrix[self.rows, self.columns] = entries
            factors, pivots, zero_pivot = dgetrf(matrix)
            if zero_pivot:
                raise Singular
            solve = lambda right: dgetrs(factors, pivots, right)[0]  # noqa: E731
        else:
            try:
                solve = splu(sparse.csc_array((entries, (self.rows, self.columns)), shape=(self.size,) * 2)).solve
            except RuntimeError:
                raise Singular from None
        return lambda right: solve(np.concatenate([right, np.zeros((self.size - count, *right.shape[1:]))]))[:count]

    def complete(self, derivatives: Floats, tangent: Floats) -> None:
        """Fills in the unknowns' rows so that the equations go on holding, and then the nodes' rows."""
        tangent[self.unknowns] = 0
        self._tangents.push(derivatives, tangent)
        if tangent[self.equations].any():
            tangent[self.unknowns] = -self.solver(derivatives)(tangent[self.equations])
            self._tangents.push(derivatives, tangent)
