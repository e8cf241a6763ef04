"""The `sweep` command."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flowsheet.api.cases import Sweep
from flowsheet.api.studies import Progress, sweep
from flowsheet.cli import terminal
from flowsheet.cli.inputs import protect_data, study_inputs
from flowsheet.diagnostics import Message
from flowsheet.reports.document import json_text
from flowsheet.studies.sweep.sweeping import Interrupted


def run(arguments: Namespace) -> int:
    module, settings, start = study_inputs(arguments)
    protect_data(arguments.cases, arguments.output)
    executor = arguments.jobs, arguments.scheduler
    try:
        with _progress_bar() as progress:
            result = sweep(
                module, settings, arguments.vary, arguments.cases, start, arguments.show, *executor, progress
            )
    except Interrupted as stop:
        _keep_part(stop, arguments)
        raise
    return terminal.conclude(result, arguments, is_whole=True)


@contextmanager
def _progress_bar() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(unit=" cases", delay=0.5, leave=False, dynamic_ncols=True) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def _keep_part(stop: Interrupted, arguments: Namespace) -> None:
    """Saves the cases of an unfinished sweep.

    They go under other file names, since a file is replaced whole or not at all.
    """
    done = len(stop.cases.statuses) - stop.cases.statuses.count("pending")
    if not (done and stop.cases.sheets):
        return
    paths = [path.with_suffix(".partial" + path.suffix) for path in map(Path, arguments.output)]
    text = (
        f"{done:,} of {len(stop.cases.statuses):,} cases are done"
        + f", and are in {' and '.join(map(str, paths))}" * bool(paths)
    )
    hint = (
        "to go on, give the same command again"
        if stop.can_resume
        else "the cache cannot be written, so the sweep cannot be resumed"
    )
    stop.cases.messages.append(note := Message(text, hint=hint, severity="note"))
    part = Sweep(stop.cases)
    for path in paths:
        part.save(path, arguments.show)
    if arguments.json:
        sys.stdout.write(json_text(part.to_dict(arguments.show)))
    terminal.report_messages([note])
