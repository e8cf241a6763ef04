"""Hands the arguments to their command: a module of that name with a function `run`, imported when it is asked for."""

from argparse import Namespace
from importlib import import_module
from pathlib import Path

from flowsheet.api.errors import ModelError, public_errors
from flowsheet.cli import terminal
from flowsheet.reports.files import check_destination


def run(arguments: Namespace) -> int:
    try:
        with public_errors():
            for path in getattr(arguments, "output", ()):
                check_destination(Path(path))
            return import_module(f"flowsheet.cli.{arguments.command}").run(arguments)
    except ModelError as error:
        return terminal.report_error(error, arguments.json)
