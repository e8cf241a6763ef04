"""What a sweep and a trace give: a row of results for each case."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from flowsheet.arrays import Floats, Ints
from flowsheet.diagnostics import Message
from flowsheet.studies.parametric.inputs import described
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named

MAX_KINDS_OF_MESSAGE = 20
_ANY_NUMBER = re.compile(r"[-+]?\d[\d.,]*(?:e[-+]?\d+)?")


class Sheet(NamedTuple):
    """The results of the cases that share one compiled model. `table` has a row for each case, and a column for each of
    the sorted `slots`.
    """

    system: System
    slots: Ints
    cases: Ints
    table: Floats


@dataclass
class Cases:
    """`given` has a row for each case and a column for each input, in SI. A case that has not converged has no results."""

    inputs: list[Named]
    given: Floats
    statuses: list[str]
    sheets: list[Sheet] = field(default_factory=list)
    labels: Sequence[str] = ()
    messages: list[Message] = field(default_factory=list)
    case_messages: dict[int, list[Message]] = field(default_factory=dict)
    stats: dict[str, Any] = field(default_factory=dict)
    status: str = "converged"
    # None unless the cases are a path.
    turning_points: list[int] | None = None

    def distinct_messages(self) -> Iterator[Message]:
        """The cases' messages, with those that differ only in their numbers given once. A case's error becomes a
        warning if the study as a whole has converged.
        """
        kinds = defaultdict[tuple[Any, ...], list[tuple[int, Message]]](list)
        for case, messages in sorted(self.case_messages.items()):
            for message in messages:
                kinds[_ANY_NUMBER.sub("", message.text), message.span and message.span.place].append((case, message))
        for (case, message), *others in list(kinds.values())[:MAX_KINDS_OF_MESSAGE]:
            more = len({other for other, _ in others} - {case})
            where = described(self.inputs, self.given[case]) + f" and in {more:,} more case{'s' * (more > 1)}" * (
                more > 0
            )
            severity = "warning" if message.severity == "error" and self.status == "converged" else message.severity
            yield replace(message, text=f"at {where}: {message.text}", severity=severity)
