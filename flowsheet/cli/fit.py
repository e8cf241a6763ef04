"""The `fit` command."""

import sys
from argparse import Namespace

from flowsheet.api.fitting import fit, reasons
from flowsheet.cli import terminal
from flowsheet.cli.inputs import protect_data, study_inputs
from flowsheet.diagnostics import input_error
from flowsheet.reports.document import document, json_text
from flowsheet.studies.fit.fitting import Unstartable


def run(arguments: Namespace) -> int:
    module, settings, start = study_inputs(arguments)
    if start is not None:
        raise input_error(
            f"'{arguments.start}' holds no estimates", hint="save them with: flowsheet fit ... -o fit.json"
        )
    protect_data(arguments.data, arguments.output)
    for text in (text for text in arguments.bounds if "=" not in text):
        raise input_error(
            f"--bounds needs a name and a range, not '{text}'", hint='write, for example, --bounds "k=0..inf"'
        )
    bounds = dict(text.split("=", 1) for text in arguments.bounds)
    given = {name: getattr(arguments, name) for name in ("corrector", "q", "predictor", "steps")}
    try:
        result = fit(
            module,
            settings,
            arguments.data,
            arguments.estimate,
            bounds,
            arguments.method,
            given,
            _report_iteration if arguments.verbose else None,
        )
    except Unstartable as error:
        terminal.report_messages(reasons(error))
        if arguments.json:
            sys.stdout.write(json_text(document("failed", reasons(error))))
        return terminal.NO_SOLUTION
    return terminal.conclude(result, arguments)


def _report_iteration(method: str, iteration: int, rss: float) -> None:
    print(f"{iteration:>9}  {method:<16}{rss:>14.7e}", file=sys.stderr)
