"""A steady state's values, as a table for the terminal and as rows for a file."""

import re
from collections.abc import Iterable, Iterator

from flowsheet.arrays import Floats
from flowsheet.reports.texts import number_text, tidied
from flowsheet.system.names import Named

VALUE_COLUMNS = ("name", "value", "unit", "shown_value", "shown_unit")
_HEADINGS = {"var": "Variables", "let": "Expressions", "param": "Parameters"}

# A name, its number and its unit.
Row = tuple[str, str, str]


def rows_by_heading(listing: Iterable[Named], values: Floats, max_rows: int | None) -> tuple[dict[str, list[Row]], int]:
    """The rows of each role that has any, up to `max_rows` of them; and how many are left out."""
    sections: dict[str, list[Row]] = {role: [] for role in _HEADINGS}
    left_out = 0
    for named in listing:
        if not named.is_copy:
            rows = sections[named.role]
            room = len(named.names) if max_rows is None else max(0, max_rows - len(rows))
            shown = named.shown(values[named.slots[:room]]).tolist()
            rows += [(name, number_text(x), named.shown_unit) for name, x in zip(named.names, shown, strict=False)]
            left_out += len(named.names) - len(shown)
    return {_HEADINGS[role]: rows for role, rows in sections.items() if rows}, left_out


def value_table(listing: Iterable[Named], values: Floats, max_rows: int | None) -> str:
    """A section for each role, in the user's own units."""
    sections, left_out = rows_by_heading(listing, values, max_rows)
    everything = [row for rows in sections.values() for row in rows]
    name_width, number_width = (max((len(row[k]) for row in everything), default=0) for k in (0, 1))
    lines = []
    for heading, rows in sections.items():
        lines.append(heading)
        lines += [f"  {name:<{name_width}}  {x:>{number_width}} {unit}".rstrip() for name, x, unit in _by_unit(rows)]
    if left_out:
        lines.append(f"... and {left_out:,} more: pick names with --show, or save them all with -o")
    return "\n".join(lines)


def _by_unit(rows: list[Row]) -> list[Row]:
    """Keeps each unit's names together, in the order in which the units first appear."""
    first: dict[str, int] = {}

    def key(row: Row) -> list[int]:
        return [first.setdefault(row[0][: dot.start()], len(first)) for dot in re.finditer(r"\.", row[0])]

    return sorted(rows, key=key)


def value_rows(listing: Iterable[Named], values: Floats) -> Iterator[tuple[str, float, str, float, str]]:
    """A row for each name, in the order of VALUE_COLUMNS."""
    for named in listing:
        numbers, unit, shown_unit = values[named.slots], named.si_unit, named.shown_unit
        for name, x, shown in zip(named.names, numbers.tolist(), named.shown(numbers).tolist(), strict=True):
            yield name, x, unit, tidied(shown), shown_unit
