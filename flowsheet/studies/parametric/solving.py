"""Finds a root at given inputs: from a neighbour if it can, and else from the guesses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import InputError, Message
from flowsheet.solvers.continuation.natural import continue_on_branch
from flowsheet.steady.initialisation.warm_start import Earlier
from flowsheet.steady.solve import Solution, solve_steady
from flowsheet.steady.verification.assertions import Checks
from flowsheet.studies.catalogue import without_live_places
from flowsheet.studies.parametric.model import ParametricEquations, refusal_as_failure

MAY_BE_ANOTHER_BRANCH = Message(
    "no path leads here from a solved neighbour, so this may be another steady state", severity="note"
)


class Parametric(ParametricEquations):
    """Solves a model at any values of its inputs."""

    def solve(self, inputs: Floats, near: Solution | None = None, start: Mapping[str, float] | None = None) -> Solution:
        """Solves by continuation from `near`, and then by the full solver. It keeps to the branch of `near` while that lasts.

        With nothing `near`, `start` may hold guesses by name.
        """
        if refusal := self.out_of_bounds(inputs):
            return refusal
        if near is None:
            return self._from_scratch(inputs, start)
        x = self._continued_root(inputs, near)
        if x is not None and (solution := self.accept(inputs, x)) and solution.status == "converged":
            return solution
        values = near.values.copy()
        values[self.unknowns] = values[self.unknowns] if x is None else x
        solution = refusal_as_failure(self._in_full(inputs, values))
        # For a plant, the full solve has already fallen back to initialisation from the guesses.
        if solution.status != "converged" and not self.system.plant.streams:
            solution = self._from_guesses(inputs)
        # Whole numbers may be counts, such as a feed stage, with nothing between them.
        moved = np.array([inputs, self.inputs_of(near)])[:, inputs != self.inputs_of(near)]
        if x is None and solution.status == "converged" and (moved % 1).any():
            solution.messages.append(MAY_BE_ANOTHER_BRANCH)
        return solution

    def solve_briefly(self, inputs: Floats, near: Solution | None) -> Solution | None:
        """Solves only by the means that fail quickly: continuation and, unless the model is a plant, the dogleg method."""
        solution = self.out_of_bounds(inputs) or (self.continued(inputs, near) if near else None)
        if solution or self.system.plant.streams:
            return solution
        solution = refusal_as_failure(self._in_full(inputs, None, method="dogleg"))
        return replace(
            solution, messages=solution.messages + [MAY_BE_ANOTHER_BRANCH] * (solution.status == "converged")
        )

    def continued(self, inputs: Floats, near: Solution) -> Solution | None:
        """A regular root on the branch of `near`, by continuation and any `retry`; or None."""
        x = None if self.out_of_bounds(inputs) else self._continued_root(inputs, near)
        return None if x is None else self.retried(self.accept(inputs, x))

    def retried(self, solution: Solution | None) -> Solution | None:
        """A root that has failed a check with a `retry`, as where a new phase forms, is not the end of a branch."""
        if solution is None or solution.status == "converged" or not (solution.values[self._retried] == 1).any():
            return solution
        return refusal_as_failure(self._in_full(self.inputs_of(solution), solution.values))

    @cached_property
    def _retried(self) -> Ints:
        return Checks(self.system).with_retry

    def _continued_root(self, inputs: Floats, near: Solution) -> Floats | None:
        origin, x = self.inputs_of(near), near.values[self.unknowns]
        if len(x) == 0:
            return x

        def move_to(t: float) -> None:
            self.problem(inputs if t >= 1 else origin + t * (inputs - origin))

        return continue_on_branch(self._problem, x, move_to)

    def _in_full(self, inputs: Floats, start: Earlier | None, **options: Any) -> Solution:
        solution = solve_steady(self.analysis, self._start_values(inputs), start, replace(self.options, **options))
        for name in vars(self.work):
            setattr(self.work, name, getattr(self.work, name) + solution.stats.get(name, 0))
        return replace(solution, messages=list(map(without_live_places, solution.messages)))

    def _from_guesses(self, inputs: Floats) -> Solution:
        solution = self._in_full(inputs, None)
        # A specification that follows an input has become an equation, which hides it from initialisation.
        if solution.status == "failed" and len(self.system.unknowns) > self._folded_unknowns:
            try:
                folded = self._folded(inputs)
            except InputError:
                return solution
            found = solve_steady(folded, folded.system.start.values.copy(), None, self.options)
            if found.status == "converged":
                return self._in_full(inputs, folded.system.names.by_name(found.values))
        return solution

    def _from_scratch(self, inputs: Floats, start: Mapping[str, float] | None) -> Solution:
        solution = self._from_guesses(inputs) if start is None else self._in_full(inputs, start)
        # The model's guesses were written for its own values of the inputs, so solve there and continue from that.
        if solution.status == "failed" and not np.array_equal(inputs, self.usual) and self._usual_solution:
            continued = self.continued(inputs, self._usual_solution)
            return continued if continued and continued.status == "converged" else solution
        return solution

    @cached_property
    def _usual_solution(self) -> Solution | None:
        solution = self.out_of_bounds(self.usual) or self._from_guesses(self.usual)
        return solution if solution.status == "converged" else None
