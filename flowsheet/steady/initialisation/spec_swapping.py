"""Which of a unit's variables to solve for when it stands alone, its inlets known.

A design specification leaves one unit with too many values given and another with too few. The cheapest full matching
of the unit's equations mends that: it releases a fixed variable or drops an equation here, and holds a usual
specification at its guess there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.steady.block_triangular import Block, incidence_of
from flowsheet.structure.incidence import Incidence
from flowsheet.structure.matching import maximum_transversal
from flowsheet.system.flat_model import System

FEW_ROWS = 2000
# What it costs to solve for a variable, or to leave an equation out. An earlier usual variable costs a little more.
_FREE, _ADOPTED, _UNUSUAL_SPECIFICATION = 1.0, 3.0, 4.0
_FREE_USUAL, _FIXED_USUAL, _ASKED_ABOUT, _EQUATION = 8.0, 16.0, 20.0, 100.0
# Added to a specification that is kept, so that it outranks a usual one that is not given.
_KEPT = 8.0


class Choice(NamedTuple):
    equations: Ints
    unknowns: Ints


class Swaps:
    def __init__(self, system: System) -> None:
        self._system, size = system, len(system.start.values)
        rank = np.full(size, np.nan)
        slots = np.concatenate([np.zeros(0, np.intp), *system.annotations.usual])
        rank[slots[::-1]] = np.linspace(0, 1, len(slots))
        is_usual = ~np.isnan(rank)
        self.is_specification = np.zeros(size, bool)
        self._cost = np.full(size, np.inf)
        self._cost[system.unknowns] = np.where(is_usual, _FREE_USUAL + rank, _FREE)[system.unknowns]
        self._cost[system.equations] = _EQUATION
        for fixed, span in system.start.fixed:
            member = system.names.member(int(fixed[0]))
            if not span.source.shipped and member.uses_variable:
                is_inlet = member.group.owner is not None and member.group.owner.direction == "in"
                usual_cost = (_ASKED_ABOUT if member.is_asked else _FIXED_USUAL) + np.nan_to_num(rank[fixed])
                self._cost[fixed] = np.where(is_usual[fixed] | is_inlet, usual_cost, _UNUSUAL_SPECIFICATION)
                self.is_specification[fixed] = True
        for equations, statement in system.plant.statements:
            if statement.fixes and statement.fixes[0].slots is not None and not statement.span.source.shipped:
                fixed = statement.fixes[0].slots[statement.fixes[1]]
                self._cost[equations] = np.where(is_usual[fixed], _FIXED_USUAL + rank[fixed], _UNUSUAL_SPECIFICATION)
                self._cost[fixed[np.isfinite(self._cost[fixed])]] = _FREE

    def adopt(self, equations: Ints) -> None:
        """Takes these for specifications, which a unit leaves out before any that is plainly its own."""
        self._cost[equations] = _ADOPTED

    def choose(self, equations: Ints, variables: Ints, kept: Ints | None = None) -> Choice:
        """An unusual specification that is not `kept` gives way to a usual one, even where the unit could meet it."""
        if len(equations) == 0:
            return Choice(equations, equations)
        graph = self._system.graph
        lets = graph.nodes_behind(equations, graph.is_node)
        incidence = incidence_of(graph, Block(lets, equations, variables)).matrix
        costs = np.r_[np.full(len(lets), _FREE), self._costs(np.r_[variables, equations], kept)]
        left_out = sparse.eye_array(incidence.shape[0], len(equations), k=-len(lets))
        is_matched = _cheapest_columns(sparse.hstack([incidence, left_out], format="csr"), costs)
        _, solved_for, dropped = np.split(is_matched, [len(lets), len(lets) + len(variables)])
        return Choice(equations[~dropped], variables[solved_for])

    def estimated(self, unknowns: Ints, released: Ints) -> Ints:
        """The first usual specification among the unknowns whose guess is made of the released ones, if any is."""
        guesses, costs = self._system.start.guesses, self._cost[unknowns]
        if guesses is None or len(released) == 0:
            return unknowns[:0]
        is_usual = (costs >= _FREE_USUAL) & ~self.is_specification[unknowns]
        ranked = unknowns[is_usual][np.argsort(-costs[is_usual])].tolist()
        return np.array([slot for slot in ranked if guesses.reads(slot, released)][:1], np.intp)

    def _costs(self, slots: Ints, kept: Ints | None) -> Floats:
        costs = self._cost[slots]
        if kept is not None:
            costs = costs + _KEPT * (np.isin(costs, (_ADOPTED, _UNUSUAL_SPECIFICATION)) & np.isin(slots, kept))
        # Whole numbers, on which the matching is exact.
        return np.round(1024 * costs)


def _cheapest_columns(edges: sparse.csr_array, costs: Floats) -> Flags:
    """Those of the cheapest matching of every row."""
    # The search is quadratic, and needless where there is a matching on columns that are all cheaper than the rest.
    count = edges.shape[0]
    is_matched = costs <= np.partition(costs, count - 1)[count - 1]
    if is_matched.sum() == count > FEW_ROWS and (maximum_transversal(Incidence(edges[:, is_matched])) >= 0).all():
        return is_matched
    weighted = sparse.csr_array(edges @ sparse.diags_array(costs))
    weighted.indices, weighted.indptr = weighted.indices.astype(np.int32), weighted.indptr.astype(np.int32)
    is_matched[:] = False
    is_matched[min_weight_full_bipartite_matching(weighted)[1]] = True
    return is_matched
