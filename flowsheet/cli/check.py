"""The `check` command."""

import sys
from argparse import Namespace

from flowsheet.api import solving
from flowsheet.api.compilation import Compilations
from flowsheet.cli import terminal
from flowsheet.cli.inputs import settings_given
from flowsheet.language.loader import load_file
from flowsheet.reports.document import json_text
from flowsheet.steady.options import Options


def run(arguments: Namespace) -> int:
    analysis = Compilations(load_file(arguments.model)).folded(settings_given(arguments))
    check = solving.check(analysis, Options(tearing=arguments.tearing), arguments.tear)
    sys.stdout.write(
        json_text(check.to_dict()) if arguments.json else f"{check.table() if arguments.verbose else check}\n"
    )
    terminal.report_messages(analysis.notes)
    return terminal.DONE
