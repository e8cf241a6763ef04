"""The page of a fit."""

from pathlib import PurePath

from flowsheet.reports.fit_figures import ESTIMATE_HEADINGS, correlation_texts, estimate_texts
from flowsheet.reports.fit_plots import MAX_DOTS, MAX_RUNS, plots_of
from flowsheet.reports.html.chart import line_chart
from flowsheet.reports.html.markup import Content, Markup, tag, whole_page
from flowsheet.reports.html.page import _messages
from flowsheet.reports.html.tables import table
from flowsheet.reports.tables import number_text
from flowsheet.studies.fit.outcome import FitOutcome

MAX_RESPONSES = 20
_MAX_ACROSS, _WIDTH = 16, 560


def fit_page(outcome: FitOutcome) -> str:
    headings, correlations = correlation_texts(outcome, _MAX_ACROSS)
    contents: dict[str, Content] = {
        "Messages": _messages(outcome.messages),
        "Estimates": table(ESTIMATE_HEADINGS, estimate_texts(outcome), range(1, 4)),
        "Correlations": table(["", *headings[1:]], correlations, range(1, len(headings))) if correlations else None,
        "Plots": _plots(outcome),
    }
    sections = {heading: content for heading, content in contents.items() if content}
    title = f"{PurePath(outcome.model_file).name} fitted to {PurePath(outcome.data_file).name}"
    caution = "These values are the best point that was found. The fit did not converge."
    header = tag(
        "header",
        tag("h1", title, " ", tag("span", outcome.status, class_=f"status {outcome.status}")),
        tag("nav", (tag("a", heading, href=f"#{heading.lower()}") for heading in sections)),
        _stats(outcome),
        None if outcome.status == "converged" else tag("p", caution, class_="fault"),
    )
    body = (tag("section", tag("h2", heading), content, id=heading.lower()) for heading, content in sections.items())
    return whole_page(f"{title}: {outcome.status}", header, tag("main", body))


def _stats(outcome: FitOutcome) -> Markup:
    stats = outcome.stats
    shown = {key.replace("_", " "): f"{stats[key]:,}" for key in ("measurements", "degrees_of_freedom", "iterations")}
    shown |= {"method": stats["method"], "residual sum of squares": number_text(outcome.rss)}
    return tag("dl", (tag("div", tag("dt", name), tag("dd", text)) for name, text in shown.items()))


def _plots(outcome: FitOutcome) -> list[Markup]:
    parts = []
    for response in outcome.responses[:MAX_RESPONSES]:
        charts = (line_chart(*plot, width=_WIDTH) for plot in plots_of(outcome, response))
        parts += [tag("h3", response.named.names[0]), tag("div", charts, class_="row")]
    more = len(outcome.responses) - MAX_RESPONSES
    remarks = {
        "Each run's dots are measurements, and lines come from the fit.": 1 < len(outcome.run_names) <= MAX_RUNS,
        f"The {len(outcome.run_names):,} runs are drawn together.": len(outcome.run_names) > MAX_RUNS,
        "Points that lie close together are drawn as one.": len(outcome.lines) > MAX_DOTS // MAX_RUNS,
        f"… and {more:,} more measured names: save the fit as .xlsx to see them all.": more > 0,
    }
    text = " ".join(remark for remark, applies in remarks.items() if applies)
    return parts + [tag("p", text, class_="aside")] * bool(text)
