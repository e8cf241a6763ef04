"""The `trace` command."""

from argparse import Namespace

from flowsheet.api.studies import trace
from flowsheet.cli import terminal
from flowsheet.cli.inputs import study_inputs


def run(arguments: Namespace) -> int:
    module, settings, start = study_inputs(arguments)
    result = trace(module, settings, arguments.vary, start, arguments.show, arguments.steps)
    return terminal.conclude(result, arguments, is_whole=len(result) > 0)
