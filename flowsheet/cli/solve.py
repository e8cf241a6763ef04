"""The `solve` command."""

import sys
from argparse import Namespace

from flowsheet.api import solving
from flowsheet.api.compilation import Compilations
from flowsheet.api.result import Result
from flowsheet.api.saved import with_start
from flowsheet.cli import terminal
from flowsheet.cli.inputs import settings_given
from flowsheet.cli.progress import watched
from flowsheet.language.loader import load_file
from flowsheet.reports.selection import check_patterns
from flowsheet.solvers.methods.driver import Iteration
from flowsheet.steady.attempts import Attempt
from flowsheet.steady.options import Options


def run(arguments: Namespace) -> int:
    options = Options(
        arguments.method,
        arguments.tearing,
        arguments.tol,
        not arguments.no_scaling,
        _Log().iteration if arguments.verbose else None,
        _Log.attempt if arguments.verbose else None,
    )
    with watched(options.progress, is_shown=not arguments.verbose):
        result = _solved(arguments, options)
    return terminal.conclude(result, arguments, failure=result._summary())


def _solved(arguments: Namespace, options: Options) -> Result:
    settings, start = with_start(settings_given(arguments), arguments.start)
    compilations = Compilations(load_file(arguments.model))
    analysis = compilations.folded(settings)
    warnings = check_patterns(analysis.system.names, arguments.show)
    if arguments.sensitivity:
        from flowsheet.api.sensitivity import differentiated

        result = differentiated(compilations, settings, start, options, arguments.tear, arguments.sensitivity)
    else:
        result = solving.solve(analysis, None, start, options, arguments.tear)
    result._messages += warnings
    return result


class _Log:
    """What `-v` prints: each attempt of initialisation, and then a table of the solve's own iterations."""

    _has_heading = False

    @staticmethod
    def attempt(attempt: Attempt) -> None:
        print(f"starting {attempt}", file=sys.stderr)

    def iteration(self, iteration: Iteration) -> None:
        if not self._has_heading:
            print(f"{'iteration':>9}  {'method':<16}{'residual':>10}{'step':>11}{'radius':>11}", file=sys.stderr)
        self._has_heading, (method, number, residual, step, radius) = True, iteration
        print(f"{number:>9}  {method:<16}{residual:>10.3e}{step:>11.3e}{radius:>11.3e}", file=sys.stderr)
