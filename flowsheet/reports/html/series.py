"""Charts and a table of results that have a row for each time or case."""

import re
from collections.abc import Sequence

from flowsheet.reports.html.chart import Series, line_chart
from flowsheet.reports.html.markup import Markup, tag
from flowsheet.reports.html.tables import left_out, table
from flowsheet.reports.sections import cell_text
from flowsheet.reports.series import Column, spread

MAX_CHARTS, MAX_LINES, MAX_POINTS = 24, 8, 2001
_MAX_COLUMNS, _MAX_ROWS = 12, 201


def label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def array_charts(across: Column, shown: list[Column]) -> list[Markup]:
    """One for each variable or array."""
    arrays: dict[tuple[str, str], list[Column]] = {}
    for column in shown:
        arrays.setdefault((re.sub(r"\[[^]]*\]", "", column.name), column.unit), []).append(column)
    rows, charts = spread(len(across.values), MAX_POINTS), []
    for (name, unit), members in list(arrays.items())[:MAX_CHARTS]:
        drawn = [members[k] for k in spread(len(members), MAX_LINES)]
        series = [Series(column.name, across.values[rows].tolist(), column.values[rows].tolist()) for column in drawn]
        name = name if len(drawn) > 1 else drawn[0].name
        charts.append(line_chart(series, label(across.name, across.unit), label(name, unit)))
    return side_by_side(charts, len(arrays))


def side_by_side(charts: list[Markup], wanted: int) -> list[Markup]:
    return [tag("div", charts, class_="row"), *left_out(wanted - len(charts), "charts")] if charts else []


def column_table(keys: Sequence[Column], shown: Sequence[Column]) -> list[Markup]:
    listed, count = [*keys, *shown[:_MAX_COLUMNS]], len(keys[0].values)
    picks = spread(count, _MAX_ROWS)
    rows = zip(*(map(cell_text, column.values[picks].tolist()) for column in listed), strict=True)
    return [
        table([column.heading for column in listed], rows, range(len(listed))),
        *left_out(len(shown) - _MAX_COLUMNS, "columns"),
        *left_out(count - _MAX_ROWS, "rows"),
    ]
