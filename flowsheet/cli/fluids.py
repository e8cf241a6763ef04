"""The `fluids` command."""

import math
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from flowsheet.api.amounts import amounts
from flowsheet.cli import terminal
from flowsheet.cli.inputs import settings_given
from flowsheet.diagnostics import input_error
from flowsheet.language.loader import load_file
from flowsheet.language.units import parse_unit
from flowsheet.language.words import canonical_name
from flowsheet.reports.document import json_text
from flowsheet.reports.files import replace_file
from flowsheet.reports.fluids import fluids_document, fluids_text
from flowsheet.reports.html.fluids import fluids_page
from flowsheet.studies.fluids.survey import survey_fluids
from flowsheet.system.names import Named


def run(arguments: Namespace) -> int:
    paths = list(map(Path, arguments.output))
    for path in paths:
        if path.suffix.lower() not in (".html", ".json"):
            raise input_error(f"fluids cannot write '{path}'", hint="end its name with .html or .json")
    chosen = [canonical_name(name.strip()) for text in arguments.components for name in text.split(",") if name.strip()]
    if len(set(chosen)) == 1:
        raise input_error(
            "--components needs at least two names", hint="write, for example, --components water,ethanol"
        )
    pressure = None if arguments.pressure is None else _pressure(arguments.pressure)
    study = survey_fluids(load_file(arguments.model), settings_given(arguments), pressure, chosen)
    for path in paths:
        content = json_text(fluids_document(study)) if path.suffix.lower() == ".json" else fluids_page(study)
        replace_file(path, content.encode)
    sys.stdout.write(json_text(fluids_document(study)) if arguments.json else fluids_text(study) + "\n")
    sys.stdout.flush()
    terminal.report_messages(study.messages)
    return terminal.DONE


def _pressure(text: str) -> float:
    named = Named(["--pressure"], np.zeros(0, np.intp), "param", parse_unit("Pa").dimension, None, False)
    pressure = float(amounts([text], named, "pressure").in_si[0])
    if not 0 < pressure < math.inf:
        raise input_error(f"the pressure must be above zero and finite, not '{text}'")
    return pressure
