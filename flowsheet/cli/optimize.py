"""The `optimize` command."""

import sys
from argparse import Namespace

from flowsheet.api.optimum import Optimum
from flowsheet.cli import terminal
from flowsheet.cli.inputs import study_inputs
from flowsheet.reports.selection import check_patterns
from flowsheet.studies.optimization.study import Optimization


def run(arguments: Namespace) -> int:
    module, settings, start = study_inputs(arguments)
    study = Optimization(module, settings, start)
    warnings = check_patterns(study.model.system.names, arguments.show)

    def report(number: int, objective: float, missed: int) -> None:
        print(f"{number:>9}  {study.objective.shown(objective):>20.12g}  {missed:>13}", file=sys.stderr)

    if arguments.verbose:
        print(f"{'iteration':>9}  {'objective':>20}  {'limits missed':>13}", file=sys.stderr)
    result = Optimum(study, study.run(report if arguments.verbose else None))
    result._messages += warnings
    return terminal.conclude(result, arguments, failure=result._summary())
