"""The page of a fit."""

from pathlib import PurePath

from flowsheet.reports.fit_figures import ESTIMATE_HEADINGS, correlation_texts, estimate_texts
from flowsheet.reports.html.chart import line_chart
from flowsheet.reports.html.fit_plots import MAX_DOTS, MAX_RUNS, plots_of
from flowsheet.reports.html.frame import framed_page
from flowsheet.reports.html.markup import Content, Markup, tag
from flowsheet.reports.html.tables import table
from flowsheet.reports.texts import number_text
from flowsheet.studies.fit.outcome import FitOutcome

MAX_RESPONSES = 20
_MAX_ACROSS, _WIDTH = 16, 560


def fit_page(outcome: FitOutcome) -> str:
    headings, correlations = correlation_texts(outcome, _MAX_ACROSS)
    contents: dict[str, Content] = {
        "Estimates": table(ESTIMATE_HEADINGS, estimate_texts(outcome), range(1, 4)),
        "Correlations": table(["", *headings[1:]], correlations, range(1, len(headings))) if correlations else None,
        "Plots": _plots(outcome),
    }
    title = f"{PurePath(outcome.model_file).name} fitted to {PurePath(outcome.data_file).name}"
    figures = {key: outcome.stats[key] for key in ("measurements", "degrees_of_freedom", "iterations", "method")}
    figures["residual sum of squares"] = number_text(outcome.rss)
    caution = "These values are the best point that was found. The fit did not converge."
    return framed_page(title, outcome.status, figures, outcome.messages, contents, caution)


def _plots(outcome: FitOutcome) -> list[Markup]:
    parts = []
    for response in outcome.responses[:MAX_RESPONSES]:
        charts = (line_chart(*plot, width=_WIDTH) for plot in plots_of(outcome, response))
        parts += [tag("h3", response.named.name), tag("div", charts, class_="row")]
    more = len(outcome.responses) - MAX_RESPONSES
    remarks = {
        "Each run's dots are measurements, and lines come from the fit.": 1 < len(outcome.run_names) <= MAX_RUNS,
        f"The {len(outcome.run_names):,} runs are drawn together.": len(outcome.run_names) > MAX_RUNS,
        "Points that lie close together are drawn as one.": len(outcome.lines) > MAX_DOTS // MAX_RUNS,
        f"… and {more:,} more measured names: save the fit as .xlsx to see them all.": more > 0,
    }
    text = " ".join(remark for remark, applies in remarks.items() if applies)
    return parts + [tag("p", text, class_="aside")] * bool(text)
