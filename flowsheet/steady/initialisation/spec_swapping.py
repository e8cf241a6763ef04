"""Specification swapping: which of a unit's variables to solve for when it stands alone, with its inlets known.

A design specification leaves one unit with too many values given and another with too few. The least-cost matching of
a unit's equations makes it square. In the first unit it releases a fixed variable or leaves out an equation, and in
the second it holds a standard (`usual`) specification at its guess.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowsheet.arrays import Floats, Ints
from flowsheet.steady.block_triangular import Block, incidence_of
from flowsheet.structure.incidence import Incidence
from flowsheet.structure.matching import cheapest_columns
from flowsheet.system.flat_model import System

# The cost of solving for a variable, or of leaving an equation out. The cheapest is the first to give way.
_FREE = 1.0  # An ordinary unknown.
_BETWEEN_UNITS = 2.0  # An equation between units, which is met only for the plant as a whole.
_ADOPTED = 3.0  # An equation outside the units that reads only one of them and its inlets, such as a recovery.
_UNUSUAL_SPECIFICATION = 4.0  # A design specification, such as a purity.
_FREE_USUAL = 8.0  # A standard specification that is not given. One declared earlier costs up to 1 more.
_FIXED_USUAL = 16.0  # A standard specification that is given, or a given value of an inlet.
_ASKED_ABOUT = 20.0  # The same, if the model's equations depend on whether it is `fixed`.
_ASKED_FRACTION = 22.0  # The same for a fraction, such as the vapour's, which released would soon leave its range.
_EQUATION = 100.0  # One of the unit's own equations.
# Added for a design specification that is to be kept, so that it outranks a standard one that is not given.
_KEPT = 8.0


class SquarePart(NamedTuple):
    """The equations to keep, and as many variables to solve for."""

    equations: Ints
    unknowns: Ints


class SpecificationSwapper:
    """Knows the cost of every swap. `is_specification` marks the variables that the user has fixed."""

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
                asked_cost = np.where(system.start.upper[fixed] == 1, _ASKED_FRACTION, _ASKED_ABOUT)
                is_asked = system.names.is_asked(fixed[0])
                usual_cost = (asked_cost if is_asked else _FIXED_USUAL) + np.nan_to_num(rank[fixed])
                self._cost[fixed] = np.where(is_usual[fixed] | is_inlet, usual_cost, _UNUSUAL_SPECIFICATION)
                self.is_specification[fixed] = True
        for equations, statement in system.plant.statements:
            if statement.fixes and statement.fixes[0].slots is not None and not statement.span.source.shipped:
                fixed = statement.fixes[0].slots[statement.fixes[1]]
                self._cost[equations] = np.where(is_usual[fixed], _FIXED_USUAL + rank[fixed], _UNUSUAL_SPECIFICATION)
                self._cost[fixed[np.isfinite(self._cost[fixed])]] = _FREE

    def adopt(self, equations: Ints, *, is_local: bool) -> None:
        """Treats equations outside the units as specifications, which a unit leaves out before any of its own."""
        self._cost[equations] = _ADOPTED if is_local else _BETWEEN_UNITS

    def choose(self, equations: Ints, variables: Ints, kept: Ints | None = None) -> SquarePart:
        """The cheapest square part. A design specification that is not `kept` gives way to a standard one."""
        if len(equations) == 0:
            return SquarePart(equations, equations)
        graph = self._system.graph
        lets = graph.nodes_behind(equations, graph.is_node)
        incidence = incidence_of(graph, Block(lets, equations, variables)).matrix
        costs = np.round(1024 * np.r_[np.full(len(lets), _FREE), self._costs(np.r_[variables, equations], kept)])
        left_out = sparse.eye_array(incidence.shape[0], len(equations), k=-len(lets))
        is_matched = cheapest_columns(Incidence(sparse.hstack([incidence, left_out], format="csr"), len(lets)), costs)
        assert is_matched is not None, "every equation can be left out"
        _, solved_for, dropped = np.split(is_matched, [len(lets), len(lets) + len(variables)])
        return SquarePart(equations[~dropped], variables[solved_for])

    def held(self, whole: SquarePart, part: SquarePart) -> Ints:
        """The unknowns that a square part does not solve for."""
        return np.setdiff1d(whole.unknowns[~self.is_specification[whole.unknowns]], part.unknowns)

    def last_usual_first(self, slots: Ints) -> Ints:
        return slots[np.argsort(self._cost[slots], kind="stable")]

    def unmet(self, whole: SquarePart, part: SquarePart) -> Ints:
        """The specifications that a square part releases, and the equations that it leaves out."""
        return np.r_[part.unknowns[self.is_specification[part.unknowns]], np.setdiff1d(whole.equations, part.equations)]

    def is_plain(self, equations: Ints, variables: Ints) -> bool:
        """Whether there are as many equations as unknowns, and no design specification among them."""
        is_unusual = np.isin(
            self._cost[np.r_[equations, variables]], (_BETWEEN_UNITS, _ADOPTED, _UNUSUAL_SPECIFICATION)
        )
        return len(equations) == np.count_nonzero(~self.is_specification[variables]) and not is_unusual.any()

    def _costs(self, slots: Ints, kept: Ints | None) -> Floats:
        costs = self._cost[slots]
        if kept is not None:
            costs = costs + _KEPT * (np.isin(costs, (_ADOPTED, _UNUSUAL_SPECIFICATION)) & np.isin(slots, kept))
        return costs
