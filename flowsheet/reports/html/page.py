"""The page of a steady state."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from pathlib import PurePath

from flowsheet.reports.html.diagram import flow_diagram
from flowsheet.reports.html.frame import framed_page
from flowsheet.reports.html.markup import Content, tag
from flowsheet.reports.html.numerics import history_figure, incidence_figure
from flowsheet.reports.html.profiles import profiles
from flowsheet.reports.html.tables import (
    audit_tables,
    section_table,
    source_table,
    stream_tables,
    unit_table,
    value_tables,
)
from flowsheet.reports.sections import Section
from flowsheet.reports.selection import shown_selection
from flowsheet.reports.texts import number_text
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.solve import Solution

_ATTEMPT_HEADING = ("Unit", "Method", "Outcome", "Iterations")
_COUNTS = ("equations", "blocks", "largest_block", "tears", "iterations", "method")


def html_page(analysis: Analysis, solution: Solution, show: Sequence[str], first: Iterable[Section] = ()) -> str:
    system, values = analysis.system, solution.values
    is_plant = bool(system.annotations.shown or system.plant.streams)
    listing = system.names.top_level() if system.annotations.shown and not show else shown_selection(system.names, show)
    pictures = [incidence_figure(analysis, solution.tears), history_figure(solution.history)]
    contents: dict[str, Content] = {
        **{section.title: section_table(section) for section in first},
        "Diagram": flow_diagram(system, values),
        "Streams": stream_tables(system, values),
        "Units": unit_table(system, values) if is_plant else None,
        "Profiles": profiles(system, values),
        "Values": value_tables(listing, values),
        "Balances": audit_tables(solution.balances),
        "Data": source_table(system),
        "Initialisation": section_table(Section("", _ATTEMPT_HEADING, map(astuple, solution.attempts)))
        if solution.attempts
        else None,
        "Solve": tag("div", pictures, class_="row") if any(pictures) else None,
    }
    figures = {key: solution.stats[key] for key in _COUNTS} | {"residual": number_text(solution.stats["residual"], 2)}
    caution = "These values are the best point that was found. They are not a solution."
    return framed_page(PurePath(system.names.file).name, solution.status, figures, solution.messages, contents, caution)
