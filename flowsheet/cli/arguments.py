"""The command's arguments and help. Nothing heavy is imported here, so that `--help` is quick."""

import argparse
from typing import Any, NoReturn

from flowsheet.version import __version__

_EPILOG = """examples:
  flowsheet solve pipe.fs
  flowsheet solve pipe.fs --set "flow=20 m^3/h" --show dP
  flowsheet check plant.fs

exit status: 0 done, 1 no solution found, 2 the input is wrong"""

_SOLVE_EXAMPLES = """examples:
  flowsheet solve pipe.fs --set "flow=20 m^3/h" --set "D=80 mm"
  flowsheet solve plant.fs --show "recycle.*" -o streams.csv
  flowsheet solve plant.fs -o base.json
  flowsheet solve plant.fs --set purge.fraction=0.05 --start base.json"""

_FIT_EXAMPLES = """examples:
  flowsheet fit tank.fs runs.csv --estimate A,Ea
  flowsheet fit tank.fs runs.xlsx --estimate A,Ea --bounds "Ea=0..200 kJ/mol" -o fit.json -o fit.html
  flowsheet solve tank.fs --start fit.json"""

_SWEEP_EXAMPLES = """examples:
  flowsheet sweep drum.fs --vary "drum.T=360 K..370 K:11" -o drum.html
  flowsheet sweep drum.fs --vary "drum.T=90..97 degC:8" --vary "drum.P=0.9, 1, 1.2 bar"
  flowsheet sweep plant.fs --cases cases.csv --jobs 4 -o results.xlsx

to resume a sweep that was interrupted, give the same command again"""


