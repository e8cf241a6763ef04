"""Runs a command, and turns whatever goes wrong into a message and an exit status."""

import io
import os
import sys
from collections.abc import Sequence

from flowsheet.cli.arguments import UsageError, parser
from flowsheet.cli.process import quicken_imports, report_interruption, run_alone

BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit status.

    Without `argv` it takes the process to be its own, and tunes its start and exit.
    """
    if argv is None:
        return run_alone(lambda: _main(sys.argv[1:], is_alone=True))
    return _main(list(argv), is_alone=False)


def _main(argv: list[str], *, is_alone: bool) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _run(argv, is_alone)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return report_interruption()
    except BrokenPipeError:
        # Python flushes again on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    return status


def _run(argv: list[str], is_alone: bool) -> int:
    try:
        arguments = parser().parse_args(argv)
    except UsageError as error:
        return _refuse(error.args[0], f"see '{error.args[1]} --help'", "--json" in argv)
    try:
        if is_alone:
            quicken_imports(arguments.command)
        from flowsheet.cli.commands import run

        return run(arguments)
    except MemoryError:
        return _refuse("the model does not fit in this machine's memory", "", arguments.json)
    except Exception as error:
        if isinstance(error, BrokenPipeError) or os.environ.get("FLOWSHEET_DEBUG"):
            raise
        hint = "this is a fault in flowsheet; set FLOWSHEET_DEBUG=1 to see where"
        return _refuse(f"internal error: {type(error).__name__}: {error}", hint, arguments.json)


def _refuse(text: str, hint: str, as_json: bool) -> int:
    from flowsheet.api.errors import ModelError
    from flowsheet.cli.terminal import report_error
    from flowsheet.diagnostics import Message

    return report_error(ModelError([Message(text, hint=hint)]), as_json)
