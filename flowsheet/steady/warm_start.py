"""Starts a solve from an earlier result."""

from collections.abc import Mapping

import numpy as np

from flowsheet.compiler.arrays import Flags, Floats
from flowsheet.compiler.system import System
from flowsheet.diagnostics import Message


def start_from(system: System, values: Floats, earlier: Mapping[str, float]) -> tuple[Flags, list[Message]]:
    """Moves the unknowns that `earlier` names, and nothing else. Returns which slots now have a start that was asked for."""
    given = np.full(len(values), np.nan)
    for named in system.names.listing():
        found = np.array([earlier.get(name, np.nan) for name in named.names])
        given[named.slots] = np.where(np.isnan(found), given[named.slots], found)
    moved = system.unknowns[~np.isnan(given[system.unknowns])]
    values[moved] = np.clip(given[moved], system.start.lower[moved], system.start.upper[moved])
    guessed = system.start.guessed.copy()
    guessed[moved] = True
    if len(moved) or not len(system.unknowns):
        return guessed, []
    return guessed, [Message("the start names none of this model's unknowns, so it has no effect", severity="warning")]
