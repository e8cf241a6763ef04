"""A fit's numbers in the units that the user sees, for every kind of report."""

import math
from typing import Any

from flowsheet.reports.texts import legible, number_text, tidied
from flowsheet.studies.fit.outcome import FitOutcome

ESTIMATE_HEADINGS = ("Parameter", "Estimate", "Standard error", "95 % interval", "Unit")
ESTIMATE_COLUMNS = (
    *("name", "value", "unit", "standard_error", "low", "high"),
    *("shown_value", "shown_unit", "shown_standard_error", "shown_low", "shown_high"),
)
MAX_PAIRS = 20


def parameter_names(outcome: FitOutcome) -> list[str]:
    return [parameter.named.name for parameter in outcome.parameters]


def estimate_texts(outcome: FitOutcome) -> list[list[str]]:
    """A row of texts for each estimate, in the order of ESTIMATE_HEADINGS."""
    rows = []
    for named, estimate, error, low, high in outcome.parameters:
        value, spread = named.shown(estimate), error / named.factor
        # Enough digits to tell the ends of a narrow interval apart.
        is_narrow = 0 < spread < abs(value) < math.inf
        digits = min(max(math.ceil(math.log10(abs(value)) - math.log10(spread)) + 2, 4), 12) if is_narrow else 4
        ends = " to ".join(number_text(named.shown(end), digits) for end in (low, high))
        interval = "undefined" if math.isnan(low) and math.isnan(high) else ends
        texts = [named.name, number_text(value, max(digits, 7)), number_text(spread, 4), interval, named.shown_unit]
        rows.append([legible(text) for text in texts])
    return rows


def estimate_rows(outcome: FitOutcome) -> list[list[Any]]:
    """A row of numbers for each estimate, in the order of ESTIMATE_COLUMNS."""
    rows = []
    for named, estimate, error, low, high in outcome.parameters:
        shown = named.shown(estimate), error / named.factor, named.shown(low), named.shown(high)
        value, *spread = map(tidied, shown)
        in_si = [float(estimate), named.si_unit, float(error), float(low), float(high)]
        rows.append([named.name, *in_si, value, named.shown_unit, *spread])
    return rows


def correlation_texts(outcome: FitOutcome, max_across: int) -> tuple[list[str], list[list[str]]]:
    """Headings and rows: the lower triangle, or the strongest pairs if that would be too wide."""
    names, matrix = [legible(name) for name in parameter_names(outcome)], outcome.correlations.tolist()
    pairs = [(i, j) for i in range(len(matrix)) for j in range(i) if not math.isnan(matrix[i][j])]
    if not pairs:
        return [], []
    if len(names) <= max_across:
        rows = [
            [names[i], *map(_correlation, matrix[i][:i]), *[""] * (len(names) - 1 - i)] for i in range(1, len(names))
        ]
        return ["Correlations", *names[:-1]], rows
    strongest = sorted(pairs, key=lambda pair: -abs(matrix[pair[0]][pair[1]]))[:MAX_PAIRS]
    return ["Strongest correlations", "r"], [
        [f"{names[j]} and {names[i]}", _correlation(matrix[i][j])] for i, j in strongest
    ]


def _correlation(r: float) -> str:
    return "undefined" if math.isnan(r) else f"{round(r, 4) + 0.0:.4f}"
