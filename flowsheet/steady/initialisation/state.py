"""What all the stages of initialisation share."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from flowsheet.arrays import Flags, Ints
from flowsheet.steady.block_problem import Workspace
from flowsheet.system.flat_model import System

# The work that failed attempts may cost in all, in the units of `budget.cost`: a few seconds' worth.
FAILURE_BUDGET = 5e6


class InitialisationState:
    """The value vector, which unknowns in it are still `uninitialised`, and the `failed_work` so far.

    An uninitialised unknown holds no more than a guess, so a better guess may replace it. An unknown is initialised
    once it has been solved for, or has been given a value to hold.
    """

    def __init__(self, system: System, state: Workspace) -> None:
        self.system, self.state, self.values = system, state, state.values
        self.uninitialised = np.zeros(len(self.values), bool)
        self.uninitialised[system.unknowns] = True
        self.failed_work = 0.0

    @property
    def has_budget(self) -> bool:
        """Whether the fall-backs may still be tried. Without this limit, a plant with no solution would try them all."""
        return self.failed_work < FAILURE_BUDGET

    @cached_property
    def depends_on_ramp(self) -> Flags:
        ramp = self.system.ramp
        return np.zeros(len(self.values), bool) if ramp is None else self.system.graph.downstream_of(np.array([ramp]))

    def set_ramp(self, level: float) -> None:
        """Sets the homotopy parameter: 0 gives the simplified equations, and 1 the real ones."""
        if self.system.ramp is not None:
            self.values[self.system.ramp] = level

    def guess(self, variables: Ints) -> None:
        """Evaluates the variables' `guess` formulas, and those of any uninitialised variables that they read."""
        if self.system.start.guesses:
            self.system.start.guesses.apply(self.values, variables, self.uninitialised)

    def retry(self, variables: Ints) -> None:
        """Gives each variable its `retry` value if it has one, and else its model's own guess."""
        guesses, has_retry = self.system.start.guesses, self.system.start.has_retry(variables)
        if guesses and has_retry.any():
            guesses.retry(self.values, variables[has_retry])
        self.guess_again(variables[~has_retry])

    def guess_again(self, variables: Ints) -> None:
        """Evaluates only those guesses that a model makes from its own other variables, at their present values."""
        self.guess(variables[self.system.start.guesses_itself[variables]])
