"""Runs a sweep: the first case of each neighbourhood here and in order, and the others wherever the crew is."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import chain

import numpy as np

from flowsheet.compiler.arrays import Floats, Ints
from flowsheet.compiler.system import System
from flowsheet.diagnostics import InputError, Message, wrong
from flowsheet.language import syntax
from flowsheet.studies.cases import Cases, Sheet
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.parametric import Parametric, Root
from flowsheet.studies.sweep.crews import Crew
from flowsheet.studies.sweep.filling import Filler, Neighbourhood, Outcome
from flowsheet.studies.sweep.journal import Journal
from flowsheet.studies.sweep.plan import nearest, neighbourhoods, places_of
from flowsheet.studies.sweep.shapes import shapes
from flowsheet.version import __version__

MAX_NUMBERS = 100_000_000

Start = Mapping[str, float] | None


class Interrupted(KeyboardInterrupt):
    """Holds the cases so far, and whether they are also on disk."""

    def __init__(self, cases: Cases, can_resume: bool) -> None:
        super().__init__()
        self.cases, self.can_resume = cases, can_resume


def sweep(
    catalogue: Catalogue,
    cases: Cases,
    kept: Callable[[System], Ints],
    crew: Crew,
    start: Start = None,
    progress: Callable[[int, int], None] | None = None,
) -> Cases:
    """Fills in the cases. `kept` gives the sorted slots whose values are wanted."""
    ledger = _Ledger(cases, progress)
    try:
        for members, inputs, model in shapes(catalogue, cases):
            if isinstance(model, InputError):
                ledger.refuse(members, list(model.messages))
            else:
                ledger.run(_Run(model, inputs, kept(model.system), start), members, crew)
    except KeyboardInterrupt:
        ledger.close(crew)
        raise Interrupted(cases, all(journal.is_kept for journal in ledger.journals)) from None
    for journal in ledger.journals:
        journal.discard()
    if set(cases.statuses) == {"error"}:
        raise InputError(*cases.case_messages[0])
    ledger.close(crew)
    return cases


class _Run:
    """The cases that share one compiled model, counted among themselves."""

    def __init__(self, model: Parametric, inputs: Floats, kept: Ints, start: Start) -> None:
        self.model, self.kept, self._inputs, self._start = model, kept, inputs, start
        self._places = places_of(inputs)
        self._roots: dict[int, Root] = {}
        # Whether each case that has been tried has converged.
        self._tried: dict[int, bool] = {}

    def question(self) -> list[bytes]:
        settings = [(setting.target.span.text, setting.value.span.text) for setting in self.model.settings]
        words = repr((__version__, list(_texts(self.model.module)), settings, self._start, self._inputs.shape))
        arrays = self._inputs, self.kept, self.model.unknowns, self.model.system.start.values
        return [words.encode(errors="replace"), *(array.tobytes() for array in arrays)]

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


class _Ledger:
    """Enters outcomes in the cases, on disk and in the progress report."""

    def __init__(self, cases: Cases, progress: Callable[[int, int], None] | None) -> None:
        self._cases, self._progress, self.journals = cases, progress, list[Journal]()
        self._done = self._resumed = 0

    def refuse(self, members: Ints, messages: list[Message]) -> None:
        for case in members.tolist():
            self._enter(case, "error", messages)

    def run(self, run: _Run, members: Ints, crew: Crew) -> None:
        cases, count = self._cases, len(self._cases.statuses)
        if (numbers := count * len(run.kept)) > MAX_NUMBERS:
            text = f"these {count:,} cases give {numbers:,} numbers, and a sweep can keep at most {MAX_NUMBERS:,}"
            raise wrong(text, hint="pick the names to keep, with --show")
        sheet = Sheet(run.model.system, run.kept, members, np.full((len(members), len(run.kept)), np.nan))
        cases.sheets.append(sheet)
        cases.messages += [
            note for note in run.model.analysis.notes if note.text not in (m.text for m in cases.messages)
        ]
        cases.stats |= run.model.analysis.counts()
        self.journals.append(journal := Journal(run.question()))
        before = self._done
        for outcomes in journal.earlier():
            self._take(outcomes, run, sheet)
        self._resumed += self._done - before
        for outcomes in filter(None, run.outcomes(crew)):
            journal.add(outcomes)
            self._take(outcomes, run, sheet)

    def close(self, crew: Crew) -> None:
        cases = self._cases
        cases.statuses = ["failed" if status == "error" else status for status in cases.statuses]
        counts = {status: cases.statuses.count(status) for status in ("converged", "failed")}
        cases.status = "converged" if counts["converged"] and "pending" not in cases.statuses else "failed"
        cases.stats |= {
            "cases": len(cases.statuses),
            **counts,
            "resumed": self._resumed,
            "on_workers": crew.cases_by_workers,
        }
        cases.messages += [*crew.messages, *cases.digest()]
        if self._resumed:
            text = f"{self._resumed:,} of the cases come from an earlier run of this sweep, which was stopped"
            cases.messages.append(Message(text, severity="note"))

    def _take(self, outcomes: list[Outcome], run: _Run, sheet: Sheet) -> None:
        for outcome in outcomes:
            run.note(outcome)
            if outcome.row is not None:
                sheet.table[outcome.case] = outcome.row
            self._enter(int(sheet.cases[outcome.case]), outcome.status, outcome.messages)
        if self._progress:
            self._progress(self._done, len(self._cases.statuses))

    def _enter(self, case: int, status: str, messages: list[Message]) -> None:
        self._done += self._cases.statuses[case] == "pending"
        self._cases.statuses[case] = status
        self._cases.case_messages.pop(case, None)
        if messages:
            self._cases.case_messages[case] = messages


def _texts(module: syntax.Module) -> Iterator[str]:
    return chain([module.source.text], *map(_texts, module.imports))
