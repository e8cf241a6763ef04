"""The page for a simulated run: its messages, a chart for each variable or array, and the table."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from flowsheet.reports.html.chart import Series, line_chart
from flowsheet.reports.html.markup import Content, Markup, tag, whole_page
from flowsheet.reports.html.tables import left_out, table
from flowsheet.reports.messages import in_order, render
from flowsheet.reports.tables import number_text
from flowsheet.reports.trajectory import Column, columns, time_column
from flowsheet.studies.dynamics.trajectory import Trajectory

_MAX_CHARTS, _MAX_LINES, _MAX_POINTS, _MAX_COLUMNS, _MAX_ROWS = 24, 8, 2001, 12, 201


def trajectory_page(run: Trajectory, show: Sequence[str]) -> str:
    time, shown, title = time_column(run), columns(run, show), PurePath(run.system.names.file).name
    contents: dict[str, Content] = {
        "Messages": [tag("pre", render([message]), class_=message.severity) for message in in_order(run.messages)],
        "Charts": _charts(time, shown) if len(run.times) else None,
        "Values": _table(time, shown) if len(run.times) else None,
    }
    sections = {heading: content for heading, content in contents.items() if content}
    stats = (tag("div", tag("dt", key.replace("_", " ")), tag("dd", f"{n:,}")) for key, n in run.stats.items())
    header = tag(
        "header",
        tag("h1", title, " ", tag("span", run.status, class_=f"status {run.status}")),
        tag("nav", (tag("a", heading, href=f"#{heading.lower()}") for heading in sections)),
        tag("dl", stats),
    )
    body = (tag("section", tag("h2", heading), content, id=heading.lower()) for heading, content in sections.items())
    return whole_page(f"{title}: {run.status}", header, tag("main", body))


def _spread(count: int, most: int) -> list[int]:
    """Even picks, with both ends."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _charts(time: Column, shown: list[Column]) -> list[Markup]:
    arrays: dict[tuple[str, str], list[Column]] = {}
    for column in shown:
        arrays.setdefault((re.sub(r"\[[^]]*\]", "", column.name), column.unit), []).append(column)
    rows, charts = _spread(len(time.values), _MAX_POINTS), []
    for (name, unit), members in list(arrays.items())[:_MAX_CHARTS]:
        drawn = [members[k] for k in _spread(len(members), _MAX_LINES)]
        series = [Series(column.name, time.values[rows].tolist(), column.values[rows].tolist()) for column in drawn]
        name = name if len(drawn) > 1 else drawn[0].name
        charts.append(line_chart(series, f"time ({time.unit})", f"{name} ({unit})" if unit else name))
    return [tag("div", charts, class_="row"), *left_out(len(arrays) - _MAX_CHARTS, "charts")]


def _table(time: Column, shown: list[Column]) -> list[Markup]:
    listed, count = [time, *shown[:_MAX_COLUMNS]], len(time.values)
    rows = ([number_text(float(column.values[k])) for column in listed] for k in _spread(count, _MAX_ROWS))
    return [
        table([column.heading for column in listed], rows, range(len(listed))),
        *left_out(len(shown) - _MAX_COLUMNS, "columns"),
        *left_out(count - _MAX_ROWS, "rows"),
    ]
