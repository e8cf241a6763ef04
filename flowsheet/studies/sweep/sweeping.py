"""Runs a sweep, and keeps account of its cases."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.diagnostics import InputError, Message, input_error
from flowsheet.studies.cases import Cases, Sheet
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.sweep.executors import Crew
from flowsheet.studies.sweep.filling import Outcome
from flowsheet.studies.sweep.journal import Journal
from flowsheet.studies.sweep.schedule import Schedule, Start
from flowsheet.studies.sweep.shapes import shapes
from flowsheet.system.flat_model import System

MAX_NUMBERS = 100_000_000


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
) -> None:
    """Fills in the cases. `kept` gives the sorted slots whose values are wanted."""
    ledger = _Ledger(cases, progress)
    try:
        for members, inputs, model in shapes(catalogue, cases):
            if isinstance(model, InputError):
                ledger.refuse(members, list(model.messages))
            else:
                ledger.run(Schedule(model, inputs, kept(model.system), start), members, crew)
    except KeyboardInterrupt:
        ledger.close(crew)
        raise Interrupted(cases, all(journal.is_kept for journal in ledger.journals)) from None
    for journal in ledger.journals:
        journal.discard()
    if set(cases.statuses) == {"error"}:
        raise InputError(*cases.case_messages[0])
    ledger.close(crew)


class _Ledger:
    """Enters outcomes in the cases, on disk and in the progress report."""

    def __init__(self, cases: Cases, progress: Callable[[int, int], None] | None) -> None:
        self._cases, self._progress, self.journals = cases, progress, list[Journal]()
        self._done = self._resumed = 0

    def refuse(self, members: Ints, messages: list[Message]) -> None:
        for case in members.tolist():
            self._enter(case, "error", messages)

    def run(self, schedule: Schedule, members: Ints, crew: Crew) -> None:
        cases, count = self._cases, len(self._cases.statuses)
        if (numbers := count * len(schedule.kept)) > MAX_NUMBERS:
            text = f"these {count:,} cases give {numbers:,} numbers, and a sweep can keep at most {MAX_NUMBERS:,}"
            raise input_error(text, hint="pick the names to keep, with --show")
        sheet = Sheet(
            schedule.model.system, schedule.kept, members, np.full((len(members), len(schedule.kept)), np.nan)
        )
        cases.sheets.append(sheet)
        cases.messages += [
            note for note in schedule.model.analysis.notes if note.text not in (m.text for m in cases.messages)
        ]
        cases.stats |= schedule.model.analysis.counts()
        self.journals.append(journal := Journal(schedule.question()))
        before = self._done
        for outcomes in journal.earlier():
            self._take(outcomes, schedule, sheet)
        self._resumed += self._done - before
        for outcomes in filter(None, schedule.outcomes(crew)):
            journal.add(outcomes)
            self._take(outcomes, schedule, sheet)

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
        cases.messages += [*crew.messages, *cases.distinct_messages()]
        if self._resumed:
            text = f"{self._resumed:,} of the cases come from an earlier run of this sweep, which was stopped"
            cases.messages.append(Message(text, severity="note"))

    def _take(self, outcomes: list[Outcome], schedule: Schedule, sheet: Sheet) -> None:
        for outcome in outcomes:
            schedule.note(outcome)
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
