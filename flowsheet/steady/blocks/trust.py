"""Whether a block whose own guess leads nowhere may take the root that lies beside that of a like block."""

from __future__ import annotations

from flowsheet.arrays import Floats
from flowsheet.solvers.linearisation import norm

AGREEMENTS = 2
# Points this close, as a fraction of their scale, are one.
SAME_POINT = 1e-4


class Trust:
    """It may once the solver has found that same root from the guess a few times, and never another."""

    def __init__(self) -> None:
        self._agreements, self._is_lost = 0, False

    @property
    def is_earned(self) -> bool:
        return self._agreements >= AGREEMENTS and not self._is_lost

    def compare(self, beside: Floats, solved: Floats, scale: Floats) -> None:
        self._agreements += 1
        self._is_lost |= norm((solved - beside) / scale) > SAME_POINT
