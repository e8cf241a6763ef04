"""The page's tables: streams, units, values, the audit and the data's sources."""

from collections.abc import Container, Iterable, Sequence

from flowsheet.arrays import Floats
from flowsheet.reports.html.markup import Content, Markup, tag
from flowsheet.reports.plant import (
    DIGITS,
    Figures,
    equipment,
    figure_rows,
    figure_texts,
    stream_figures,
    unit_figures,
    worst_errors,
)
from flowsheet.reports.sections import Section, cell_text, numeric_columns
from flowsheet.reports.texts import number_text
from flowsheet.reports.values import rows_by_heading
from flowsheet.steady.verification.balances import CLOSED, PLANT, Balance
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named

MAX_STREAMS, MAX_UNITS, MAX_FIGURES, MAX_VALUES = 400, 200, 40, 1000
# As many as fit across a printed page.
_STREAMS_ACROSS = 9
MAX_SECTION_ROWS = 2000


def table(headings: Sequence[Content], rows: Iterable[Sequence[Content]], numeric: Container[int] = ()) -> Markup:
    """`numeric` holds the columns that are set to the right."""

    def row(name: str, cells: Sequence[Content]) -> Markup:
        return tag("tr", (tag(name, cell, class_="n" if k in numeric else None) for k, cell in enumerate(cells)))

    body = tag("tbody", (row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", headings)), body), class_="scroll")


def section_table(section: Section) -> list[Markup]:
    rows = list(section.rows)
    texts = (list(map(cell_text, row)) for row in rows[:MAX_SECTION_ROWS])
    return [table(section.heading, texts, numeric_columns(rows)), *left_out(len(rows) - MAX_SECTION_ROWS, "rows")]


def left_out(count: int, what: str) -> list[Markup]:
    text = f"… and {count:,} more {what}: pick names with --show, or save them all as CSV."
    return [tag("p", text, class_="aside")] if count > 0 else []


def figure_lines(figures: Figures) -> list[str]:
    texts = figure_texts(figures, MAX_FIGURES)
    return texts + [f"… and {len(figures) - MAX_FIGURES:,} more"] * (len(figures) > MAX_FIGURES)


def stream_tables(system: System, values: Floats) -> list[Markup]:
    streams = list(stream_figures(system, values, MAX_STREAMS).items())
    count, tables = -(-len(streams) // _STREAMS_ACROSS), []
    for k in range(count):
        columns = dict(streams[k * len(streams) // count : (k + 1) * len(streams) // count])
        # A zero-width space lets a long name break after its unit.
        headings = (name.replace(".", ".\u200b") for name in columns)
        rows = figure_rows(columns)
        tables.append(table(["", "Unit", *headings], rows[:MAX_VALUES], range(2, 2 + len(columns))))
        tables += left_out(len(rows) - MAX_VALUES, "rows")
    return tables + left_out(len(system.plant.streams) - MAX_STREAMS, "streams")


def unit_table(system: System, values: Floats) -> list[Markup]:
    rows: list[list[Content]] = [
        [name, model, tag("div", (tag("span", text) for text in figure_lines(figures)), class_="figures")]
        for name, (model, figures) in unit_figures(system, values, MAX_UNITS).items()
    ]
    tables = [table(["Name", "Model", "Figures"], rows)] if rows else []
    return tables + left_out(len(equipment(system)) - MAX_UNITS, "units")


def value_tables(listing: Iterable[Named], values: Floats) -> list[Markup]:
    """A table each for the variables, the lets and the params."""
    sections, missing = rows_by_heading(listing, values, MAX_VALUES)
    tables = [table([heading, "Value", "Unit"], rows, range(1, 2)) for heading, rows in sections.items()]
    return [tag("div", tables, class_="row values"), *left_out(missing, "values")] if tables else []


def audit_tables(balances: list[Balance]) -> list[Markup]:
    def error(size: float) -> Markup:
        return tag("span", f"{size:.1e}", class_=None if size <= CLOSED else "fault")

    if not balances:
        return []
    worst: list[list[Content]] = [[name, *map(error, errors)] for name, errors in worst_errors(balances).items()]
    whole: list[list[Content]] = [
        [b.quantity, *(number_text(x, DIGITS) for x in (b.entering, b.supplied, b.leaving)), error(b.error)]
        for b in balances
        if b.unit == PLANT
    ]
    tables = [table(["Relative error", "Round the worst unit", "Round the plant"], worst, range(1, 3))]
    if whole:
        headings = ["The plant, in SI units", "Enters", "Supplied", "Leaves", "Relative error"]
        tables.append(table(headings, whole[:MAX_VALUES], range(1, 5)))
    return [tag("div", tables, class_="row")]


def source_table(system: System, *, with_params: bool = False) -> Markup | None:
    def origins(sources: dict[str, list[str]]) -> Content:
        if not with_params:
            return ", ".join(sources)
        public = {source: [name for name in names if not name.startswith("_")] for source, names in sources.items()}
        return [
            tag("div", source, " ", tag("span", ", ".join(names), class_="aside")) for source, names in public.items()
        ]

    rows: list[list[Content]] = [
        [fluid, label, compound.name if compound.cas else "your own", compound.cas, origins(sources)]
        for fluid, label, compound, sources in system.provenance
    ]
    return table(["Fluid", "Component", "Compound", "CAS", "Data from"], rows) if rows else None
