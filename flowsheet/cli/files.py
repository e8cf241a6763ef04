"""Keeps a command from writing over the data that it reads."""

from collections.abc import Sequence
from pathlib import Path

from flowsheet.diagnostics import wrong


def protect(data: str | None, outputs: Sequence[str]) -> None:
    for path in outputs:
        if data is not None and Path(path).resolve() == Path(data).resolve():
            raise wrong(f"'{path}' is the data file, and would be overwritten", hint="save under another name")
