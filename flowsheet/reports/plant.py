"""A plant as an engineer reads it: a stream table, each unit's key figures, the audit, and where the data came from."""

import textwrap
from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from flowsheet.arrays import Floats
from flowsheet.reports.sections import aligned
from flowsheet.reports.texts import number_text
from flowsheet.reports.values import value_table
from flowsheet.steady.verification.balances import PLANT, Balance
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named
from flowsheet.system.plant import ModelInstance, Unit

WIDTH, DIGITS = 110, 6
MAX_STREAMS, MAX_UNITS, MAX_FIGURES, MAX_OWN_VALUES = 60, 60, 24, 60

# By name and shown unit, in that unit.
Figures = dict[tuple[str, str], float]


class UnitFigures(NamedTuple):
    """The key figures of one unit."""

    model: str
    figures: Figures


def stream_figures(system: System, values: Floats, limit: int | None = None) -> dict[str, Figures]:
    """The figures of the first `limit` streams, by the stream's name."""
    plant = system.plant
    return {plant.stream_names[stream]: part_figures(system, values, stream) for stream in plant.streams[:limit]}


def unit_figures(system: System, values: Floats, limit: int | None = None) -> dict[str, UnitFigures]:
    """The key figures of those of the first `limit` units that have any, by the unit's name."""
    return {
        unit.name: UnitFigures(unit.group.model, figures)
        for unit in equipment(system)[:limit]
        if (figures := part_figures(system, values, unit))
    }


def equipment(system: System) -> list[Unit]:
    """The units, without the streams that are declared on their own."""
    return [unit for unit in system.plant.units if not unit.group.is_port]


def part_listing(system: System, part: ModelInstance, values: Floats | None = None) -> Iterable[Named]:
    """The numbers to show of an instance: those that its model names in `show`, or else its own variables.

    A name that is shown under a condition is left out unless that holds at the `values`.
    """
    variables = dict.fromkeys(member.name for member in part.group.all_members() if member.role == "var")
    names = system.annotations.shown.get(part.group) or list(variables)
    conditions = system.annotations.shown_if.get(part.group, {})
    names = [
        n for n in names if n not in conditions or (values is not None and values[conditions[n][part.instance]] == 1)
    ]
    return system.names.inside(part.group, part.instance, names)


def key_slots(system: System) -> set[int]:
    """The slots that the stream table and the units' key figures always show."""
    listings = (part_listing(system, part) for part in _shown_parts(system))
    return {slot for listing in listings for named in listing for slot in named.slots.tolist()}


def occasional_slots(system: System) -> set[int]:
    """The slots of single numbers that are shown only under a condition, such as a stream's `heavy_fraction`.

    A table of many cases counts these among its key figures if they are not always zero.
    """
    return {
        int(named.slots[0])
        for part in _shown_parts(system)
        for named in system.names.inside(
            part.group, part.instance, list(system.annotations.shown_if.get(part.group, ()))
        )
        if "[" not in named.name
    }


def _shown_parts(system: System) -> list[ModelInstance]:
    return [*system.plant.streams[:MAX_STREAMS], *equipment(system)[:MAX_UNITS]]


def part_figures(system: System, values: Floats, part: ModelInstance) -> Figures:
    return {
        (name, named.shown_unit): x
        for named in map(system.names.preferred, part_listing(system, part, values))
        for name, x in zip(named.names, named.shown(values[named.slots]).tolist(), strict=True)
    }


def figures_across(columns: dict[str, Figures]) -> dict[tuple[str, str], list[float | None]]:
    """Each figure that any column has, with its number in each of them."""
    keys = dict.fromkeys(key for figures in columns.values() for key in figures)
    return {key: [figures.get(key) for figures in columns.values()] for key in keys}


def figure_rows(columns: dict[str, Figures]) -> list[list[str]]:
    """For each figure: its name, its unit, and its text in each column."""
    rows = figures_across(columns).items()
    return [[*key, *("" if x is None else number_text(x, DIGITS) for x in numbers)] for key, numbers in rows]


