"""Starts a solve from an earlier result, which may be on another grid."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.diagnostics import Message
from flowsheet.system.flat_model import System

_INDEX = re.compile(r"(?<=[\[,])-?\d{1,15}(?=[\],])")


# A value vector of the same system, or numbers by name.
Earlier = Floats | Mapping[str, float]


def start_from(system: System, values: Floats, earlier: Earlier) -> tuple[Flags, list[Message]]:
    """Sets the unknowns that `earlier` holds, and nothing else. Returns which those are, and any notes for the user."""
    given, notes = _by_slot(system, earlier) if isinstance(earlier, Mapping) else (earlier, [])
    moved = system.unknowns[~np.isnan(given[system.unknowns])]
    values[moved] = np.clip(given[moved], system.start.lower[moved], system.start.upper[moved])
    is_given = np.zeros(len(values), bool)
    is_given[moved] = True
    if len(system.unknowns) and not len(moved):
        notes.append(Message("the start names none of this model's unknowns, so it has no effect", severity="warning"))
    elif len(system.unknowns) > max(2 * len(moved), 20):
        text = f"the start holds only {len(moved):,} of the {len(system.unknowns):,} unknowns"
        notes.append(
            Message(text, hint="a result that was saved with --show holds only what was shown", severity="note")
        )
    return is_given, notes


def _by_slot(system: System, earlier: Mapping[str, float]) -> tuple[Floats, list[Message]]:
    slots = {
        name: slot
        for named in system.names.listing()
        for name, slot in zip(named.names, named.slots.tolist(), strict=True)
    }
    given = np.full(system.graph.size, np.nan)
    for name, value in earlier.items():
        if name in slots:
            given[slots[name]] = value
    return given, _regrid(slots, earlier, given) if slots.keys() != earlier.keys() else []


def _regrid(slots: Mapping[str, int], earlier: Mapping[str, float], given: Floats) -> list[Message]:
    """Where an array's ranges have changed, stretches its old values over the new ones."""
    old, stretched = _arrays(earlier), []
    for name, (indices, new_slots) in _arrays(slots).items():
        if name in old and (values := _interpolated(*old[name], indices)) is not None:
            given[new_slots.astype(np.intp)] = values
            stretched.append(name)
    text = f"the start is on another grid, and was interpolated: {', '.join(stretched[:5])}{', ...' * (len(stretched) > 5)}"
    return [Message(text, severity="note")] if stretched else []


def _arrays(numbers: Mapping[str, float]) -> dict[str, tuple[Ints, Floats]]:
    """The arrays among the numbers, by names such as `x[*]`. Each has a row of indices and a number for each element."""
    found = defaultdict(list)
    for name, number in numbers.items():
        if indices := _INDEX.findall(name):
            found[_INDEX.sub("*", name), len(indices)].append([*map(int, indices), number])
    return {name: (np.array(rows)[:, :-1].astype(np.intp), np.array(rows)[:, -1]) for (name, _), rows in found.items()}


def _interpolated(old: Ints, values: Floats, new: Ints) -> Floats | None:
    """The values at the new indices. None if the grids are the same, or the old one is not a whole grid to stretch."""
    if old.shape[1] != new.shape[1]:
        return None
    (low, span), (new_low, new_span) = ((indices.min(axis=0), np.ptp(indices, axis=0)) for indices in (old, new))
    changed = (low != new_low) | (span != new_span)
    if not changed.any() or np.prod(span + 1.0) != len(values) or (span[changed] == 0).any():
        return None
    from scipy.ndimage import map_coordinates

    grid = np.zeros(span + 1)
    grid[tuple((old - low).T)] = values
    return map_coordinates(grid, ((new - new_low) * span / np.maximum(new_span, 1)).T, order=1, mode="nearest")
