"""The page for a sweep or a trace: its messages, a chart for each result that moves, and the table."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from flowsheet.arrays import Ints, by_value
from flowsheet.reports.cases import columns, input_columns, key_columns, rows_of
from flowsheet.reports.html.chart import Series, line_chart
from flowsheet.reports.html.frame import framed_page
from flowsheet.reports.html.markup import Markup
from flowsheet.reports.html.series import MAX_CHARTS, MAX_LINES, MAX_POINTS, column_table, label, side_by_side
from flowsheet.reports.series import Column, spread
from flowsheet.reports.texts import number_text
from flowsheet.studies.cases import Cases


def cases_page(cases: Cases, show: Sequence[str]) -> str:
    shown, keys = columns(cases, show, brief=True), key_columns(cases, with_status=True)
    turns, contents = cases.turning_points or [], dict[str, list[Markup]]()
    if "converged" in cases.statuses:
        across, lines = _layout(cases)
        charts = [_chart(across, lines, turns, column) for column in shown[:MAX_CHARTS]]
        contents["Charts"] = side_by_side(charts, len(shown))
    if turns:
        contents["Turning points"] = column_table(rows_of(keys[:-1], turns), rows_of(shown, turns))
    if cases.statuses:
        contents["Cases"] = column_table(keys, shown)
    file = PurePath(cases.sheets[0].system.names.file).name
    return framed_page(file, cases.status, cases.stats, cases.messages, contents)


def _layout(cases: Cases) -> tuple[Column, dict[str, Ints]]:
    """What goes across, and the cases of each line by its name. Cases that make no lines are shown by their numbers."""
    inputs, count = input_columns(cases), len(cases.given)
    if cases.turning_points is not None:
        return inputs[0], {"branch": np.arange(count)}
    across = max(inputs, key=lambda column: len(np.unique(column.values)))
    others = [c for c in inputs if len(np.unique(c.values)) > 1 and not np.array_equal(c.values, across.values)]
    values, line = np.unique(
        np.column_stack([np.zeros(count), *(c.values for c in others)]), axis=0, return_inverse=True
    )
    if 2 * len(values) > count and others:
        return Column("case", "", np.arange(1.0, count + 1)), {"": np.arange(count)}
    lines, members = {}, by_value(line.reshape(-1))
    for number, rows in (members[k] for k in spread(len(members), MAX_LINES)):
        texts = (
            f"{c.name} = {number_text(x, 5)} {c.unit}".rstrip() for c, x in zip(others, values[number, 1:], strict=True)
        )
        lines[", ".join(texts) or "cases"] = rows[np.argsort(across.values[rows], kind="stable")]
    return across, lines


def _chart(across: Column, lines: dict[str, Ints], turns: list[int], column: Column) -> Markup:
    series = []
    for name, rows in lines.items():
        rows = rows[sorted({*spread(len(rows), MAX_POINTS // len(lines)), *turns})]
        series.append(
            Series(
                name,
                across.values[rows].tolist(),
                column.values[rows].tolist(),
                "line" if turns else None if name else "dots",
            )
        )
    if turns:
        series.append(Series("turning point", across.values[turns].tolist(), column.values[turns].tolist(), "dots"))
    return line_chart(series, label(across.name, across.unit), label(column.name, column.unit))
