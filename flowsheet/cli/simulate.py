"""The `simulate` command."""

from argparse import Namespace

from flowsheet.api.simulation import Simulation, output_times
from flowsheet.cli import terminal
from flowsheet.cli.inputs import study_inputs
from flowsheet.reports.selection import check_patterns
from flowsheet.studies.dynamics.simulation import Dynamics


def run(arguments: Namespace) -> int:
    module, settings, start = study_inputs(arguments)
    times, unit = output_times(arguments.until, arguments.points)
    dynamics = Dynamics(module, settings)
    warnings = check_patterns(dynamics.system.names, arguments.show)
    trajectory = dynamics.simulate(times, unit, start)
    trajectory.messages += warnings
    return terminal.conclude(Simulation(trajectory), arguments)
