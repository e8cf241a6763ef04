"""A fit as the sheets of a workbook."""

from collections.abc import Iterator
from typing import Any

from flowsheet.reports.fit_figures import ESTIMATE_COLUMNS, estimate_rows, parameter_names
from flowsheet.reports.sections import Section
from flowsheet.reports.texts import labelled
from flowsheet.reports.workbook import closing_sections
from flowsheet.studies.fit.outcome import FitOutcome


def fit_sections(outcome: FitOutcome) -> Iterator[Section]:
    names = parameter_names(outcome)
    yield Section("Estimates", ESTIMATE_COLUMNS, estimate_rows(outcome))
    rows = ([name, *row] for name, row in zip(names, outcome.correlations.tolist(), strict=True))
    yield Section("Correlations", ["name", *names], rows)
    headings, columns = zip(*_data(outcome), strict=True)
    yield Section("Data", headings, zip(*columns, strict=True))
    stats = {"model": outcome.model_file, "data": outcome.data_file, "rss": outcome.rss, **outcome.stats}
    yield from closing_sections(outcome.status, outcome.messages, stats)


def _data(outcome: FitOutcome) -> Iterator[tuple[str, list[Any]]]:
    """Columns, in the units that their headings state."""
    yield "row", outcome.lines.tolist()
    if len(outcome.run_names) > 1:
        yield "run", [outcome.run_names[run] for run in outcome.runs.tolist()]
    for named, values in outcome.inputs:
        yield labelled(named.name, named.shown_unit), named.shown(values).tolist()
    for named, measured, fitted, weights in outcome.responses:
        name, unit = named.name, named.shown_unit
        yield labelled(name, unit), named.shown(measured).tolist()
        yield labelled(f"{name} fitted", unit), named.shown(fitted).tolist()
        yield labelled(f"{name} residual", unit), ((measured - fitted) / named.factor).tolist()
        if (weights != 1).any():
            yield f"{name} weight", weights.tolist()
