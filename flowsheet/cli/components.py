"""`flowsheet components`: looks a name up in the databank."""

import sys
from argparse import Namespace

from flowsheet.cli import terminal
from flowsheet.diagnostics import InputError, Message
from flowsheet.reports.components import description, description_text, identity, matches_text
from flowsheet.reports.document import document, json_text
from flowsheet.thermo.compounds import find_compound, near_compounds


def run(arguments: Namespace) -> int:
    name = " ".join(arguments.name).strip()
    try:
        content = description(find_compound(name, is_bare=True))
    except InputError as error:
        return _show_matches(name, error, arguments.json)
    found = document("found", [], component=content, matches=[])
    sys.stdout.write(json_text(found) if arguments.json else description_text(content) + "\n")
    return terminal.DONE


def _show_matches(name: str, error: InputError, as_json: bool) -> int:
    """Lists the compounds that match. That counts as success, although the name would be refused in a fluid."""
    matches = near_compounds(name)
    if not matches:
        raise error
    notes = [Message(message.text, severity="note") for message in error.messages]
    if as_json:
        sys.stdout.write(json_text(document("near", notes, component=None, matches=list(map(identity, matches)))))
    else:
        print(matches_text(matches), flush=True)
    terminal.report_messages(notes)
    return terminal.DONE
