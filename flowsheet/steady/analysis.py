"""All that can be known of a model without solving it."""

from __future__ import annotations

from typing import Any

import numpy as np

from flowsheet.compiler.arrays import Ints, joined
from flowsheet.compiler.system import System
from flowsheet.diagnostics import Message, Related
from flowsheet.steady.circuits import redundant_balances
from flowsheet.steady.decomposition import Decomposition
from flowsheet.steady.explanations import MAX_NAMED, Explainer, Surplus, surpluses
from flowsheet.steady.options import Options
from flowsheet.steady.partitioning import Partition, Tearer


class Analysis:
    """`errors` says why the system cannot be solved, if it cannot."""

    def __init__(self, system: System) -> None:
        self.system, self._explainer = system, Explainer(system.names)
        circuits, notes = redundant_balances(system)
        self.notes = [*system.warnings, *notes]
        # A circuit's last balance also makes its fractions sum to one, so it stays unless every fraction is given.
        self._decompose(joined([balances[:-1] for balances in circuits]))
        if len(self.over.equations) and np.isin(self.over.equations, system.plant.balances).all():
            self._decompose(joined([b if b[-1] in self.over.equations else b[:-1] for b in circuits]))
        self.errors: list[Message] = []
        if self.over.excess:
            self.errors.append(self._explainer.overdetermined(self.over, self._fixed_in(self.over)))
        if self.under.excess:
            self.errors.append(self._explainer.underdetermined(self.under))

    def _decompose(self, aside: Ints) -> None:
        system = self.system
        self.decomposition = Decomposition(
            system.graph, np.setdiff1d(system.equations, aside, assume_unique=True), system.unknowns
        )
        nothing = Surplus(system.equations[:0], system.unknowns[:0], 0)
        self.over, self.under = (nothing, nothing) if self.decomposition.is_regular else surpluses(self.decomposition)

    def _fixed_in(self, part: Surplus) -> list[Related]:
        read, names = self.system.graph.upstream_of(part.equations), self.system.names
        return [
            Related(span, f"'{names.variable(slot).names[0]}' is fixed here")
            for slots, span in self.system.start.fixed
            for slot in slots[read[slots]][:1].tolist()
        ][:MAX_NAMED]

    def counts(self) -> dict[str, Any]:
        counts: dict[str, Any] = {
            "equations": len(self.decomposition.whole.equations),
            "unknowns": len(self.system.unknowns),
        }
        if not self.errors:
            sizes = self.decomposition.sizes
            counts |= {"blocks": int(np.count_nonzero(sizes)), "largest_block": int(sizes.max(initial=0))}
        return counts

    def partitions(self, options: Options) -> list[Partition]:
        """How each block would be torn, in solving order."""
        tearer, decomposition = Tearer(self.system.graph, self.system.start.guessed, options), self.decomposition
        blocks = map(decomposition.block, np.flatnonzero(decomposition.sizes > 1).tolist())
        return [partition for block in blocks if (partition := tearer.partition(block))]
