"""The methods of initialisation, and the record of each attempt with one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

from flowsheet.arrays import Floats, Ints

# The fall-backs, in the order in which they may be needed. One that is left out of this list is never tried.
FALLBACKS = ["dogleg", "continuation", "pseudo-transient", "direct", "scan", "full recycle"]

Outcome = Literal["solved", "failed", "tried", "skipped", "abandoned"]


@dataclass
class Attempt:
    """`unit` is a unit's name, the names of a recycle's units, or "" for the whole model."""

    unit: str
    method: str
    outcome: Outcome
    iterations: int

    def __str__(self) -> str:
        count = f"{self.iterations:,} iteration{'s' * (self.iterations != 1)}"
        return f"{self.unit or 'the model'}: {self.method} {self.outcome}" + f" in {count}" * (
            self.outcome in ("solved", "failed")
        )


class Shortfall(NamedTuple):
    """Design specifications that were not met, with what each came to at best, and the values that were moved for that.

    `at_limit` holds those of the moved values that have run off, or have reached a bound. It is empty unless a scan of
    their whole ranges has found nothing better.
    """

    specifications: Ints
    reached: Floats
    wanted: Floats
    moved: Ints
    settings: Floats
    at_limit: Ints


class Stop(NamedTuple):
    """Where initialisation ended: the unknowns of the first unit that found no root, or else what it fell short of."""

    failed: Ints
    shortfall: Shortfall | None
    # The slot of a tear stream's flow, or of a component's fraction, that grew alike on every pass.
    accumulating: int | None = None
