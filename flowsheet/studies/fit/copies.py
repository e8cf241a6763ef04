"""A copy of a model's equations for each row of data, evaluated and differentiated all at once."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from flowsheet.arrays import Flags, Floats, Ints, positions_in
from flowsheet.diagnostics import input_error
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph
from flowsheet.equations.replication import Replication

MAX_NUMBERS = 20_000_000


class Copies:
    """`table` has a row for each slot that is needed, and a column for each copy. `values` is the same, flat."""

    def __init__(
        self, graph: Graph, wanted: Ints, equations: Ints, unknowns: Ints, parameters: Ints, count: int
    ) -> None:
        tiling, self.count = Replication(graph, np.r_[wanted, equations, unknowns, parameters], count), count
        nodes, self.slots, self.rows, self.flat = tiling.nodes, tiling.slots, tiling.rows, tiling.flat
        if len(self.slots) * count > MAX_NUMBERS:
            text = (
                f"{count:,} rows of this model are too many: at most {MAX_NUMBERS // len(self.slots):,} can be fitted"
            )
            raise input_error(text, hint="average the data, or take a sample")
        self._chunks = tiling.chunks()
        self.evaluator = Evaluator(tiling.graph(self._chunks), self.flat(nodes))
        self.table = np.zeros((len(self.slots), count))
        self.values = self.table.reshape(-1)
        self._parameters, self._equations, self._unknowns = (
            self.rows(parameters),
            self.flat(equations),
            self.flat(unknowns),
        )
        varies = graph.downstream_of(np.r_[unknowns, parameters])
        lets = np.setdiff1d(nodes[varies[nodes]], equations)
        self._lets, self._depth = self.flat(lets), len(np.unique(graph.levels[lets]))
        positions, slots = self.evaluator.pattern
        entries = np.flatnonzero(np.repeat(varies[self.slots], count)[slots])
        self._entries = entries[np.argsort(self.evaluator.nodes[positions[entries]], kind="stable")]
        self._entry_rows = self.evaluator.nodes[positions[self._entries]]
        pointers = np.r_[0, np.cumsum(np.bincount(self._entry_rows, minlength=len(self.values)))]
        self._derivatives = sparse.csr_array(
            (np.zeros(len(entries)), slots[self._entries], pointers), shape=(len(self.values),) * 2
        )
        self._solve: Any = None

    def linearise(self) -> None:
        """At values that have been evaluated. A derivative that is not finite is under a branch not taken, or at an edge."""
        derivatives = self.evaluator.gradient(self.values)[self._entries]
        self._derivatives.data[:] = np.where(np.isfinite(derivatives), derivatives, 0.0)
        if len(self._unknowns):
            self._solve = self._factorise()

    def newton_step(self, ignored: Flags) -> Floats:
        residuals = np.where(ignored, 0.0, self.values[self._equations].reshape(-1, self.count))
        step: Floats = self._solve(np.r_[np.zeros(len(self._lets)), -residuals.reshape(-1)][:, None], "N")
        return step[len(self._lets) :].reshape(-1, self.count)

    def sensitivities(self) -> Floats:
        """The derivative of every one of `values` by each parameter, with the equations kept true."""
        by_row = np.zeros((*self.table.shape, len(self._parameters)))
        by_row[self._parameters, :, np.arange(len(self._parameters))] = 1
        found = seeds = by_row.reshape(len(self.values), -1)
        if len(self._unknowns):
            pushed = (self._derivatives @ seeds)[np.r_[self._lets, self._equations]]
            found[np.r_[self._lets, self._unknowns]] = self._solve(-pushed, "N")
            return found
        for _ in range(self._depth):
            found = self._derivatives @ found
            found += seeds
        return found

    def curvature(self, weights: Floats) -> Floats:
        """The Hessian, by the parameters, of the weighted sum of `values`."""
        tangents, adjoint = self.sensitivities(), weights.copy()
        if len(self._unknowns):
            pulled = self._solve(-weights[np.r_[self._lets, self._unknowns], None], "T")
            adjoint[np.r_[self._lets, self._equations]] = pulled[:, 0]
        else:
            for _ in range(self._depth):
                adjoint = weights + self._derivatives.T @ adjoint
        total = np.zeros((len(self._parameters),) * 2)
        for first, second, factor in self._second_derivatives(adjoint):
            total += (tangents[first] * np.where(np.isfinite(factor), factor, 0.0)[:, None]).T @ tangents[second]
        return total

    def _second_derivatives(self, adjoint: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        for template, targets, weight, arguments in self._chunks:
            varied: list[Any] = [slots for slots, varies in zip(arguments, template.varies, strict=True) if varies]
            if template.arity > 1 or not isinstance(template.shape, str):
                for k, entry in enumerate(template.hessian.vector(self.values, *arguments)):
                    if np.any(entry):
                        yield varied[k // len(varied)], varied[k % len(varied)], adjoint[targets] * weight * entry

    @cached_property
    def _square(self) -> tuple[Ints, Ints, Ints]:
        """The entries that belong to the matrix of the lets and unknowns, and their rows and columns there."""
        rows = positions_in(np.r_[self._lets, self._equations], self._entry_rows)
        columns = positions_in(np.r_[self._lets, self._unknowns], self._derivatives.indices.astype(np.intp))
        kept, diagonal = np.flatnonzero((rows >= 0) & (columns >= 0)), np.arange(len(self._lets) + len(self._unknowns))
        return kept, np.r_[rows[kept], diagonal], np.r_[columns[kept], diagonal]

    def _factorise(self) -> Any:
        from scipy.sparse.linalg import splu

        (kept, rows, columns), order = self._square, len(self._lets) + len(self._unknowns)
        entries = np.r_[self._derivatives.data[kept], np.full(len(self._lets), -1.0), np.zeros(len(self._unknowns))]
        sizes = np.nan_to_num(np.abs(self.values[np.r_[self._lets, self._unknowns]]), posinf=0) + 1e-6
        scale = np.bincount(rows, np.abs(entries) * sizes[columns], order)
        scale = np.where((scale > 1e-300) & np.isfinite(scale), scale, 1.0)
        entries /= scale[rows]
        # One singular copy must not spoil the others, so a second try disturbs the last digits.
        for noise in (0.0, 1e-14):
            disturbed = (
                entries + noise * np.random.default_rng(0).random(len(entries)) * (np.abs(entries) + 1e-50)
                if noise
                else entries
            )
            try:
                factors = splu(sparse.csc_array((disturbed, (rows, columns)), shape=(order, order)))
            except RuntimeError:
                continue
            return lambda b, how, lu=factors: (
                lu.solve(b / scale[:, None]) if how == "N" else lu.solve(b, "T") / scale[:, None]
            )
        return lambda b, _: np.full(b.shape, np.nan)
