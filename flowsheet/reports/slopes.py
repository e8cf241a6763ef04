"""Derivatives as a table, in the model's own units."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flowsheet.compiler.system import System
from flowsheet.reports.plant import key_slots
from flowsheet.reports.selection import shown_selection
from flowsheet.studies.sensitivity import Slopes


def slope_headings(slopes: Slopes) -> list[str]:
    return [f"per {f'{named.shown_unit} of ' if named.shown_unit else ''}{named.name}" for named in slopes.inputs]


def slope_rows(system: System, slopes: Slopes, show: Sequence[str], *, brief: bool) -> Iterator[list[Any]]:
    """What the patterns match. With none, all that moves; if `brief`, of the library's numbers only the key figures."""
    names, per_unit = system.names, np.array([named.factor for named in slopes.inputs])
    figures, seen = key_slots(system), {int(named.slots[0]) for named in slopes.inputs}
    for named in shown_selection(names, show):
        is_library = names.is_shipped(named)
        rows = slopes.table[named.slots] * per_unit / named.factor + 0.0
        for name, slot, row in zip(named.names, named.slots.tolist(), rows.tolist(), strict=True):
            if show or (
                any(row)
                and not named.is_copy
                and slot not in seen
                and not (brief and is_library and slot not in figures)
            ):
                seen.add(slot)
                yield [name, named.shown_unit, *row]
