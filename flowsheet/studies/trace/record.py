"""The points of a branch that are kept, and the messages about it."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import Message, Severity
from flowsheet.steady.solve import Solution
from flowsheet.studies.cases import Cases, Sheet
from flowsheet.studies.parametric import Parametric


class BranchRecord:
    """Collects the values of the `kept` slots at each point, the turning points and the messages."""

    def __init__(self, model: Parametric, kept: Ints) -> None:
        self._model, self._kept, self.messages = model, kept, list[Message]()
        self._inputs, self._rows, self._point_messages = list[Floats](), list[Floats](), dict[int, list[Message]]()
        self._turning_points: list[int] = []

    def add(self, solution: Solution) -> None:
        if messages := [message for message in solution.messages if message not in self._model.analysis.notes]:
            self._point_messages[len(self._rows)] = messages
        self._inputs.append(self._model.inputs_of(solution))
        self._rows.append(solution.values[self._kept])

    def mark_turning_point(self) -> None:
        self._turning_points.append(len(self._rows) - 1)

    def add_message(self, text: str, severity: Severity, hint: str = "", slot: int | None = None) -> None:
        span = None if slot is None else self._model.system.names.span(slot)
        self.messages.append(
            Message(text, None if span is None or span.source.shipped else span, hint, severity=severity)
        )

    def cases(self) -> Cases:
        model, count = self._model, len(self._rows)
        sheet = Sheet(model.system, self._kept, np.arange(count), np.reshape(self._rows, (count, len(self._kept))))
        cases = Cases([model.inputs[0].named], np.reshape(self._inputs, (count, 1)), ["converged"] * count, [sheet])
        cases.case_messages, cases.turning_points = self._point_messages, self._turning_points
        cases.status = "failed" if any(message.severity == "error" for message in self.messages) else "converged"
        cases.messages = [*self.messages, *model.analysis.notes, *cases.distinct_messages()]
        counts = {"cases": count, "turning_points": len(self._turning_points)}
        cases.stats = {**counts, **vars(model.work), **model.analysis.counts()}
        return cases
