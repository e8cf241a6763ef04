"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable
from pathlib import Path

from flowsheet.diagnostics import input_error

ENDINGS = (".json", ".csv", ".xlsx", ".html")


def check_destination(path: Path) -> None:
    """Refuses a path that plainly cannot be written, before any work is done."""
    if path.suffix.lower() not in ENDINGS:
        raise input_error(f"cannot tell what to write to '{path}'", hint=f"end its name with {' or '.join(ENDINGS)}")
    if not os.path.isdir(path.parent) or os.path.isdir(path):
        raise input_error(
            f"cannot write '{path}': {'it is a folder' if os.path.isdir(path) else 'its folder does not exist'}"
        )


def replace_file(path: Path, content: Callable[[], bytes]) -> None:
    """Writes a file atomically. `content` is called here, since making it may fill the disk too."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        try:
            draft.write_bytes(content())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise input_error(f"cannot write '{path}': {error.strerror}") from None
