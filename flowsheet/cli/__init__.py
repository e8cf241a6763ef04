"""The `flowsheet` command.

    entry                 `main`, which turns every error into a message and an exit status
    arguments, commands   the flags and the help; the choice of a command's module
    inputs, terminal      what a command reads, and what it prints
    process, progress     a quick start and exit; the progress line and Ctrl-C

Each other module is the command of its name, and has a function `run`.
"""

from flowsheet.cli.entry import main

__all__ = ["main"]
