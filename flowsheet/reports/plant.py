"""A plant as an engineer reads it: a stream table, each unit's key figures, the audit, and where the data came from."""

import textwrap
from collections.abc import Iterable
from typing import Any

from flowsheet.compiler.arrays import Floats
from flowsheet.compiler.names import Named
from flowsheet.compiler.plant import Part, Stream
from flowsheet.compiler.system import System
from flowsheet.language import syntax
from flowsheet.reports.tables import number_text, value_table
from flowsheet.steady.audit import PLANT, Balance

WIDTH, DIGITS = 110, 6
MAX_STREAMS, MAX_UNITS, MAX_FIGURES, MAX_OWN_VALUES = 60, 60, 24, 60

Figures = dict[tuple[str, str], str]


def plant_report(system: System, values: Floats, balances: list[Balance]) -> str:
    own = value_table(system.names.top_level(), values, MAX_OWN_VALUES)
    sections = [_streams(system, values), _units(system, values), own, _components(system), _audit(balances)]
    return "\n\n".join(section for section in sections if section)


def _figures(system: System, values: Floats, part: Part) -> Figures:
    """By name and unit. A model that marks nothing to show shows its own variables."""
    members = part.group.members.items()
    names = system.marks.shown.get(part.group) or [
        name for name, (member, *_) in members if isinstance(member.declaration, syntax.Var)
    ]
    listing: Iterable[Named] = map(system.names.preferred, system.names.inside(part.group, part.instance, names))
    return {
        (name, named.shown_unit): number_text(x, DIGITS)
        for named in listing
        for name, x in zip(named.names, named.shown(values[named.slots]).tolist(), strict=True)
    }


def _streams(system: System, values: Floats) -> str:
    streams: list[Stream] = system.plant.streams
    columns = {system.plant.stream_names[stream]: _figures(system, values, stream) for stream in streams[:MAX_STREAMS]}
    tables: list[dict[str, Figures]] = []
    for name, figures in columns.items():
        if not tables or len(max(_table(tables[-1] | {name: figures}), key=len)) > WIDTH:
            tables.append({})
        tables[-1][name] = figures
    text = "\n\n".join("\n".join(_table(table)) for table in tables)
    return text + _left_out(len(streams) - MAX_STREAMS, "streams")


def _table(columns: dict[str, Figures]) -> list[str]:
    keys = list(dict.fromkeys(key for figures in columns.values() for key in figures))
    rows = [
        ["Streams", "", *columns],
        *([f"  {key[0]}", key[1], *(figures.get(key, "") for figures in columns.values())] for key in keys),
    ]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if k < 2 else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def _units(system: System, values: Floats) -> str:
    units = [unit for unit in system.plant.units if not unit.group.is_port]
    rows = [(unit.name, unit.group.blueprint.name, _figures(system, values, unit)) for unit in units[:MAX_UNITS]]
    rows = [row for row in rows if row[2]]
    name_width, model_width = (max((len(row[k]) for row in rows), default=0) for k in (0, 1))
    lines = ["Units"] * bool(rows)
    for name, model, figures in rows:
        # No-break spaces keep each figure on one line.
        listed = ", ".join(
            f"{key} = {x} {unit}".rstrip().replace(" ", "\xa0")
            for (key, unit), x in list(figures.items())[:MAX_FIGURES]
        )
        head = f"  {name:<{name_width}}  {model:<{model_width}}  "
        lines.append(
            textwrap.fill(
                listed, WIDTH, initial_indent=head, subsequent_indent=" " * len(head), break_long_words=False
            ).replace("\xa0", " ")
        )
    return "\n".join(lines) + _left_out(len(units) - MAX_UNITS, "units")


def _components(system: System) -> str:
    lines = []
    for fluid, label, compound, sources in system.plant.provenance():
        identity = f"{compound.name}, CAS {compound.cas}" if compound.cas else "your own"
        text = f"{fluid}: {label} = {identity}" + (f"; data from {', '.join(sources)}" if sources else "")
        lines.append(textwrap.fill(text, WIDTH, initial_indent="  ", subsequent_indent="      "))
    return "\n".join(["Components", *lines]) if lines else ""


def _audit(balances: list[Balance]) -> str:
    worst: dict[str, list[float]] = {}
    for balance in balances:
        errors = worst.setdefault(balance.quantity.partition("[")[0], [0.0, 0.0])
        errors[balance.unit == PLANT] = max(errors[balance.unit == PLANT], balance.error)
    width = max(map(len, worst), default=0)
    lines = [
        f"  {quantity:<{width}}  {unit:.1e} round the worst unit, {plant:.1e} round the plant"
        for quantity, (unit, plant) in worst.items()
    ]
    return "\n".join(["Balances, relative error", *lines]) if lines else ""


def _left_out(count: int, what: str) -> str:
    return f"\n... and {count:,} more {what}: pick names with --show, or save them all with -o" if count > 0 else ""


def plant_fields(system: System, balances: list[Balance]) -> dict[str, Any]:
    """For the JSON object of a model that has them."""
    components = [
        {
            "fluid": fluid,
            "name": label,
            "compound": compound.name,
            "cas": compound.cas,
            "formula": compound.formula,
            "sources": sources,
        }
        for fluid, label, compound, sources in system.plant.provenance()
    ]
    fields = {"audit": [balance._asdict() for balance in balances], "components": components}
    return {key: listed for key, listed in fields.items() if listed}
