"""The order of a sweep: the first case of each neighbourhood here and in turn, and the others wherever the crew is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.cache.versions import COMPILER_CODE, version_of
from flowsheet.studies.parametric import Parametric, Root
from flowsheet.studies.sweep.executors import Crew
from flowsheet.studies.sweep.filling import Filler, Neighbourhood, Outcome
from flowsheet.studies.sweep.plan import nearest, neighbourhoods, places_of
from flowsheet.version import __version__

Start = Mapping[str, float] | None


class Schedule:
    """The cases that share one compiled model, counted among themselves."""

    def __init__(self, model: Parametric, inputs: Floats, kept: Ints, start: Start) -> None:
        self.model, self.kept, self._inputs, self._start = model, kept, inputs, start
        self._places = places_of(inputs)
        self._roots: dict[int, Root] = {}
        # Whether each case that has been tried has converged.
        self._tried: dict[int, bool] = {}

    def question(self) -> list[bytes]:
        settings = [(setting.target.span.text, setting.value.span.text) for setting in self.model.settings]
        texts = [document.source.text for module in self.model.module.with_imports() for document in module.documents]
        words = ascii((__version__, version_of(COMPILER_CODE, ()), texts, settings, self._start, self._inputs.shape))
        arrays = self._inputs, self.kept, self.model.unknowns, self.model.system.start.values
        return [words.encode(), *(array.tobytes() for array in arrays)]

    def note(self, outcome: Outcome) -> None:
        self._tried[outcome.case] = outcome.status == "converged"
        if outcome.root:
            self._roots[outcome.case] = outcome.root

    def outcomes(self, crew: Crew) -> Iterator[list[Outcome]]:
        """Each must be noted before the next is asked for."""
        groups = neighbourhoods(self._places)
        filler = Filler(self.model, self.kept, max(map(len, groups)) - 1)
        crew.begin(filler)
        for group in groups:
            yield from self._head(int(group[0]), filler)
            if group[0] in self._roots:
                yield from self._handed_over(group, crew)
        for case in range(len(self._inputs)):
            if self._roots:
                break
            yield from self._head(case, filler)
        for group in groups:
            if self._roots and group[0] not in self._roots:
                yield from self._handed_over(group, crew)
        yield from crew.rest()

    def _nearest_root(self, case: int) -> int:
        solved = list(self._roots)
        return solved[nearest(self._places[case], self._places[solved])]

    def _head(self, case: int, filler: Filler) -> Iterator[list[Outcome]]:
        if case not in self._tried:
            model = self.model
            model.start_afresh()
            near = model.at(self._roots[self._nearest_root(case)]) if self._roots else None
            solution = model.solve(self._inputs[case], near, self._start)
            root = model.root_of(solution) if solution.status == "converged" else None
            yield [filler.outcome(case, solution)._replace(root=root)]

    def _handed_over(self, group: Ints, crew: Crew) -> Iterator[list[Outcome]]:
        failed = [case for case in group.tolist() if self._tried.get(case) is False]
        cases = np.array(failed + [case for case in group.tolist() if case not in self._tried], np.intp)
        if len(cases):
            root = int(group[0]) if group[0] in self._roots else self._nearest_root(int(group[0]))
            inputs, places = self._inputs[cases], self._places[cases]
            yield from crew.hand_over(
                Neighbourhood(cases, inputs, places, len(failed), self._roots[root], self._places[root])
            )
