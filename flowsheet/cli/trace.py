"""The `trace` command."""

from argparse import Namespace

from flowsheet.api.studies import trace
from flowsheet.cli import files, terminal
from flowsheet.compiler.specifications import Setting
from flowsheet.language import syntax


def run(arguments: Namespace, module: syntax.Module, settings: tuple[Setting, ...]) -> int:
    result = trace(module, settings, arguments.vary, files.start_of(arguments), arguments.show, arguments.steps)
    return terminal.conclude(result, arguments, is_whole=len(result) > 0)
