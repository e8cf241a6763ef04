"""How far a solve has come, for another thread to read."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from flowsheet.arrays import Flags
from flowsheet.solvers.problem import Work


@dataclass(eq=False)
class Progress:
    """The state of a solve. `work` is None before it begins, and `blocks` is 0 during initialisation."""

    work: Work | None = None
    blocks: int = 0
    # The last attempt of initialisation.
    attempt: str = ""
    is_waiting: Flags = field(default_factory=lambda: np.zeros(0, bool))

    def __str__(self) -> str:
        if self.work is None:
            return "building the equations"
        if not self.blocks:
            return f"finding starting values: iteration {self.work.iterations:,}" + f", after {self.attempt}" * bool(
                self.attempt
            )
        done = self.blocks - np.count_nonzero(self.is_waiting)
        return f"solving: {done:,} of {self.blocks:,} blocks, iteration {self.work.iterations:,}"
