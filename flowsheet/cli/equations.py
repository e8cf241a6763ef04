"""The `equations` command."""

import sys
from argparse import Namespace

from flowsheet.api.equations import printed_equations
from flowsheet.cli import terminal
from flowsheet.cli.inputs import settings_given
from flowsheet.language.loader import load_file
from flowsheet.reports.document import document, json_text


def run(arguments: Namespace) -> int:
    module, settings = load_file(arguments.model), settings_given(arguments)
    equations, notes = printed_equations(module, settings, arguments.show, latex=arguments.latex)
    if arguments.json:
        listed = [{"name": name, "text": text} for name, text in equations]
        sys.stdout.write(json_text(document("ok", notes, equations=listed)))
    elif arguments.latex:
        sys.stdout.writelines(f"\\[ {text} \\]{name and f'  % {name}'}\n" for name, text in equations)
    else:
        sys.stdout.writelines(f"{name and name + ': '}{text}\n" for name, text in equations)
    terminal.report_messages(notes)
    return terminal.DONE
