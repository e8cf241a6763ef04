"""What to plot of a fit. However many rows it has, a plot has few points."""

from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints, by_value
from flowsheet.reports.html.chart import Series
from flowsheet.reports.texts import labelled
from flowsheet.studies.fit.outcome import FitOutcome, InputColumn, Response

# As many as there are colours.
MAX_RUNS = 8
MAX_DOTS, _MAX_STRETCHES = 2400, 200


class Plot(NamedTuple):
    """The series of one chart, and the labels of its axes."""

    series: list[Series]
    x_label: str
    y_label: str


def plots_of(outcome: FitOutcome, response: Response) -> list[Plot]:
    """The measured and fitted values, and then the residuals."""
    named = response.named
    name, unit = named.name, named.shown_unit
    with np.errstate(all="ignore"):
        measured, fitted = named.shown(response.measured), named.shown(response.fitted)
        residuals = (response.measured - response.fitted) / named.factor
    runs = by_value(outcome.runs)
    has_runs = 1 < len(runs) <= MAX_RUNS
    groups = [(f"run {outcome.run_names[k]}", rows) for k, rows in runs] if has_runs else [("", np.arange(len(fitted)))]
    along = _abscissa(outcome, [rows for _, rows in groups])
    x = along.named.shown(along.values) if along else fitted
    x_label = labelled(along.named.name, along.named.shown_unit) if along else labelled(f"{name}, fitted", unit)

    def dots(y: Floats, label: str) -> list[Series]:
        return [
            Series(run or label, *_cloud(x[rows], y[rows], MAX_DOTS // len(groups)), "dots", k)
            for k, (run, rows) in enumerate(groups)
        ]

    finite = x[np.isfinite(x)]
    ends = [float(finite.min()), float(finite.max())] if len(finite) else []
    # A guide takes the grey, which is the last colour.
    zero = Series("", ends, [0.0] * len(ends), "line", MAX_RUNS - 1)
    if along is None:
        values = Plot(
            [zero._replace(y=ends), *dots(measured, "measured")], x_label, labelled(f"{name}, measured", unit)
        )
    else:
        if outcome.is_dynamic and len(runs) > MAX_RUNS:
            curves = [Series("fitted", *_cloud(x, fitted, MAX_DOTS), "dots", 1)]
        else:
            curves = [
                Series("" if run else "fitted", *_curve(x[rows], fitted[rows]), "line", k if run else 1)
                for k, (run, rows) in enumerate(groups)
            ]
        values = Plot([*dots(measured, "measured"), *curves], x_label, labelled(name, unit))
    return [values, Plot([zero, *dots(residuals, "")], x_label, labelled("Measured − fitted", unit))]


def _abscissa(outcome: FitOutcome, groups: list[Ints]) -> InputColumn | None:
    """The time, or the only input that varies within a group of rows."""
    if outcome.is_dynamic:
        return outcome.inputs[0]
    for parts in (groups, [np.concatenate(groups)]):
        if varying := [one for one in outcome.inputs if any(len(np.unique(one.values[rows])) > 1 for rows in parts)]:
            return varying[0] if len(varying) == 1 else None
    return None


def _finite(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    kept = (np.abs(x) < 1e300) & (np.abs(y) < 1e300)
    return x[kept], y[kept]


def _cells(values: Floats, count: int) -> Ints:
    spread = np.ptp(values) or 1.0
    return np.minimum((values - values.min()) / spread * count, count - 1).astype(np.intp)


def _cloud(x: Floats, y: Floats, most: int) -> tuple[list[float], list[float]]:
    """One point from each cell of a grid, so that no outlier is lost."""
    x, y = _finite(x, y)
    if len(x) > most:
        # The first point of each cell would make stripes of sorted data.
        order = np.random.default_rng(0).permutation(len(x))
        x, y = x[order], y[order]
    across = 200
    while len(x) > most:
        kept = np.unique(_cells(x, across) * across + _cells(y, across // 2), return_index=True)[1]
        x, y, across = x[kept], y[kept], across * 3 // 4
    return x.tolist(), y.tolist()


def _curve(x: Floats, y: Floats) -> tuple[list[float], list[float]]:
    """The lowest and highest point of each stretch, so that no peak is lost."""
    x, y = _finite(x, y)
    if len(x) > 2 * _MAX_STRETCHES:
        stretches = [rows for _, rows in by_value(_cells(x, _MAX_STRETCHES))]
        kept = np.unique([(rows[y[rows].argmin()], rows[y[rows].argmax()]) for rows in stretches])
        x, y = x[kept], y[kept]
    order = np.argsort(x, kind="stable")
    return x[order].tolist(), y[order].tolist()
