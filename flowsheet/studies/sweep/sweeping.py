"""Runs a sweep, and keeps account of its cases."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.diagnostics import InputError, Message, input_error
from flowsheet.studies.cases import Cases, Sheet
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.sweep.executors import Executor
from flowsheet.studies.sweep.journal import Journal
from flowsheet.studies.sweep.neighbourhood import CaseResult
from flowsheet.studies.sweep.schedule import StartValues, SweepSchedule
from flowsheet.studies.sweep.structural_inputs import compiled_variants
from flowsheet.system.flat_model import System

MAX_KEPT_VALUES = 100_000_000


class Interrupted(KeyboardInterrupt):
    """Holds the cases so far, and whether they are also on disk."""

    def __init__(self, cases: Cases, can_resume: bool) -> None:
        super().__init__()
        self.cases, self.can_resume = cases, can_resume


def sweep(
    catalogue: Catalogue,
    cases: Cases,
    kept: Callable[[System], Ints],
    executor: Executor,
    start: StartValues = None,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Fills in the cases. `kept` gives the sorted slots whose values are wanted."""
    recorder = _Recorder(cases, progress)
    try:
        for members, inputs, model in compiled_variants(catalogue, cases):
            if isinstance(model, InputError):
                recorder.refuse(members, list(model.messages))
            else:
                recorder.run(SweepSchedule(model, inputs, kept(model.system), start), members, executor)
    except KeyboardInterrupt:
        recorder.close(executor)
        raise Interrupted(cases, all(journal.is_kept for journal in recorder.journals)) from None
    for journal in recorder.journals:
        journal.discard()
    if set(cases.statuses) == {"error"}:
        raise InputError(*cases.case_messages[0])
    recorder.close(executor)


class _Recorder:
    """Enters results in the cases, in the journal and in the progress report."""

    def __init__(self, cases: Cases, progress: Callable[[int, int], None] | None) -> None:
        self._cases, self._progress, self.journals = cases, progress, list[Journal]()
        self._done = self._resumed = 0

    def refuse(self, members: Ints, messages: list[Message]) -> None:
        for case in members.tolist():
            self._enter(case, "error", messages)

    def run(self, schedule: SweepSchedule, members: Ints, executor: Executor) -> None:
        cases, count = self._cases, len(self._cases.statuses)
        if (numbers := count * len(schedule.kept)) > MAX_KEPT_VALUES:
            text = f"these {count:,} cases give {numbers:,} numbers, and a sweep can keep at most {MAX_KEPT_VALUES:,}"
            raise input_error(text, hint="pick the names to keep, with --show")
        sheet = Sheet(
            schedule.model.system, schedule.kept, members, np.full((len(members), len(schedule.kept)), np.nan)
        )
        cases.sheets.append(sheet)
        cases.messages += [
            note for note in schedule.model.analysis.notes if note.text not in (m.text for m in cases.messages)
        ]
        cases.stats |= schedule.model.analysis.counts()
        self.journals.append(journal := Journal(schedule.fingerprint()))
        before = self._done
        for results in journal.earlier():
            self._take(results, schedule, sheet)
        self._resumed += self._done - before
        for results in filter(None, schedule.results(executor)):
            journal.add(results)
            self._take(results, schedule, sheet)

    def close(self, executor: Executor) -> None:
        cases = self._cases
        cases.statuses = ["failed" if status == "error" else status for status in cases.statuses]
        counts = {status: cases.statuses.count(status) for status in ("converged", "failed")}
        cases.status = "converged" if counts["converged"] and "pending" not in cases.statuses else "failed"
        cases.stats |= {
            "cases": len(cases.statuses),
            **counts,
            "resumed": self._resumed,
            "on_workers": executor.cases_by_workers,
        }
        cases.messages += [*executor.messages, *cases.distinct_messages()]
        if self._resumed:
            text = f"{self._resumed:,} of the cases come from an earlier run of this sweep, which was stopped"
            cases.messages.append(Message(text, severity="note"))

    def _take(self, results: list[CaseResult], schedule: SweepSchedule, sheet: Sheet) -> None:
        for result in results:
            schedule.record(result)
            if result.row is not None:
                sheet.table[result.case] = result.row
            self._enter(int(sheet.cases[result.case]), result.status, result.messages)
        if self._progress:
            self._progress(self._done, len(self._cases.statuses))

    def _enter(self, case: int, status: str, messages: list[Message]) -> None:
        self._done += self._cases.statuses[case] == "pending"
        self._cases.statuses[case] = status
        self._cases.case_messages.pop(case, None)
        if messages:
            self._cases.case_messages[case] = messages
