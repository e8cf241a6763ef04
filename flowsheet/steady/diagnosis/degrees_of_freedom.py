"""All that can be known of a model without solving it."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.diagnostics import Message
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks.tear_selection import Partition, Tearer
from flowsheet.steady.diagnosis.closed_circuits import redundant_balances
from flowsheet.steady.diagnosis.rank_deficiency import Sampler
from flowsheet.steady.diagnosis.structure_messages import Explainer, dependent
from flowsheet.steady.diagnosis.suggestions import Amend
from flowsheet.steady.naming import Naming
from flowsheet.steady.options import Options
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


class Analysis:
    """With `amend`, proposals can be tried out on the model's text."""

    def __init__(self, system: System, amend: Amend | None = None) -> None:
        self.system, self._amend = system, amend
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
        self.over, self.under = (nothing, nothing) if self.decomposition.is_regular else _surpluses(self.decomposition)

    @cached_property
    def errors(self) -> list[Message]:
        """Why the structure cannot be solved, if it cannot."""
        if self.decomposition.is_regular:
            return []
        explainer = Explainer(self, self._amend)
        return [
            *([explainer.overdetermined(self.over)] if self.over.excess else []),
            *(explainer.underdetermined(self.under) if self.under.excess else []),
        ]

    def dependences(self) -> list[Message]:
        """Equations of a regular structure that are dependent whatever the unknowns may be."""
        found = Sampler(self.system).dependences(self.decomposition)
        return [dependent(dependence, Naming(self.system)) for dependence in found]

    def counts(self) -> dict[str, Any]:
        counts: dict[str, Any] = {
            "equations": len(self.decomposition.whole.equations),
            "unknowns": len(self.system.unknowns),
        }
        if self.decomposition.is_regular:
            sizes = self.decomposition.sizes
            counts |= {"blocks": int(np.count_nonzero(sizes)), "largest_block": int(sizes.max(initial=0))}
        return counts

    def partitions(self, options: Options) -> list[Partition]:
        """How each block would be torn, in solving order."""
        tearer, decomposition = Tearer(self.system.graph, self.system.start.guessed, options), self.decomposition
        blocks = map(decomposition.block, np.flatnonzero(decomposition.sizes > 1).tolist())
        return [partition for block in blocks if (partition := tearer.partition(block))]


def _surpluses(decomposition: Decomposition) -> tuple[IrregularPart, IrregularPart]:
    """The overdetermined part and the underdetermined part."""
    partition = dulmage_mendelsohn(decomposition.incidence, decomposition.matching)
    lets, equations, unknowns = decomposition.whole

    def among(slots: Ints, indices: Ints) -> Ints:
        return slots[indices[indices >= len(lets)] - len(lets)]

    over, under, graph = partition.overdetermined, partition.underdetermined, decomposition.graph
    too_many, too_few = among(equations, over.rows), among(unknowns, under.columns)
    # A let can stand between a part and the rest. The user sees through it, so each part takes in its other side.
    held = np.setdiff1d(unknowns[graph.upstream_of(too_many)[unknowns]], too_few)
    holding = np.setdiff1d(equations[graph.downstream_of(too_few)[equations]], too_many)
    return (
        IrregularPart(too_many, held, among(equations, partition.unmatched_rows)),
        IrregularPart(holding, too_few, among(unknowns, partition.unmatched_columns)),
    )
