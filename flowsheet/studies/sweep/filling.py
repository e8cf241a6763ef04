"""Solves the cases of one neighbourhood, outwards from a root."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import Message
from flowsheet.steady.solve import Solution
from flowsheet.studies.parametric import Parametric, Root
from flowsheet.studies.sweep.batch import CaseBatch, batch_size
from flowsheet.studies.sweep.plan import nearest

# Evaluations, times their terms, that failures in a row may use: about a second's worth.
PATIENCE = 2e6
_UNREACHED = Message(
    "no path leads here from a solved case, and the cases around it have no solution",
    hint="to search further, solve this case alone with --set",
)


class Outcome(NamedTuple):
    """`row` holds the slots that are kept. `root` is there only for a case that others will start from."""

    case: int
    status: str
    row: Floats | None
    messages: list[Message]
    root: Root | None = None


class Neighbourhood(NamedTuple):
    """Cases with their inputs and places, and a root to start from with its place. The first `tried` have failed once."""

    cases: Ints
    inputs: Floats
    places: Floats
    tried: int
    root: Root
    root_place: Floats


class Filler:
    """What it finds for a neighbourhood does not depend on those that it has filled before."""

    def __init__(self, model: Parametric, kept: Ints, largest_neighbourhood: int) -> None:
        self.model, self._kept, self._size = model, kept, batch_size(model, largest_neighbourhood)
        self._batch: CaseBatch | None = None

    def outcome(self, case: int, solution: Solution) -> Outcome:
        general = self.model.analysis.notes
        row = solution.values[self._kept] if solution.status == "converged" else None
        return Outcome(case, solution.status, row, [message for message in solution.messages if message not in general])

    def fill(self, work: Neighbourhood) -> Iterator[list[Outcome]]:
        """A case that has failed comes again if it is solved after all."""
        self.model.start_afresh()
        progress, alone = _Progress(self.model, work), 1
        while progress.pending:
            found = self._together(progress) if self._size and len(progress.pending) > 1 else {}
            yield self._outcomes(work, found)
            # Where batches do not get through, they are tried ever more seldom.
            alone = 0 if len(found) > 1 else max(2 * alone, 1)
            for k in progress.pending[:alone]:
                yield self._outcomes(work, {k: progress.solve(k)})
        for k in reversed(list(progress.failed)):
            if solution := progress.try_again(k):
                yield self._outcomes(work, {k: solution})

    def _outcomes(self, work: Neighbourhood, found: dict[int, Solution]) -> list[Outcome]:
        return [self.outcome(int(work.cases[k]), solution) for k, solution in found.items()]

    def _together(self, progress: _Progress) -> dict[int, Solution]:
        inputs = progress.work.inputs
        members = [k for k in progress.pending[: self._size] if not self.model.out_of_bounds(inputs[k])]
        if not members:
            return {}
        self._batch = self._batch or CaseBatch(self.model, self._size)
        solutions = self._batch.solve(inputs[members], [progress.roots[progress.nearest(k)] for k in members])
        found = {k: s for k, s in zip(members, solutions, strict=True) if s and s.status == "converged"}
        progress.record(found)
        return found


class _Progress:
    """Cases are counted within the neighbourhood."""

    def __init__(self, model: Parametric, work: Neighbourhood) -> None:
        self._model, self.work, self._wasted = model, work, 0.0
        self.pending, self.roots = list(range(work.tried, len(work.cases))), [work.root]
        self._root_places = work.root_place[None]
        # For each case that has failed, the root that it started from.
        self.failed = dict.fromkeys(range(work.tried), -1)

    def nearest(self, k: int) -> int:
        return nearest(self.work.places[k], self._root_places)

    def record(self, solved: dict[int, Solution]) -> None:
        self.pending = [k for k in self.pending if k not in solved]
        self.roots += map(self._model.root_of, solved.values())
        self._root_places = np.vstack([self._root_places, self.work.places[list(solved)]])

    def solve(self, k: int) -> Solution:
        model, inputs, start = self._model, self.work.inputs[k], self.nearest(k)
        near, before = model.at(self.roots[start]), model.effort
        # The last case is always searched for: from there, a second stretch of solutions can be followed back.
        if self._wasted < PATIENCE or k == self.pending[-1]:
            solution = model.solve(inputs, near)
        else:
            solution = model.solve_briefly(inputs, None if self._is_cut_off(k, start) else near) or Solution(
                "failed", near.values, {}, [_UNREACHED]
            )
        if solution.status == "converged":
            self.record({k: solution})
            self._wasted = 0.0
        else:
            self.pending.remove(k)
            self.failed[k] = start
            self._wasted += model.effort - before
        return solution

    def try_again(self, k: int) -> Solution | None:
        model, start = self._model, self.nearest(k)
        if start == self.failed[k] or self._is_cut_off(k, start):
            return None
        solution, self.failed[k] = model.continued(self.work.inputs[k], model.at(self.roots[start])), start
        if solution is None or solution.status != "converged":
            return None
        self.record({k: solution})
        del self.failed[k]
        return solution

    def _is_cut_off(self, k: int, start: int) -> bool:
        """Whether the way from that root leads over a case that has failed from it."""
        others = [j for j, tried in self.failed.items() if tried == start]
        way, ways = self.work.places[k] - self._root_places[start], self.work.places[others] - self._root_places[start]
        along, lengths = ways @ way, np.linalg.norm(ways, axis=1)
        return bool(((along > 0.999 * lengths * np.linalg.norm(way)) & (along < way @ way)).any())