class UsageError(Exception):
    """Holds the message and the name of the command."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(message, self.prog)


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="flowsheet", description="Equation-oriented process modelling.", epilog=_EPILOG)
    top.add_argument("--version", action="version", version=f"flowsheet {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    solve = _command(commands, "solve", "find the steady state", _SOLVE_EXAMPLES)
    solve.add_argument("--start", metavar="RESULT.json", help="start from a saved result")
    solve.add_argument(
        "--method", default="auto", help="auto (the default), dogleg, newton, broyden, scale-invariant or continuation"
    )
    solve.add_argument(
        "--sensitivity",
        action="append",
        default=[],
        metavar="NAME",
        help="also give the results' derivatives by this param or fixed value (repeatable)",
    )
    solve.add_argument("--no-scaling", action="store_true", help="for dogleg, broyden and scale-invariant")
    solve.add_argument("--tol", type=float, default=1e-10, help="relative tolerance (default: 1e-10)")
    solve.add_argument("-v", "--verbose", action="store_true", help="show each iteration")

    check = _command(
        commands,
        "check",
        "check dimensions, degrees of freedom, blocks and tears, without solving",
        "example:\n  flowsheet check plant.fs --json",
    )
    check.add_argument("-v", "--verbose", action="store_true", help="show the f and g equations of each torn block")
    for command in (solve, check):
        command.add_argument(
            "--tearing", default="auto", help="auto (the default), none, elimination, implicit or quasi-newton"
        )
        command.add_argument(
            "--tear", action="append", default=[], metavar="PATTERN", help="tear these variables (repeatable)"
        )

    example = "example:\n  flowsheet equations plant.fs --show reactor --latex"
    equations = _command(commands, "equations", "print the model's equations and lets", example)
    equations.add_argument("--latex", action="store_true", help="print them as LaTeX")

    _add_fluids(commands)
    _add_simulate(commands)
    _add_fit(commands)
    _add_studies(commands)
    job, example = "show what the databank holds for a compound", "example:\n  flowsheet components carbon dioxide"
    components = commands.add_parser("components", help=job, description=job.capitalize() + ".", epilog=example)
    components.add_argument("name", nargs="+", metavar="NAME", help="a name or part of one, a formula or a CAS number")
    components.add_argument("--json", action="store_true", help="print one JSON object, in SI units")
    return top


def _add_fluids(commands: Any) -> None:
    example = 'example:\n  flowsheet fluids plant.fs --pressure "2 bar" -o fluids.html'
    job = "show each fluid's azeotropes and miscibility gaps, and each feed's phase envelope"
    fluids = _command(commands, "fluids", job, example)
    fluids.add_argument(
        "--pressure", metavar='"VALUE UNIT"', help="for the pairs (default: that of the fluid's first feed, or 1 atm)"
    )
    fluids.add_argument(
        "--components", action="append", default=[], metavar="A,B", help="show only the pairs among these"
    )
    saved = "save the diagrams as .html, or their points as .json (repeatable)"
    fluids.add_argument("-o", "--output", action="append", default=[], metavar="FILE", help=saved)


def _add_simulate(commands: Any) -> None:
    example = 'example:\n  flowsheet simulate tank.fs --until "2 h" --points 121 -o tank.html'
    simulate = _command(commands, "simulate", "follow a model through time", example)
    simulate.add_argument("--until", required=True, metavar='"TIME UNIT"', help="the end; a bare number is in seconds")
    simulate.add_argument(
        "--points", type=int, default=101, metavar="N", help="evenly spaced results, with both ends (default: 101)"
    )
    simulate.add_argument(
        "--start", metavar="RESULT.json", help="guesses for time zero from a steady result, or the estimates of a fit"
    )


def _add_fit(commands: Any) -> None:
    fit = _command(commands, "fit", "estimate parameters from measurements", _FIT_EXAMPLES)
    fit.add_argument("data", metavar="DATA", help="a .csv, .tsv, .txt or .xlsx table")
    fit.add_argument("--estimate", action="append", required=True, metavar="A,B", help="the params to estimate")
    fit.add_argument(
        "--bounds", action="append", default=[], metavar='"NAME=LOW..HIGH"', help="limit an estimate (repeatable)"
    )
    fit.add_argument("--start", metavar="FIT.json", help="start from saved estimates")
    fit.add_argument("--method", default="auto", help="auto (the default), gauss-newton, newton or continuation")
    fit.add_argument("-v", "--verbose", action="store_true", help="show each iteration")
    continuation = fit.add_argument_group("with --method continuation")
    continuation.add_argument("--corrector", help="gauss-newton or newton")
    continuation.add_argument("--q", type=float, help="the exponent of the continuation parameter")
    continuation.add_argument("--predictor", help="newton, gauss-newton or haselgrove")
    continuation.add_argument("--steps", type=int, help="this many even steps (default: adaptive)")


def _add_studies(commands: Any) -> None:
    sweep = _command(commands, "sweep", "solve a range, a grid or a table of cases", _SWEEP_EXAMPLES)
    sweep.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar='"NAME=FROM..TO:N"',
        help="N even steps with both ends, or a list of values; several make a grid",
    )
    sweep.add_argument("--cases", metavar="FILE", help="a .csv or .xlsx table, with a row for each case")
    sweep.add_argument("--jobs", type=int, metavar="N", help="solve on N processes")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="solve on the workers of this Dask scheduler")

    example = 'example:\n  flowsheet trace reactor.fs --vary "coolant=280 K..320 K" -o reactor.html'
    trace = _command(commands, "trace", "follow one branch of solutions round its turning points", example)
    trace.add_argument("--vary", action="append", required=True, metavar='"NAME=FROM..TO"', help="the range to follow")
    trace.add_argument("--steps", type=int, default=2000, metavar="N", help="stop after this many (default: 2000)")

    example = "example:\n  flowsheet optimize plant.fs -o best.html"
    optimize = _command(commands, "optimize", "find the model's minimize or maximize", example)
    optimize.add_argument("-v", "--verbose", action="store_true", help="show each iteration")
    for command in (sweep, trace, optimize):
        command.add_argument("--start", metavar="RESULT.json", help="start from a saved result")


def _command(commands: Any, name: str, job: str, examples: str) -> argparse.ArgumentParser:
    command = commands.add_parser(name, help=job, description=job.capitalize() + ".", epilog=examples)
    command.add_argument("model", metavar="MODEL", help="a .fs file")
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar='"NAME=VALUE UNIT"',
        help="give a param or a variable a value (repeatable)",
    )
    command.add_argument("--json", action="store_true", help="print one JSON object, in SI units")
    if name not in ("check", "fluids"):
        shown = "report only these names; * and ? are wildcards (repeatable)"
        command.add_argument("--show", action="append", default=[], metavar="PATTERN", help=shown)
    if name not in ("check", "equations", "fluids"):
        saved = "save the results as .json, .csv, .xlsx or .html (repeatable)"
        command.add_argument("-o", "--output", action="append", default=[], metavar="FILE", help=saved)
    return command
