"""The `flowsheet` command."""

from flowsheet.cli.entry import main

__all__ = ["main"]
