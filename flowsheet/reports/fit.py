"""A fit as a table for the terminal, as JSON, and as the content of a file."""

from typing import Any

from flowsheet.reports.document import document, strict
from flowsheet.reports.fit_figures import (
    ESTIMATE_COLUMNS,
    ESTIMATE_HEADINGS,
    correlation_texts,
    estimate_rows,
    estimate_texts,
    parameter_names,
)
from flowsheet.reports.sections import Section, aligned, section_csv
from flowsheet.reports.texts import number_text
from flowsheet.steady.naming import counted
from flowsheet.studies.fit.outcome import FitOutcome

_MAX_ACROSS = 9


def fit_table(outcome: FitOutcome, shown: FitOutcome | None = None) -> str:
    """The printed table of a fit, in the user's own units. `shown` has only some of the parameters."""
    estimates = estimate_texts(shown or outcome)
    has_units = any(row[-1] for row in estimates)
    sections = [aligned([*ESTIMATE_HEADINGS[:-1], ESTIMATE_HEADINGS[-1] * has_units], estimates, range(1, 4))]
    headings, rows = correlation_texts(shown or outcome, _MAX_ACROSS)
    if rows:
        sections.append(aligned(headings, rows, range(1, len(headings))))
    return "\n\n".join([*sections, fit_summary(outcome)])


def fit_summary(outcome: FitOutcome) -> str:
    stats = outcome.stats
    size = f"{counted(len(outcome.parameters), 'parameter')} from {counted(stats['measurements'], 'measurement')}"
    size += f" in {len(outcome.run_names):,} runs" * (len(outcome.run_names) > 1)
    return f"{outcome.status}: {size}; {stats['method']}, {counted(stats['iterations'], 'iteration')}, rss {number_text(outcome.rss)}"


def fit_document(outcome: FitOutcome) -> dict[str, Any]:
    """The JSON object of a fit, in SI units. What the data do not determine is null."""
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


def fit_content(outcome: FitOutcome, ending: str) -> str | bytes:
    """A fit as the content of a `.csv`, `.xlsx` or `.html` file."""
    if ending == ".xlsx":
        from flowsheet.reports.fit_workbook import fit_sections
        from flowsheet.reports.workbook import workbook_bytes

        return workbook_bytes(fit_sections(outcome))
    if ending == ".html":
        from flowsheet.reports.html.fit import fit_page

        return fit_page(outcome)
    return section_csv(Section("Estimates", ESTIMATE_COLUMNS, estimate_rows(outcome)))
