"""A line chart in SVG, with axes, ticks and a legend."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from flowsheet.reports.html.markup import Markup, path_through, svg, tag, text_width

HEIGHT, FONT = 250, 11
_TOP, _RIGHT, _BOTTOM = 10, 16, 42
_COLOURS, _MAX_DOTS = 8, 60
# Beyond these, an axis's own arithmetic would overflow.
_TINY, _HUGE = 1e-300, 1e300

Point = tuple[float, float]


class Series(NamedTuple):
    """A point that is not finite, or not positive on a log axis, leaves a gap in the line.

    By default, a short series has a line and dots, and each has its own colour. One with no name has no key.
    """

    name: str
    x: Sequence[float]
    y: Sequence[float]
    drawn_as: Literal["line", "dots"] | None = None
    colour: int | None = None


class ChartAxis(NamedTuple):
    """The ends and the ticks of an axis. On a log axis they are exponents."""

    low: float
    high: float
    ticks: list[tuple[float, str]]

    def fraction(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def axis(values: Sequence[float], log: bool = False) -> ChartAxis:
    """Round ticks that span the values. Whole numbers get whole ticks."""
    low, high = min(values, default=0.0), max(values, default=1.0)
    # A constant's rounding noise is not a trend.
    if high - low <= (1e-3 if log else max(1e-9 * abs(high), _TINY)):
        margin = 0.05 * abs(high) if abs(high) > _TINY and not log else 1.0
        low, high = low - margin, high + margin
    rough = max((high - low) / 6, log or all(value % 1 == 0 for value in values))
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - 1e-9))
    places = [k * step for k in range(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)]
    return ChartAxis(places[0], places[-1], [(at, f"1e{at:.0f}" if log else f"{at:.12g}") for at in places])


def line_chart(
    series: Sequence[Series],
    x_label: str,
    y_label: str,
    *,
    log: bool = False,
    width: int = 400,
    x_span: Sequence[float] = (),
) -> Markup:
    """Draws the series, with a legend if there are several.

    `log` makes the y axis logarithmic. The x axis takes in the values of `x_span`, as well as the points.
    """
    lines = [list(_runs(one, log)) for one in series]
    points = [point for runs in lines for run in runs for point in run]
    across, up = axis([*x_span, *(x for x, _ in points)]), axis([y for _, y in points], log)
    left = 28 + max(text_width(text, FONT) for _, text in up.ticks)
    right, bottom = width - _RIGHT, HEIGHT - _BOTTOM

    def x_of(x: float) -> float:
        return left + across.fraction(x) * (right - left)

    def y_of(y: float) -> float:
        return bottom - up.fraction(y) * (bottom - _TOP)

    parts = []
    for at, text in up.ticks:
        parts.append(tag("path", d=path_through([(left, y_of(at)), (right, y_of(at))]), class_="grid"))
        parts.append(tag("text", text, x=left - 6, y=y_of(at) + 4, text_anchor="end"))
    for at, text in across.ticks:
        parts.append(tag("path", d=path_through([(x_of(at), bottom), (x_of(at), bottom + 4)]), class_="axis"))
        parts.append(tag("text", text, x=x_of(at), y=bottom + 17, text_anchor="middle"))
    parts += [
        tag("path", d=path_through([(left, _TOP), (left, bottom), (right, bottom)]), class_="axis"),
        tag("text", x_label, x=(left + right) / 2, y=HEIGHT - 6, text_anchor="middle"),
        tag("text", y_label, x=-(_TOP + bottom) / 2, y=12, transform="rotate(-90)", text_anchor="middle"),
    ]
    for k, (one, runs) in enumerate(zip(series, lines, strict=True)):
        drawn = [[(x_of(x), y_of(y)) for x, y in run] for run in runs]
        parts.append(_drawing(one, drawn, k if one.colour is None else one.colour))
    keys = [_key(one, k if one.colour is None else one.colour) for k, one in enumerate(series) if one.name]
    picture = svg(f"{y_label} against {x_label}", width, HEIGHT, parts, class_="chart")
    return tag("figure", picture, tag("figcaption", keys, class_="legend") if len(keys) > 1 else None)


def _drawing(series: Series, runs: list[list[Point]], colour: int) -> Markup:
    title = tag("title", series.name)
    if series.drawn_as == "dots":
        # A stroke of no length is a dot, in a third of a circle's bytes.
        strokes = "".join(path_through([point]) + "h0" for run in runs for point in run)
        size = 6 if len(series.x) <= _MAX_DOTS else 3.5
        cloud = tag("path", d=strokes, stroke="currentColor", stroke_width=size, stroke_linecap="round", opacity=0.7)
        return tag("g", title, cloud, class_=f"c{colour % _COLOURS}")
    is_dotted = series.drawn_as is None and len(series.x) <= _MAX_DOTS
    marks = (tag("circle", cx=x, cy=y, r=2) for run in runs if len(run) == 1 or is_dotted for x, y in run)
    return tag("g", title, tag("path", d="".join(map(path_through, runs))), marks, class_=_style(colour))


def _key(series: Series, colour: int) -> Markup:
    if series.drawn_as == "dots":
        return tag("span", tag("span", "● ", class_=f"c{colour % _COLOURS}"), series.name)
    return tag("span", tag("i", class_=_style(colour)), series.name)


def _style(number: int) -> str:
    return f"series c{number % _COLOURS}" + " dashed" * (number // _COLOURS % 2)


def _runs(series: Series, log: bool) -> Iterator[list[Point]]:
    def can_be_drawn(point: Point) -> bool:
        return all(abs(value) < _HUGE for value in point) and (point[1] > 0 or not log)

    for is_drawn, run in groupby(zip(series.x, series.y, strict=True), can_be_drawn):
        if is_drawn:
            yield [(x, math.log10(y) if log else y) for x, y in run]
