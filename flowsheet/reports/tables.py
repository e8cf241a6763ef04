"""Values as a table for the terminal, and as CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any

from flowsheet.compiler.arrays import Floats
from flowsheet.compiler.names import Named

_HEADINGS = {"var": "Variables", "let": "Expressions", "param": "Parameters"}


def value_table(listing: Iterable[Named], values: Floats, max_rows: int | None) -> str:
    """A section for each role, in the user's own units."""
    sections: dict[str, list[tuple[str, str, str]]] = {role: [] for role in _HEADINGS}
    left_out = 0
    for named in listing:
        if not named.is_copy:
            rows = sections[named.role]
            room = len(named.names) if max_rows is None else max(0, max_rows - len(rows))
            shown = named.shown(values[named.slots[:room]]).tolist()
            rows += [(name, number_text(x), named.shown_unit) for name, x in zip(named.names, shown, strict=False)]
            left_out += len(named.names) - len(shown)
    everything = [row for rows in sections.values() for row in rows]
    name_width, number_width = (max((len(row[k]) for row in everything), default=0) for k in (0, 1))
    lines = []
    for role, rows in sections.items():
        if rows:
            lines.append(_HEADINGS[role])
            lines += [
                f"  {name:<{name_width}}  {x:>{number_width}} {unit}".rstrip() for name, x, unit in _by_unit(rows)
            ]
    if left_out:
        lines.append(f"... and {left_out:,} more: pick names with --show, or save them all with -o")
    return "\n".join(lines)


def _by_unit(rows: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """Keeps each unit's names together, in the order in which the units first appear."""
    first: dict[str, int] = {}

    def key(row: tuple[str, str, str]) -> list[int]:
        return [first.setdefault(row[0][: dot.start()], len(first)) for dot in re.finditer(r"\.", row[0])]

    return sorted(rows, key=key)


def number_text(number: float, digits: int = 7) -> str:
    return "undefined" if math.isnan(number) else f"{number + 0.0:.{digits}g}"


def csv_text(listing: Iterable[Named], values: Floats) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["name", "value", "unit", "shown_value", "shown_unit"])
    for named in listing:
        numbers, unit, shown_unit = values[named.slots], _inert(named.si_unit), _inert(named.shown_unit)
        columns = zip(named.names, numbers.tolist(), named.shown(numbers).tolist(), strict=True)
        writer.writerows(
            (_inert(name), _cell(x), unit, _cell(float(f"{shown:.15g}")), shown_unit) for name, x, shown in columns
        )
    return text.getvalue()


def _cell(number: float) -> Any:
    return "" if math.isnan(number) else number


def _inert(text: str) -> str:
    """A spreadsheet would take some texts for formulas."""
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def summary(status: str, stats: dict[str, Any]) -> str:
    def counted(key: str, noun: str) -> str:
        return f"{stats[key]:,} {noun}{'s' * (stats[key] != 1)}"

    structure = f"{counted('equations', 'equation')} in {counted('blocks', 'block')} (largest {stats['largest_block']:,}), {counted('tears', 'tear')}"
    if status == "ok":
        return f"ok: {structure}"
    residual = "undefined" if stats["residual"] is None else f"{stats['residual']:.1e}"
    return f"{status}: {structure}; {stats['method']}, {counted('iterations', 'iteration')}, residual {residual}"
