"""The `simulate` command."""

from argparse import Namespace

from flowsheet.api.simulation import Simulation, output_times
from flowsheet.cli import terminal
from flowsheet.compiler.specifications import Setting
from flowsheet.language import syntax
from flowsheet.reports.selection import check_patterns
from flowsheet.studies.dynamics import Dynamics


def run(
    arguments: Namespace, module: syntax.Module, settings: tuple[Setting, ...], start: dict[str, float] | None
) -> int:
    times, unit = output_times(arguments.until, arguments.points)
    dynamics = Dynamics(module, settings)
    warnings = check_patterns(dynamics.system.names, arguments.show)
    trajectory = dynamics.simulate(times, unit, start)
    trajectory.messages += warnings
    return terminal.conclude(Simulation(trajectory), arguments)
