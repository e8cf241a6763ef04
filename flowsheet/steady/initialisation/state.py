"""What all the stages of initialisation share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from flowsheet.arrays import Flags, Ints, joined
from flowsheet.diagnostics import Span
from flowsheet.solvers.methods.budget import cost
from flowsheet.solvers.problem import Problem
from flowsheet.steady.attempts import FALLBACKS, Attempt, Outcome
from flowsheet.steady.block_problem import Workspace
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT

# The work that failed fall-backs may cost in all, in the units of `budget.cost`: about a second's worth.
FAILURE_BUDGET = 2e6


class InitialisationState:
    """The value vector, which unknowns in it are still `uninitialised`, and the `attempts` so far.

    An uninitialised unknown holds no more than a guess, so a better guess may replace it. An unknown is initialised
    once it has been solved for, or has been given a value to hold.
    """

    def __init__(self, system: System, state: Workspace, observe: Callable[[Attempt], None] | None = None) -> None:
        self.system, self.state, self.values = system, state, state.values
        self.uninitialised = np.zeros(len(self.values), bool)
        self.uninitialised[system.unknowns] = True
        # The unknowns that the user's start has given values to.
        self.is_given = np.zeros(len(self.values), bool)
        # The equations that a closed circuit makes redundant.
        self.is_redundant = np.zeros(len(self.values), bool)
        # What is left for fall-backs that fail. Without this limit, a plant with no solution would try them all.
        self.budget = FAILURE_BUDGET
        self._observe = observe
        self._pending: dict[tuple[str, str, Outcome], Attempt] = {}

    def record(self, units: Iterable[str], method: str, outcome: Outcome, iterations: int) -> None:
        """Until the next `report`, a unit's attempts with one method and one outcome count as one."""
        for unit in units:
            self._pending.setdefault(
                (unit, method, outcome), Attempt(unit, method, outcome, 0)
            ).iterations += iterations

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """For the many small solves that make up one attempt."""
        pending, self._pending = self._pending, {}
        yield
        self._pending = pending

    def report(self) -> None:
        for attempt in self._pending.values() if self._observe else ():
            self._observe(attempt)  # type: ignore[misc]
        self._pending.clear()

    def attempt(self, unit: str, method: str, problem: Problem, run: Callable[[], bool]) -> bool:
        """Runs a method on a problem and records it."""
        before = replace(problem.work)
        succeeded = run()
        self.record([unit], method, "solved" if succeeded else "failed", problem.work.iterations - before.iterations)
        return succeeded

    def fall_back(self, unit: str, method: str, problem: Problem, run: Callable[[], bool]) -> bool:
        """As `attempt`, if the budget allows. A failure is charged to it."""
        before = replace(problem.work)
        if not self.may_fall_back(unit, method):
            return False
        if not (succeeded := self.attempt(unit, method, problem, run)):
            self.budget -= cost(problem, before)
        return succeeded

    def may_fall_back(self, unit: str, method: str) -> bool:
        if self.budget <= 0:
            self.record([unit], "fall-backs", "skipped", 0)
        return self.budget > 0 and method in FALLBACKS

    def units_of(self, slots: Ints) -> list[str]:
        plant = self.system.plant
        return ["" if unit == NO_UNIT else plant.units[unit].name for unit in np.unique(plant.owners[slots]).tolist()]

    @cached_property
    def like_variables(self) -> dict[Span, Ints]:
        """The variables that are fixed and those of the feeds' streams, by where they are declared."""
        plant, found = self.system.plant, defaultdict[Span, list[Ints]](list)
        fed = (own for unit in plant.units if not unit.inlets for s in unit.outlets for own in s.variables().values())
        for slots in (*(slots for slots, _ in self.system.start.fixed), *fed):
            found[self.system.names.member(slots[0]).span].append(slots)
        return {span: np.unique(joined(slots)) for span, slots in found.items()}

    @cached_property
    def depends_on_ramp(self) -> Flags:
        ramp = self.system.ramp
        return np.zeros(len(self.values), bool) if ramp is None else self.system.graph.downstream_of(np.array([ramp]))

    @cached_property
    def everything(self) -> Flags:
        return np.ones(len(self.values), bool)

    @cached_property
    def ramped_nodes(self) -> Flags:
        return self.depends_on_ramp & self.system.graph.is_node

    def set_ramp(self, level: float) -> None:
        """Sets the homotopy parameter: 0 gives the simplified equations, and 1 the real ones."""
        if self.system.ramp is not None:
            self.values[self.system.ramp] = level

    def guess(self, variables: Ints) -> None:
        """Evaluates the variables' `guess` formulas, and those of any uninitialised variables that they read."""
        if self.system.start.guesses and len(variables):
            self.system.start.guesses.apply(self.values, variables, self.uninitialised)
            for procedure in self.system.procedures:
                while procedure.tries:
                    method, succeeded, iterations = procedure.tries.pop(0)
                    self.state.work.iterations += iterations
                    self.record(self.units_of(variables[-1:]), method, "solved" if succeeded else "failed", iterations)

    def retry(self, variables: Ints) -> None:
        """Gives each variable its `retry` value if it has one, and else its model's own guess."""
        guesses, has_retry = self.system.start.guesses, self.system.start.has_retry(variables)
        if guesses and has_retry.any():
            guesses.retry(self.values, variables[has_retry])
        self.guess_again(variables[~has_retry])

    def guess_again(self, variables: Ints) -> None:
        """Evaluates only those guesses that a model makes from its own other variables, at their present values."""
        self.guess(variables[self.system.start.guesses_itself[variables]])
