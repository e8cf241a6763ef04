"""The files that a command reads beside its model."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from flowsheet.api.saved import saved_values
from flowsheet.diagnostics import wrong


def start_of(arguments: Namespace) -> dict[str, float] | None:
    return None if arguments.start is None else saved_values(arguments.start)


def protect(data: str | None, outputs: Sequence[str]) -> None:
    for path in outputs:
        if data is not None and Path(path).resolve() == Path(data).resolve():
            raise wrong(f"'{path}' is the data file, and would be overwritten", hint="save under another name")
