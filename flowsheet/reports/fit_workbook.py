"""A fit as an Excel workbook. Importing this module imports openpyxl."""

import io
from collections.abc import Iterator
from typing import Any

from openpyxl import Workbook

from flowsheet.reports.fit_figures import ESTIMATE_COLUMNS, estimate_rows, labelled, parameter_names, shown_difference
from flowsheet.reports.messages import as_json, in_order
from flowsheet.reports.workbook import MAX_ROWS, _fill, _Table
from flowsheet.studies.fit.outcome import FitOutcome


def fit_workbook(outcome: FitOutcome) -> bytes:
    book = Workbook(write_only=True)
    book.properties.creator = "flowsheet"
    for table in _tables(outcome):
        _fill(book.create_sheet(table.title), table, iter(table.rows))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _tables(outcome: FitOutcome) -> Iterator[_Table]:
    names = parameter_names(outcome)
    yield _Table("Estimates", ESTIMATE_COLUMNS, estimate_rows(outcome))
    rows = ([name, *row] for name, row in zip(names, outcome.correlations.tolist(), strict=True))
    yield _Table("Correlations", ["name", *names], rows)
    headings, columns = zip(*_data(outcome), strict=True)
    for number, first in enumerate(range(0, len(outcome.lines), MAX_ROWS - 1), 1):
        part = zip(*(column[first : first + MAX_ROWS - 1] for column in columns), strict=True)
        yield _Table("Data" if number == 1 else f"Data {number}", headings, part)
    fields = ("severity", "text", "file", "line", "column")
    messages = map(as_json, in_order(outcome.messages))
    yield _Table("Messages", fields, ([message[field] for field in fields] for message in messages))
    files = [("model", outcome.model_file), ("data", outcome.data_file)]
    yield _Table(
        "Stats", ("name", "value"), [("status", outcome.status), *files, ("rss", outcome.rss), *outcome.stats.items()]
    )


def _data(outcome: FitOutcome) -> Iterator[tuple[str, list[Any]]]:
    """Columns, in the units that their headings state."""
    yield "row", outcome.lines.tolist()
    if len(outcome.run_names) > 1:
        yield "run", [outcome.run_names[run] for run in outcome.runs.tolist()]
    for named, values in outcome.inputs:
        yield labelled(named.names[0], named.shown_unit), named.shown(values).tolist()
    for named, measured, fitted, weights in outcome.responses:
        name, unit = named.names[0], named.shown_unit
        yield labelled(name, unit), named.shown(measured).tolist()
        yield labelled(f"{name} fitted", unit), named.shown(fitted).tolist()
        yield labelled(f"{name} residual", unit), shown_difference(named, measured - fitted).tolist()
        if (weights != 1).any():
            yield f"{name} weight", weights.tolist()
