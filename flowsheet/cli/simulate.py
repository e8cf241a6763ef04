"""The `simulate` command."""

import sys
from argparse import Namespace
from pathlib import Path

from flowsheet.api.model import starting_values
from flowsheet.api.result import ENDINGS
from flowsheet.api.simulation import Simulation, output_times
from flowsheet.cli import terminal
from flowsheet.compiler.specifications import Setting
from flowsheet.language import syntax
from flowsheet.reports.document import json_text
from flowsheet.reports.files import check_destination
from flowsheet.reports.selection import check_patterns
from flowsheet.studies.dynamics import Dynamics


def run_simulate(arguments: Namespace, module: syntax.Module, settings: tuple[Setting, ...]) -> int:
    times, unit = output_times(arguments.until, arguments.points)
    for path in arguments.output:
        check_destination(Path(path), ENDINGS)
    start = None if arguments.start is None else starting_values(arguments.start)
    dynamics = Dynamics(module, settings)
    warnings = check_patterns(dynamics.system.names, arguments.show)
    run = dynamics.simulate(times, unit, start)
    run.messages += warnings
    result, converged = Simulation(run), run.status == "converged"
    for path in arguments.output:
        if converged or Path(path).suffix.lower() in (".json", ".html"):
            result.save(path, arguments.show)
    sys.stdout.write(
        json_text(result.to_dict(arguments.show)) if arguments.json else result.table(arguments.show) + "\n"
    )
    sys.stdout.flush()
    terminal.report_messages(run.messages)
    return terminal.DONE if converged else terminal.NO_SOLUTION
