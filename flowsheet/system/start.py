"""Where a solve starts: the value, bounds and scale of every slot."""

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.diagnostics import Span
from flowsheet.equations.guesses import Guesses
from flowsheet.equations.moving_bounds import MovingBounds


class Input(NamedTuple):
    """The slots that hold a live setting's value, and the range that the value must stay in."""

    slots: Ints
    lower: float
    upper: float


class Start(NamedTuple):
    """Each array has an entry for every slot."""

    values: Floats
    lower: Floats
    upper: Floats
    # The scale to use where a value gives none. It is NaN where the declaration has no guess.
    nominal: Floats
    # Whether the slot has a guess of any kind, and whether a `guess` statement gives it.
    guessed: Flags
    is_stated: Flags
    # Whether the winning `guess` statement is in the variable's own model, so that it can be applied again later.
    guesses_itself: Flags
    # The guesses that are formulas in other values.
    guesses: Guesses | None
    # The variables that are fixed at constants, each with the place that fixes it.
    fixed: list[tuple[Ints, Span]]
    # The lets that are fixed at constants, each with its value.
    fixed_lets: list[tuple[Ints, Floats]]
    # The bounds that depend on live settings. `lower` and `upper` leave these out.
    moving_bounds: MovingBounds | None

    def has_retry(self, variables: Ints) -> Flags:
        return self.guesses.has_retry(variables) if self.guesses else np.zeros(len(variables), bool)
