"""The `trace` command."""

from argparse import Namespace

from flowsheet.api.studies import trace
from flowsheet.cli import terminal
from flowsheet.compiler.specifications import Setting
from flowsheet.language import syntax


def run(
    arguments: Namespace, module: syntax.Module, settings: tuple[Setting, ...], start: dict[str, float] | None
) -> int:
    result = trace(module, settings, arguments.vary, start, arguments.show, arguments.steps)
    return terminal.conclude(result, arguments, is_whole=len(result) > 0)
