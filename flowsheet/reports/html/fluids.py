"""The page of a model's fluids: each one's method, its feeds' phase envelopes and its pairs' T-xy diagrams."""

import math
from collections import defaultdict
from pathlib import PurePath

import numpy as np

from flowsheet.reports.fluids import (
    StateUnits,
    curves,
    feed_findings,
    feed_title,
    landmarks,
    method_text,
    pair_findings,
    pair_name,
    pair_params,
    state_units,
)
from flowsheet.reports.html.chart import Point, Series, line_chart
from flowsheet.reports.html.frame import framed_page
from flowsheet.reports.html.markup import Content, Markup, tag
from flowsheet.reports.html.tables import source_table
from flowsheet.studies.fluids.binaries import SHORT, BinaryDiagram, Coexistence
from flowsheet.studies.fluids.survey import FeedEnvelope, FluidsStudy, FluidSurvey

_COLOURS = {
    "bubble": 0,
    "boiling": 0,
    "dew": 1,
    "second liquid": 5,
    "two liquids": 2,
    "three phases": 3,
    "water dew": 2,
    "azeotrope": 3,
    "critical point": 3,
    "feed": 6,
}
_BREAK = (math.nan, math.nan)


def fluids_page(study: FluidsStudy) -> str:
    units = state_units(study.system)
    contents: dict[str, Content] = {f"Fluid {fluid.name}": _fluid(study, fluid, units) for fluid in study.fluids}
    contents["Data"] = source_table(study.system, with_params=True)
    figures = {
        "fluids": len(study.fluids),
        "pairs": sum(len(fluid.diagrams) for fluid in study.fluids),
        "feeds": sum(len(fluid.envelopes) for fluid in study.fluids),
    }
    return framed_page(PurePath(study.system.names.file).name, "fluids", figures, study.messages, contents)


def _fluid(study: FluidsStudy, fluid: FluidSurvey, units: StateUnits) -> Content:
    feeds = [
        _card(feed_title(one, units), _envelope(fluid, one, units), feed_findings(fluid, one, units))
        for one in fluid.envelopes
    ]
    pairs = [
        _card(
            pair_name(fluid, diagram),
            _txy(fluid, diagram, units),
            pair_findings(fluid, diagram, units) or ["no azeotrope, and one liquid"],
            [*_limits(fluid, diagram, units), ", ".join(pair_params(study, fluid, diagram))],
        )
        for diagram in fluid.diagrams
    ]
    sections = {"Phase envelopes of the feeds": feeds, f"Pairs at {units.pressure(fluid.P)}": pairs}
    return [
        tag("p", "Method: ", tag("code", method_text(fluid))),
        ([tag("h3", title), tag("div", cards, class_="row")] for title, cards in sections.items() if cards),
    ]


def _card(title: str, chart: Content, findings: list[str], asides: list[str] | None = None) -> Markup:
    sentences = (tag("p", text[0].upper() + text[1:] + ".") for text in findings)
    small = (tag("p", text, class_="aside") for text in asides or () if text)
    return tag("div", tag("h4", title), chart, sentences, small, class_="card")


def _limits(fluid: FluidSurvey, diagram: BinaryDiagram, units: StateUnits) -> list[str]:
    """What a reader must know to judge the diagram."""
    model, found = fluid.model, []
    hottest = max((T for T, lines in diagram.tie_lines.items() if lines), default=0.0)
    for c, boiling_point in zip(diagram.components, diagram.boiling_points, strict=True):
        label = fluid.components[c]
        if model.is_dissolved[c]:
            found.append(f"{label} is dissolved by Henry's law")
        elif not model.is_equation_of_state and model.Tc[c] < hottest:
            found.append(f"the vapour pressure of {label} is extrapolated above {units.temperature(model.Tc[c])}")
        elif math.isfinite(boiling_point):
            found.append(f"{label} boils at {units.temperature(boiling_point)}")
        else:
            found.append(f"{label} does not boil at this pressure")
    lowest = f"Searched down to {units.temperature(diagram.low)}"
    freezes = f", where {fluid.components[diagram.components[1]]} freezes" * bool(diagram.ends_at_freezing)
    return ["; ".join(found) + f". {lowest}{freezes}."]


def _series(lines: dict[str, list[Point]], marks: dict[str, list[Point]]) -> list[Series]:
    return [
        Series(
            name, [x for x, _ in points], [y for _, y in points], "dots" if name in marks else "line", _COLOURS[name]
        )
        for name, points in (dict(sorted(lines.items())) | marks).items()
        if np.isfinite(points).any()
    ]


def _txy(fluid: FluidSurvey, diagram: BinaryDiagram, units: StateUnits) -> Markup:
    def points(line: Coexistence) -> list[Point]:
        return [(phase.x, units.T.from_si(line.T)) for phase in line.phases]

    lines, regions = defaultdict[str, list[Point]](list), diagram.regions()
    for region in regions:
        for side, is_vapor in enumerate(region[0].kinds):
            name = "dew" if is_vapor else "bubble" if any(region[0].kinds) else "two liquids"
            lines[name] += [*(points(line)[side] for line in region), _BREAK]
        # Near a critical point or an azeotrope, the two curves are joined across the last tie line.
        for end in (region[0], region[-1]):
            goes_on = any(
                other is not region and abs(line.T - end.T) < 0.01 and np.allclose(points(line), points(end), atol=0.02)
                for other in regions
                for line in (other[0], other[-1])
            )
            if end.width < SHORT and not goes_on and diagram.low != end.T:
                lines["bubble" if any(end.kinds) else "two liquids"] += [*points(end), _BREAK]
    for line in diagram.three_phase_lines:
        lines["three phases"] += [*points(line), _BREAK]
    if not lines:
        return tag("p", "One phase at every composition and temperature.", class_="aside")
    azeotropes = [points(point)[0] for point in diagram.azeotropes]
    azeotropes += [points(line)[1] for line in diagram.three_phase_lines if line.kinds == (False, True, False)]
    series = _series(lines, {"azeotrope": azeotropes})
    across = f"Mole fraction of {fluid.components[diagram.components[0]]}"
    return line_chart(series, across, f"Temperature ({units.T.text})", x_span=(0, 1))


def _envelope(fluid: FluidSurvey, one: FeedEnvelope, units: StateUnits) -> Markup | None:
    def shown(T: float, P: float) -> Point:
        return units.T.from_si(T), units.P.from_si(P)

    # A boundary that rises without end, as a water dew line does, is cut off above all that is of interest.
    heights = [P for _, (_, P) in landmarks(fluid, one)]
    heights += [end.P for points in one.envelope.boundaries for end in (points[0], points[-1]) if heights]
    highest = one.envelope.P_range[1]
    top = 1.2 * np.nanmax([one.feed.P, max((P for P in heights if 0.99 * highest > P), default=highest)])
    lines = defaultdict[str, list[Point]](list)
    for kind, boundary in curves(fluid, one):
        for before, point in zip([boundary[0], *boundary], boundary, strict=False):
            if (top < before.P) != (top < point.P):
                lines[kind].append(
                    shown(before.T + (top - before.P) / (point.P - before.P) * (point.T - before.T), top)
                )
            lines[kind].append(shown(point.T, point.P) if top >= point.P else _BREAK)
        lines[kind].append(_BREAK)
    marks = {
        "critical point": [shown(*point) for point in one.envelope.critical_points],
        "feed": [shown(one.feed.T, one.feed.P)] * math.isfinite(one.feed.T + one.feed.P),
    }
    series = _series(lines, marks)
    return line_chart(series, f"Temperature ({units.T.text})", f"Pressure ({units.P.text})") if lines else None
