"""Solves the cases of one neighbourhood of a sweep, each by continuation from the nearest case that is solved."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import Message
from flowsheet.steady.solve import Solution
from flowsheet.studies.parametric import Parametric, Root
from flowsheet.studies.sweep.batch import MIN_BATCH_CASES, CaseBatch, batch_size

# Once failures in a row have cost this much work, about a second's worth, further cases get only a brief try.
MAX_FAILED_WORK = 1e6
_UNREACHED = Message(
    "no path leads here from a solved case, and the cases around it have no solution",
    hint="to search further, solve this case alone with --set",
)


class CaseResult(NamedTuple):
    """`row` holds the values of the slots that are kept. `root` is given only for a case that others will start from."""

    case: int
    status: str
    row: Floats | None
    messages: list[Message]
    root: Root | None = None


class Neighbourhood(NamedTuple):
    """Cases that lie close together, and a root to start from.

    A place is a case's position in the sweep, by which nearness is measured. The first `tried` cases have failed
    once.
    """

    cases: Ints
    inputs: Floats
    places: Floats
    tried: int
    root: Root
    root_place: Floats


def nearest(place: Floats, among: Floats) -> int:
    """The position of the nearest of several places. Of those equally near, it is the last."""
    distances = np.round(((among - place) ** 2).sum(axis=1), 14)
    return len(among) - 1 - int(np.argmin(distances[::-1]))


class NeighbourhoodSolver:
    """Its results for a neighbourhood do not depend on those that it has solved before, and so not on the worker."""

    def __init__(self, model: Parametric, kept: Ints, largest_neighbourhood: int) -> None:
        self.model, self._kept, self._size = model, kept, batch_size(model, largest_neighbourhood)
        self._batches: dict[int, CaseBatch] = {}

    def result(self, case: int, solution: Solution) -> CaseResult:
        general = self.model.analysis.notes
        row = solution.values[self._kept] if solution.status == "converged" else None
        return CaseResult(
            case, solution.status, row, [message for message in solution.messages if message not in general]
        )

    def solve(self, work: Neighbourhood) -> Iterator[list[CaseResult]]:
        """Yields results as they are found. A case that has failed is yielded again if a later start solves it."""
        self.model.start_afresh()
        run, alone = _NeighbourhoodRun(self.model, work), 1
        while run.pending:
            found = self._solve_batch(run) if self._size and len(run.pending) > 1 else {}
            yield self._results(work, found)
            # Each time that a batch solves next to nothing, twice as many cases are solved singly before the next.
            alone = 0 if len(found) > 1 else max(2 * alone, 1)
            for k in run.pending[:alone]:
                yield self._results(work, {k: run.solve(k)})
        for k in reversed(list(run.failed)):
            if solution := run.try_again(k):
                yield self._results(work, {k: solution})

    def _results(self, work: Neighbourhood, found: dict[int, Solution]) -> list[CaseResult]:
        return [self.result(int(work.cases[k]), solution) for k, solution in found.items()]

    def _solve_batch(self, run: _NeighbourhoodRun) -> dict[int, Solution]:
        inputs = run.work.inputs
        members = [k for k in run.pending[: self._size] if not self.model.out_of_bounds(inputs[k])]
        if not members:
            return {}
        # A spare copy costs as much as a case, so the few that a full batch has dropped get a smaller one.
        size = self._size
        while size // 3 >= max(len(members), MIN_BATCH_CASES):
            size //= 3
        if size not in self._batches:
            self._batches[size] = CaseBatch(self.model, size)
        solutions = self._batches[size].solve(inputs[members], [run.roots[run.nearest(k)] for k in members])
        found = {k: s for k, s in zip(members, solutions, strict=True) if s and s.status == "converged"}
        run.record(found)
        return found


class _NeighbourhoodRun:
    """Which cases of a neighbourhood are pending, solved and failed. They are numbered within the neighbourhood."""

    def __init__(self, model: Parametric, work: Neighbourhood) -> None:
        self._model, self.work, self._failed_work = model, work, 0.0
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
        near, before = model.at(self.roots[start]), model.cost
        # The last case always gets the full solver, so that a second region of solutions can be followed back from it.
        if self._failed_work < MAX_FAILED_WORK or k == self.pending[-1]:
            solution = model.solve(inputs, near)
        else:
            solution = model.solve_briefly(inputs, None if self._is_cut_off(k, start) else near) or Solution(
                "failed", near.values, {}, [_UNREACHED]
            )
        if solution.status == "converged":
            self.record({k: solution})
            self._failed_work = 0.0
        else:
            self.pending.remove(k)
            self.failed[k] = start
            self._failed_work += model.cost - before
        return solution

    def try_again(self, k: int) -> Solution | None:
        """Tries a failed case again, if a nearer root has been found since."""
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
        """Whether the straight line from that root to case k passes over a case that has failed from the same root."""
        others = [j for j, tried in self.failed.items() if tried == start]
        way, ways = self.work.places[k] - self._root_places[start], self.work.places[others] - self._root_places[start]
        along, lengths = ways @ way, np.linalg.norm(ways, axis=1)
        return bool(((along > 0.999 * lengths * np.linalg.norm(way)) & (along < way @ way)).any())
