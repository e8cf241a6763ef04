"""A fit as a table for the terminal, as JSON, and as the content of a file."""

import csv
import io
import math
from collections.abc import Sequence
from typing import Any

from flowsheet.diagnostics import wrong
from flowsheet.reports.document import document, json_text, strict
from flowsheet.reports.fit_figures import (
    ESTIMATE_COLUMNS,
    ESTIMATE_HEADINGS,
    correlation_texts,
    estimate_rows,
    estimate_texts,
    parameter_names,
)
from flowsheet.reports.tables import legible, looks_like_formula, number_text
from flowsheet.studies.fit.outcome import FitOutcome

ENDINGS = (".json", ".csv", ".xlsx", ".html")
_MAX_ACROSS = 9


def fit_table(outcome: FitOutcome) -> str:
    """In the user's own units, and with the closing line."""
    estimates = estimate_texts(outcome)
    has_units = any(row[-1] for row in estimates)
    sections = [_aligned([*ESTIMATE_HEADINGS[:-1], ESTIMATE_HEADINGS[-1] * has_units], estimates, range(1, 4))]
    headings, rows = correlation_texts(outcome, _MAX_ACROSS)
    if rows:
        sections.append(_aligned(headings, rows, range(1, len(headings))))
    return "\n\n".join([*sections, fit_summary(outcome)])


def _aligned(headings: Sequence[str], rows: list[list[str]], numeric: range) -> str:
    lines = [headings, *([f"  {first}", *rest] for first, *rest in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            text.rjust(widths[k]) if k in numeric else text.ljust(widths[k]) for k, text in enumerate(line)
        ).rstrip()
        for line in lines
    )


def fit_summary(outcome: FitOutcome) -> str:
    def counted(count: int, noun: str) -> str:
        return f"{count:,} {noun}{'s' * (count != 1)}"

    stats = outcome.stats
    size = f"{counted(len(outcome.parameters), 'parameter')} from {counted(stats['measurements'], 'measurement')}"
    size += f" in {len(outcome.run_names):,} runs" * (len(outcome.run_names) > 1)
    return f"{outcome.status}: {size}; {stats['method']}, {counted(stats['iterations'], 'iteration')}, rss {number_text(outcome.rss)}"


def fit_document(outcome: FitOutcome) -> dict[str, Any]:
    """In SI units. What the data do not give is null."""
    names = parameter_names(outcome)
    by_name = dict(zip(names, outcome.parameters, strict=True))
    estimates = {name: strict(float(one.estimate)) for name, one in by_name.items()}
    return document(
        outcome.status,
        outcome.messages,
        values=dict(estimates),
        units={name: one.named.si_unit for name, one in by_name.items()},
        stats={key: strict(x) if isinstance(x, float) else x for key, x in outcome.stats.items()},
        estimates=estimates,
        standard_errors={name: strict(float(one.standard_error)) for name, one in by_name.items()},
        confidence_intervals={name: [strict(float(one.low)), strict(float(one.high))] for name, one in by_name.items()},
        correlations={
            name: dict(zip(names, map(strict, row), strict=True))
            for name, row in zip(names, outcome.correlations.tolist(), strict=True)
        },
        rss=strict(float(outcome.rss)),
    )


def fit_bytes(outcome: FitOutcome, ending: str) -> bytes:
    match ending.lower():
        case ".json":
            return json_text(fit_document(outcome)).encode()
        case ".csv":
            return _csv_text(outcome).encode()
        case ".xlsx":
            from flowsheet.reports.fit_workbook import fit_workbook

            return fit_workbook(outcome)
        case ".html":
            from flowsheet.reports.html.fit import fit_page

            return fit_page(outcome).encode()
    raise wrong(f"cannot write a fit as '{ending}'", hint=f"end the file's name with {' or '.join(ENDINGS)}")


def _csv_text(outcome: FitOutcome) -> str:
    def cell(content: str | float) -> str | float:
        if isinstance(content, str):
            return "'" * looks_like_formula(legible(content)) + legible(content)
        return "" if math.isnan(content) else content

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(ESTIMATE_COLUMNS)
    writer.writerows(map(cell, row) for row in estimate_rows(outcome))
    return text.getvalue()
