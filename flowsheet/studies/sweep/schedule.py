"""The order in which a sweep's cases are solved.

The cases are divided into neighbourhoods. The first case of each is solved in this process, from the nearest such
case before it, and the others go to the executor. The division depends on the cases alone, so the results do not
depend on the number of workers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.cache.versions import COMPILER_CODE, version_of
from flowsheet.solvers.linalg.jacobian import LARGEST_BATCHED_SIZE
from flowsheet.studies.parametric import Parametric, Root
from flowsheet.studies.sweep.batch import batch_size
from flowsheet.studies.sweep.executors import Executor
from flowsheet.studies.sweep.neighbourhood import CaseResult, Neighbourhood, NeighbourhoodSolver, nearest
from flowsheet.version import __version__

StartValues = Mapping[str, float] | None
# A small model's sweep keeps at least so many neighbourhoods for the workers, of up to about so many cases each.
FEWEST_NEIGHBOURHOODS, LARGE_NEIGHBOURHOOD = 4, 256


def places_of(inputs: Floats) -> Floats:
    """Each case's position: the rank of each input, from 0 to 1, so that nearness does not depend on units or spacing."""
    ranks = [np.unique(column, return_inverse=True)[1] for column in inputs.T]
    return np.column_stack([rank / max(rank.max(), 1) for rank in ranks] or [np.zeros(len(inputs))])


def neighbourhoods(places: Floats, batch: int) -> list[Ints]:
    """About √n sets of √n cases, each in the order given, and in the order of their first cases.

    A small model's batches are mostly overhead. If its `batch` holds more cases than that, the sets are fewer and larger.
    """
    count = len(places)
    parts = min(math.isqrt(count), max(FEWEST_NEIGHBOURHOODS, count // min(max(batch, 1), LARGE_NEIGHBOURHOOD)))
    return sorted(map(np.sort, _cut(places, np.arange(count), parts)), key=lambda cases: cases[0])


def _cut(places: Floats, cases: Ints, parts: int) -> Iterator[Ints]:
    if parts == 1:
        yield cases
        return
    widest = np.argmax(np.ptp(places[cases], axis=0))
    cases, middle = cases[np.argsort(places[cases, widest], kind="stable")], len(cases) * (parts // 2) // parts
    yield from _cut(places, cases[:middle], parts // 2)
    yield from _cut(places, cases[middle:], parts - parts // 2)


class SweepSchedule:
    """For the cases that share one compiled model. They are numbered among themselves."""

    def __init__(self, model: Parametric, inputs: Floats, kept: Ints, start: StartValues) -> None:
        self.model, self.kept, self._inputs, self._start = model, kept, inputs, start
        self._places = places_of(inputs)
        self._roots: dict[int, Root] = {}
        # Whether each case that has been tried has converged.
        self._tried: dict[int, bool] = {}

    def fingerprint(self) -> list[bytes]:
        """Everything that decides the results, by which a journal of an earlier run is recognised."""
        settings = [(setting.target.span.text, setting.value.span.text) for setting in self.model.settings]
        texts = [document.source.text for module in self.model.module.with_imports() for document in module.documents]
        words = ascii((__version__, version_of(COMPILER_CODE, ()), texts, settings, self._start, self._inputs.shape))
        arrays = self._inputs, self.kept, self.model.unknowns, self.model.system.start.values
        return [words.encode(), *(array.tobytes() for array in arrays)]

    def record(self, result: CaseResult) -> None:
        self._tried[result.case] = result.status == "converged"
        if result.root:
            self._roots[result.case] = result.root

    def results(self, executor: Executor) -> Iterator[list[CaseResult]]:
        """Solves the cases. Each result must be passed to `record` before the next is asked for."""
        is_small = len(self.model.unknowns) <= LARGEST_BATCHED_SIZE
        groups = neighbourhoods(self._places, batch_size(self.model, len(self._inputs)) if is_small else 0)
        solver = NeighbourhoodSolver(self.model, self.kept, max(map(len, groups)) - 1)
        executor.begin(solver)
        for group in groups:
            yield from self._solve_first(int(group[0]), solver)
            if group[0] in self._roots:
                yield from self._submitted(group, executor)
        for case in range(len(self._inputs)):
            if self._roots:
                break
            yield from self._solve_first(case, solver)
        for group in groups:
            if self._roots and group[0] not in self._roots:
                yield from self._submitted(group, executor)
        yield from executor.finish()

    def _nearest_root(self, case: int) -> int:
        solved = list(self._roots)
        return solved[nearest(self._places[case], self._places[solved])]

    def _solve_first(self, case: int, solver: NeighbourhoodSolver) -> Iterator[list[CaseResult]]:
        if case not in self._tried:
            model = self.model
            model.start_afresh()
            near = model.at(self._roots[self._nearest_root(case)]) if self._roots else None
            solution = model.solve(self._inputs[case], near, self._start)
            root = model.root_of(solution) if solution.status == "converged" else None
            yield [solver.result(case, solution)._replace(root=root)]

    def _submitted(self, group: Ints, executor: Executor) -> Iterator[list[CaseResult]]:
        failed = [case for case in group.tolist() if self._tried.get(case) is False]
        cases = np.array(failed + [case for case in group.tolist() if case not in self._tried], np.intp)
        if len(cases):
            root = int(group[0]) if group[0] in self._roots else self._nearest_root(int(group[0]))
            inputs, places = self._inputs[cases], self._places[cases]
            yield from executor.submit(
                Neighbourhood(cases, inputs, places, len(failed), self._roots[root], self._places[root])
            )
