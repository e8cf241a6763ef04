"""Derivatives as a table, in the model's own units."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flowsheet.reports.plant import key_slots, occasional_slots
from flowsheet.reports.selection import shown_selection
from flowsheet.studies.sensitivity import Derivatives
from flowsheet.system.flat_model import System


def derivative_headings(derivatives: Derivatives) -> list[str]:
    return [f"per {f'{named.shown_unit} of ' if named.shown_unit else ''}{named.name}" for named in derivatives.inputs]


def derivative_rows(
    system: System, derivatives: Derivatives, show: Sequence[str], *, brief: bool
) -> Iterator[list[Any]]:
    """The rows that the patterns match or, with no pattern, all that are not zero.

    If `brief`, only the key figures of library units are kept.
    """
    names, per_unit = system.names, np.array([named.factor for named in derivatives.inputs])
    figures, seen = key_slots(system) | occasional_slots(system), {int(named.slots[0]) for named in derivatives.inputs}
    for named in shown_selection(names, show):
        is_library = names.is_shipped(named)
        rows = derivatives.table[named.slots] * per_unit / named.factor + 0.0
        for name, slot, row in zip(named.names, named.slots.tolist(), rows.tolist(), strict=True):
            if show or (
                any(row)
                and not named.is_copy
                and slot not in seen
                and not (brief and is_library and slot not in figures)
            ):
                seen.add(slot)
                yield [name, named.shown_unit, *row]
