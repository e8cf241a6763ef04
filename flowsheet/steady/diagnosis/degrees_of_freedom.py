"""Whether a model has as many equations as unknowns in every part, by the Dulmage-Mendelsohn decomposition."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.diagnosis.closed_circuits import redundant_balances
from flowsheet.structure.partition import dulmage_mendelsohn
from flowsheet.system.flat_model import System


class IrregularPart(NamedTuple):
    """One part of a system that is not regular, and the equations or unknowns that one matching leaves over."""

    equations: Ints
    unknowns: Ints
    unmatched: Ints

    @property
    def excess(self) -> int:
        return len(self.unmatched)


class DegreesOfFreedom:
    """`over` is the overdetermined part and `under` the underdetermined one. Both are empty in a regular model."""

    def __init__(self, system: System) -> None:
        self.system = system
        circuits, notes = redundant_balances(system)
        self.notes = [*system.warnings, *notes]
        # A circuit's last balance also makes its fractions sum to one, so it stays unless every fraction is given.
        self._decompose(joined([balances[:-1] for balances in circuits]))
        if len(self.over.equations) and np.isin(self.over.equations, system.plant.balances).all():
            self._decompose(joined([b if b[-1] in self.over.equations else b[:-1] for b in circuits]))

    def _decompose(self, aside: Ints) -> None:
        system = self.system
        self.decomposition = Decomposition(
            system.graph, np.setdiff1d(system.equations, aside, assume_unique=True), system.unknowns
        )
        nothing = IrregularPart(*[system.equations[:0]] * 3)
        self.over, self.under = (
            (nothing, nothing) if self.decomposition.is_regular else _irregular_parts(self.decomposition)
        )


def _irregular_parts(decomposition: Decomposition) -> tuple[IrregularPart, IrregularPart]:
    """The overdetermined part and the underdetermined part."""
    partition = dulmage_mendelsohn(decomposition.incidence, decomposition.matching)
    lets, equations, unknowns = decomposition.whole

    def among(slots: Ints, indices: Ints) -> Ints:
        return slots[indices[indices >= len(lets)] - len(lets)]

    over, under, graph = partition.overdetermined, partition.underdetermined, decomposition.graph
    too_many, too_few = among(equations, over.rows), among(unknowns, under.columns)
    # A let can lie between a part and the rest. To the user a let is only a formula, so each part takes in what lies
    # beyond it.
    held = np.setdiff1d(unknowns[graph.upstream_of(too_many)[unknowns]], too_few)
    holding = np.setdiff1d(equations[graph.downstream_of(too_few)[equations]], too_many)
    return (
        IrregularPart(too_many, held, among(equations, partition.unmatched_rows)),
        IrregularPart(holding, too_few, among(unknowns, partition.unmatched_columns)),
    )
