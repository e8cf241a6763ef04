"""What a command is given: the model, its settings, its start and its data file."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from flowsheet.api.compilation import setting_of
from flowsheet.api.saved import with_start
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import input_error
from flowsheet.language.loader import load_file
from flowsheet.language.modules import Module


def settings_given(arguments: Namespace) -> tuple[Setting, ...]:
    settings = []
    for text in arguments.set:
        name, equals, value = text.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise input_error(
                f"--set needs a name and a value, not '{text}'", hint='write, for example, --set "flow=20 m^3/h"'
            )
        settings.append(setting_of(name, value, "--set"))
    return tuple(settings)


def study_inputs(arguments: Namespace) -> tuple[Module, tuple[Setting, ...], dict[str, float] | None]:
    return load_file(arguments.model), *with_start(settings_given(arguments), arguments.start)


def protect_data(data: str | None, outputs: Sequence[str]) -> None:
    for path in outputs:
        if data is not None and Path(path).resolve() == Path(data).resolve():
            raise input_error(f"'{path}' is the data file, and would be overwritten", hint="save under another name")
