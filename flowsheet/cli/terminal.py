"""Results go to standard output, and everything else to standard error."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from flowsheet.api.errors import ModelError
from flowsheet.diagnostics import Message
from flowsheet.reports.document import json_text
from flowsheet.reports.messages import in_order, render

if TYPE_CHECKING:
    from flowsheet.api.report import Report

DONE, NO_SOLUTION, WRONG_INPUT = 0, 1, 2


def report_messages(messages: Sequence[Message]) -> None:
    if messages:
        colour = sys.stderr.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        print(render(in_order(messages), colour=colour), file=sys.stderr)


def report_error(error: ModelError, as_json: bool) -> int:
    report_messages(error._messages)
    if as_json:
        sys.stdout.write(json_text(error.to_dict()))
    return WRONG_INPUT


def conclude(result: "Report", arguments: Namespace, *, failure: str = "", is_whole: bool = False) -> int:
    """Saves and prints a result. Unless it `is_whole`, a failure is saved only in the formats that say it is one."""
    converged = result.status == "converged"
    for path in arguments.output:
        if converged or is_whole or Path(path).suffix.lower() in (".json", ".html"):
            result.save(path, arguments.show)
    if arguments.json:
        sys.stdout.write(json_text(result.to_dict(arguments.show)))
    else:
        print(failure if failure and not converged else result.table(arguments.show))
    sys.stdout.flush()
    report_messages(result._messages)
    return DONE if converged else NO_SOLUTION
