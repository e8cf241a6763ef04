"""The whole page."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from flowsheet.diagnostics import Message
from flowsheet.reports.html.diagram import flow_diagram
from flowsheet.reports.html.markup import Content, Markup, tag, whole_page
from flowsheet.reports.html.numerics import history_figure, incidence_figure
from flowsheet.reports.html.profiles import profiles
from flowsheet.reports.html.tables import audit_tables, source_table, stream_tables, unit_table, value_tables
from flowsheet.reports.messages import in_order, render
from flowsheet.reports.selection import selected
from flowsheet.reports.tables import number_text
from flowsheet.steady.analysis import Analysis
from flowsheet.steady.solving import Solution

MAX_MESSAGES = 100
_COUNTS = ("equations", "blocks", "largest_block", "tears", "iterations")


def html_page(analysis: Analysis, solution: Solution, show: Sequence[str]) -> str:
    system, values = analysis.system, solution.values
    is_plant = bool(system.marks.shown or system.plant.streams)
    listing = system.names.top_level() if system.marks.shown and not show else selected(system.names, show)
    pictures = [incidence_figure(analysis, solution.tears), history_figure(solution.history)]
    contents: dict[str, Content] = {
        "Messages": _messages(solution.messages),
        "Diagram": flow_diagram(system, values),
        "Streams": stream_tables(system, values),
        "Units": unit_table(system, values) if is_plant else None,
        "Profiles": profiles(system, values),
        "Values": value_tables(listing, values),
        "Balances": audit_tables(solution.balances),
        "Data": source_table(system),
        "Solve": tag("div", pictures, class_="row") if any(pictures) else None,
    }
    sections = {heading: content for heading, content in contents.items() if content}
    title = PurePath(system.names.file).name
    caution = "These values are the best point that was found. They are not a solution."
    header = tag(
        "header",
        tag("h1", title, " ", tag("span", solution.status, class_=f"status {solution.status}")),
        tag("nav", (tag("a", heading, href=f"#{heading.lower()}") for heading in sections)),
        _stats(solution.stats),
        None if solution.status == "converged" else tag("p", caution, class_="fault"),
    )
    body = (tag("section", tag("h2", heading), content, id=heading.lower()) for heading, content in sections.items())
    return whole_page(f"{title}: {solution.status}", header, tag("main", body))


def _stats(stats: dict[str, Any]) -> Markup:
    shown = {key.replace("_", " "): f"{stats[key]:,}" for key in _COUNTS}
    shown |= {"method": stats["method"], "residual": number_text(stats["residual"], 2)}
    return tag("dl", (tag("div", tag("dt", name), tag("dd", text)) for name, text in shown.items()))


def _messages(messages: list[Message]) -> list[Markup]:
    drawn = [tag("pre", render([message]), class_=message.severity) for message in in_order(messages)[:MAX_MESSAGES]]
    more = len(messages) - MAX_MESSAGES
    return drawn + [tag("p", f"… and {more:,} more messages.", class_="aside")] * (more > 0)
