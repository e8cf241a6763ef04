"""All that can be known of a model without solving it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from flowsheet.diagnostics import Message
from flowsheet.steady.blocks.tear_selection import TearSelector, TornBlock
from flowsheet.steady.diagnosis.degrees_of_freedom import DegreesOfFreedom
from flowsheet.steady.diagnosis.rank_deficiency import Sampler
from flowsheet.steady.diagnosis.structure_messages import Explainer, dependent
from flowsheet.steady.diagnosis.suggestions import Amend
from flowsheet.steady.naming import Given, Naming
from flowsheet.steady.options import Options
from flowsheet.system.flat_model import System


class Analysis(DegreesOfFreedom):
    """The structure of a model, its faults and its tears.

    With `amend`, a suggestion is tried on the model's text before it is made.
    """

    def __init__(self, system: System, amend: Amend | None = None) -> None:
        super().__init__(system)
        self._amend = amend

    @cached_property
    def given(self) -> list[Given]:
        """The user's specifications."""
        return Naming(self.system).given(self.system.equations)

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

    def partitions(self, options: Options) -> list[TornBlock]:
        """How each block would be torn, in solving order."""
        selector, decomposition = (
            TearSelector(self.system.graph, self.system.start.guessed, options),
            self.decomposition,
        )
        blocks = map(decomposition.block, np.flatnonzero(decomposition.sizes > 1).tolist())
        return [partition for block in blocks if (partition := selector.select(block))]