def figure_texts(figures: Figures, most: int) -> list[str]:
    """Each figure as a text, such as "T = 95 degC"."""
    return [f"{name} = {number_text(x, DIGITS)} {unit}".rstrip() for (name, unit), x in islice(figures.items(), most)]


def worst_errors(balances: list[Balance]) -> dict[str, list[float]]:
    """For each conserved quantity, its relative error round the worst unit and round the plant."""
    worst: dict[str, list[float]] = {}
    for balance in balances:
        errors = worst.setdefault(balance.quantity.partition("[")[0], [0.0, 0.0])
        errors[balance.unit == PLANT] = max(errors[balance.unit == PLANT], balance.error)
    return worst


def plant_report(system: System, values: Floats, balances: list[Balance]) -> str:
    own = value_table(system.names.top_level(), values, MAX_OWN_VALUES)
    sections = [_streams(system, values), _units(system, values), own, _components(system), _audit(balances)]
    return "\n\n".join(section for section in sections if section)


def _streams(system: System, values: Floats) -> str:
    tables: list[dict[str, Figures]] = []
    for name, figures in stream_figures(system, values, MAX_STREAMS).items():
        if not tables or len(max(_table(tables[-1] | {name: figures}), key=len)) > WIDTH:
            tables.append({})
        tables[-1][name] = figures
    text = "\n\n".join("\n".join(_table(table)) for table in tables)
    return text + _left_out(len(system.plant.streams) - MAX_STREAMS, "streams")


def _table(columns: dict[str, Figures]) -> list[str]:
    return aligned(["Streams", "", *columns], figure_rows(columns), range(2, 2 + len(columns))).split("\n")


def _units(system: System, values: Floats) -> str:
    rows = [(name, *unit) for name, unit in unit_figures(system, values, MAX_UNITS).items()]
    name_width, model_width = (max((len(row[k]) for row in rows), default=0) for k in (0, 1))
    lines = ["Units"] * bool(rows)
    for name, model, figures in rows:
        # No-break spaces keep each figure on one line.
        listed = ", ".join(text.replace(" ", "\xa0") for text in figure_texts(figures, MAX_FIGURES))
        head = f"  {name:<{name_width}}  {model:<{model_width}}  "
        lines.append(
            textwrap.fill(
                listed, WIDTH, initial_indent=head, subsequent_indent=" " * len(head), break_long_words=False
            ).replace("\xa0", " ")
        )
    return "\n".join(lines) + _left_out(len(equipment(system)) - MAX_UNITS, "units")


def _components(system: System) -> str:
    lines = []
    for fluid, label, compound, sources in system.provenance:
        identity = f"{compound.name}, CAS {compound.cas}" if compound.cas else "your own"
        text = f"{fluid}: {label} = {identity}" + (f"; data from {', '.join(sources)}" if sources else "")
        lines.append(textwrap.fill(text, WIDTH, initial_indent="  ", subsequent_indent="      "))
    return "\n".join(["Components", *lines]) if lines else ""


def _audit(balances: list[Balance]) -> str:
    worst = worst_errors(balances)
    width = max(map(len, worst), default=0)
    lines = [
        f"  {quantity:<{width}}  {unit:.1e} round the worst unit, {plant:.1e} round the plant"
        for quantity, (unit, plant) in worst.items()
    ]
    return "\n".join(["Balances, relative error", *lines]) if lines else ""


def _left_out(count: int, what: str) -> str:
    return f"\n... and {count:,} more {what}: pick names with --show, or save them all with -o" if count > 0 else ""


def plant_fields(system: System, balances: list[Balance]) -> dict[str, Any]:
    """The audit and the components, for the JSON object of a model that has them."""
    components = [
        {
            "fluid": fluid,
            "name": label,
            "compound": compound.name,
            "cas": compound.cas,
            "formula": compound.formula,
            "sources": sources,
        }
        for fluid, label, compound, sources in system.provenance
    ]
    fields = {"audit": [balance._asdict() for balance in balances], "components": components}
    return {key: listed for key, listed in fields.items() if listed}
