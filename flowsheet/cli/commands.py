"""What each command does with its arguments."""

import sys
from argparse import Namespace
from importlib import import_module
from pathlib import Path

from flowsheet.api import solving
from flowsheet.api.compilation import Compilations, setting_of
from flowsheet.api.errors import ModelError, public_errors
from flowsheet.api.result import Result
from flowsheet.api.saved import with_start
from flowsheet.cli import terminal
from flowsheet.cli.components import show_component
from flowsheet.cli.progress import watched
from flowsheet.compiler.specifications import Setting
from flowsheet.diagnostics import wrong
from flowsheet.language.loader import load_file
from flowsheet.reports.document import json_text
from flowsheet.reports.files import check_destination
from flowsheet.reports.selection import check_patterns
from flowsheet.steady.options import Options

# Each is a module with a function `run`, imported only when it is asked for.
_STUDIES = ("fit", "simulate", "sweep", "trace", "optimize")


def run(arguments: Namespace) -> int:
    try:
        with public_errors():
            for path in getattr(arguments, "output", ()):
                check_destination(Path(path))
            if arguments.command in _STUDIES:
                study = import_module(f"flowsheet.cli.{arguments.command}")
                return int(
                    study.run(arguments, load_file(arguments.model), *with_start(_settings(arguments), arguments.start))
                )
            return {"solve": _solve, "check": _check, "components": show_component}[arguments.command](arguments)
    except ModelError as error:
        return terminal.report_error(error, arguments.json)


def _settings(arguments: Namespace) -> tuple[Setting, ...]:
    settings = []
    for text in arguments.set:
        name, equals, value = text.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise wrong(
                f"--set needs a name and a value, not '{text}'", hint='write, for example, --set "flow=20 m^3/h"'
            )
        settings.append(setting_of(name, value, "--set"))
    return tuple(settings)


def _solve(arguments: Namespace) -> int:
    options = Options(
        arguments.method,
        arguments.tearing,
        arguments.tol,
        not arguments.no_scaling,
        terminal.report_iteration if arguments.verbose else None,
    )
    with watched(options.progress, is_shown=not arguments.verbose):
        result = _solved(arguments, options)
    return terminal.conclude(result, arguments, failure=result._summary())


def _solved(arguments: Namespace, options: Options) -> Result:
    settings, start = with_start(_settings(arguments), arguments.start)
    compilations = Compilations(load_file(arguments.model))
    analysis = compilations.folded(settings)
    warnings = check_patterns(analysis.system.names, arguments.show)
    if arguments.verbose:
        terminal.iteration_heading()
    if arguments.sensitivity:
        from flowsheet.api.sensitivity import differentiated

        result = differentiated(compilations, settings, start, options, arguments.tear, arguments.sensitivity)
    else:
        result = solving.solve(analysis, None, start, options, arguments.tear)
    result._messages += warnings
    return result


def _check(arguments: Namespace) -> int:
    analysis = Compilations(load_file(arguments.model)).folded(_settings(arguments))
    check = solving.check(analysis, Options(tearing=arguments.tearing), arguments.tear)
    sys.stdout.write(
        json_text(check.to_dict()) if arguments.json else f"{check.table() if arguments.verbose else check}\n"
    )
    terminal.report_messages(analysis.notes)
    return terminal.DONE
