"""What a model's fluids predict, as JSON and as text."""

from __future__ import annotations

import math
import textwrap
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from flowsheet.arrays import Floats
from flowsheet.language.units import UnitOfMeasure, parse_unit
from flowsheet.reports.document import document, strict
from flowsheet.reports.messages import in_order
from flowsheet.reports.plant import WIDTH, plant_fields
from flowsheet.steady.naming import counted
from flowsheet.studies.fluids.binaries import ROOM_T, BinaryDiagram, Coexistence
from flowsheet.studies.fluids.envelopes import BoundaryPoint
from flowsheet.studies.fluids.survey import FeedEnvelope, FluidsStudy, FluidSurvey
from flowsheet.system.flat_model import System

# A first drop with more water than this, from a feed with less, makes a water dew point.
_MOSTLY_WATER = 0.9
_NOT_POINTS = ("second liquid", "three phases")


class StateUnits(NamedTuple):
    """The units that temperatures and pressures are shown in."""

    T: UnitOfMeasure
    P: UnitOfMeasure

    def temperature(self, T: float) -> str:
        return f"{self.T.from_si(T):.2f} {self.T.text}"

    def pressure(self, P: float) -> str:
        return f"{self.P.from_si(P):.5g} {self.P.text}"

    def state(self, T: float, P: float) -> str:
        return f"{self.temperature(T)} and {self.pressure(P)}"


def state_units(system: System) -> StateUnits:
    """The units that the user's own files use most, or else kelvin and bar."""
    own = [parse_unit(text) for text, count in system.names.own_units.most_common() if count]
    kelvin, bar = parse_unit("K"), parse_unit("bar")
    # A model that has a scale with an offset uses kelvin mostly for differences and for params.
    own = sorted((unit for unit in own if not unit.difference), key=lambda unit: not unit.offset)
    return StateUnits(*(next((u for u in own if u.dimension == usual.dimension), usual) for usual in (kelvin, bar)))


def _fraction_text(x: float) -> str:
    """Four decimals, or as many more as it takes to show a trace of either component."""
    if 1e-3 <= x <= 1 - 1e-3:
        return f"{x:.4f}"
    return f"{x:.2e}" if x < 0.5 else f"{x:.6f}" if x < 1 - 1e-6 else "above 0.999999"


def _liquids_text(line: Coexistence) -> str:
    return " and ".join(_fraction_text(phase.x) for phase in line.phases if not phase.is_vapor)


def _is_minimum_boiling(diagram: BinaryDiagram, azeotrope: Coexistence) -> bool:
    """Whether the two tie lines that meet at the azeotrope lie above it."""
    x, lines = (
        azeotrope.phases[0].x,
        [line for lines in diagram.tie_lines.values() for line in lines if any(line.kinds)],
    )
    nearest = min(lines, key=lambda line: max(abs(phase.x - x) for phase in line.phases))
    return nearest.T >= azeotrope.T


def _is_heteroazeotrope(line: Coexistence) -> bool:
    return line.kinds == (False, True, False)


def pair_name(fluid: FluidSurvey, diagram: BinaryDiagram) -> str:
    return " + ".join(fluid.components[c] for c in diagram.components)


def pair_findings(fluid: FluidSurvey, diagram: BinaryDiagram, units: StateUnits) -> list[str]:
    """A sentence for each azeotrope, three-phase line and miscibility gap. Fractions are of the first component."""
    first = fluid.components[diagram.components[0]]
    found = (
        [] if diagram.is_complete else ["no equilibrium was found at some temperatures, so its diagram is incomplete"]
    )
    if diagram.is_ideal_solution and _pair_members(fluid) and not fluid.model.is_dissolved[diagram.components[0]]:
        found.append("an ideal solution, because its params give it no interaction")
    for point in diagram.azeotropes:
        kind = "minimum" if _is_minimum_boiling(diagram, point) else "maximum"
        at = f"{units.temperature(point.T)}, with {_fraction_text(point.phases[0].x)} {first}"
        found.append(f"{kind}-boiling azeotrope at {at}")
    for line in diagram.three_phase_lines:
        kind = "heterogeneous azeotrope" if _is_heteroazeotrope(line) else "three phases"
        vapor = "".join(f"a vapour of {_fraction_text(phase.x)} and " for phase in line.phases if phase.is_vapor)
        found.append(f"{kind} at {units.temperature(line.T)}, with {vapor}liquids of {_liquids_text(line)} {first}")
    for coldest, hottest in diagram.miscibility_gaps():
        top = next((line.T for line in diagram.three_phase_lines if abs(line.T - hottest.T) < 0.5), hottest.T)
        start = "" if diagram.low == coldest.T else f"from {units.temperature(coldest.T)} "
        text = f"two liquids {start}up to {units.temperature(top)}"
        at_room = (line for line in diagram.tie_lines.get(ROOM_T, ()) if not any(line.kinds))
        if quoted := next(at_room if coldest.T <= ROOM_T <= hottest.T else iter(()), None if start else coldest):
            text += f", of {_liquids_text(quoted)} {first} at {units.temperature(quoted.T)}"
        found.append(text + ", which streams ignore because liquids = 1" * (fluid.model.most_liquids == 1))
    return found


def _is_water(fluid: FluidSurvey, one: FeedEnvelope, x: Floats) -> bool:
    """Whether a phase is free water. A first drop that is rich in water is not, if the feed never has two liquids."""
    may_split = fluid.model.is_equation_of_state or any(len(points[0].x) == 3 for points in one.envelope.boundaries)
    return may_split and fluid.water is not None and bool(x[fluid.water] > _MOSTLY_WATER > one.feed.z[fluid.water])


def point_kind(fluid: FluidSurvey, one: FeedEnvelope, point: BoundaryPoint) -> str:
    return "water dew" if point.kind == "dew" and _is_water(fluid, one, point.x[-1]) else point.kind


def curves(fluid: FluidSurvey, one: FeedEnvelope) -> list[tuple[str, list[BoundaryPoint]]]:
    """The boundaries, cut where their kind changes. Each piece goes on to the first point of the next."""
    found = []
    for boundary in one.envelope.boundaries:
        end = 0
        for kind, run in groupby(point_kind(fluid, one, point) for point in boundary):
            start, end = end, end + len(list(run))
            found.append((kind, boundary[start : end + 1]))
    return found


def landmarks(fluid: FluidSurvey, one: FeedEnvelope) -> list[tuple[str, tuple[float, float]]]:
    """The critical points, the cricondenbar and the cricondentherm, each with its T and P. Free water is left aside."""
    found = [("critical point", point) for point in one.envelope.critical_points]
    for name, axis in (("cricondenbar", 1), ("cricondentherm", 0)):
        peaks = [
            state
            for point, state in one.envelope.maxima(axis)
            if point_kind(fluid, one, point) in ("bubble", "dew")
            and sum(not _is_water(fluid, one, x) for x in point.x) == 2
        ]
        found += [(name, max(peaks, key=itemgetter(axis)))] if peaks else []
    return found


def feed_title(one: FeedEnvelope, units: StateUnits) -> str:
    T, P = one.feed.T, one.feed.P
    known = [show(x) for show, x in ((units.temperature, T), (units.pressure, P)) if math.isfinite(x)]
    return one.feed.name + (f", at {' and '.join(known)}" if known else "")


def feed_findings(fluid: FluidSurvey, one: FeedEnvelope, units: StateUnits) -> list[str]:
    kinds = ((point_kind(fluid, one, point), point.T) for point in one.envelope.at_pressure)
    crossings = [f"{kind}{' point' * (kind not in _NOT_POINTS)} {units.temperature(T)}" for kind, T in kinds]
    low, high = map(units.temperature, one.envelope.T_range)
    P = units.pressure(one.feed.P if one.feed.P > 0 else fluid.P)
    found = [f"at {P}: {', '.join(crossings) or f'no phase boundary from {low} to {high}'}"]
    found += [f"{name} at {units.state(*at)}" for name, at in landmarks(fluid, one)]
    return found + ["some of its boundaries are left out"] * one.envelope.is_incomplete


def method_text(fluid: FluidSurvey) -> str:
    dissolved = [label for label, is_so in zip(fluid.components, fluid.model.is_dissolved, strict=True) if is_so]
    options = [f"henry = [{', '.join(dissolved)}]"] * bool(dissolved) + ["liquids = 1"] * (
        fluid.model.most_liquids == 1
    )
    return f"{fluid.group.model}({', '.join(fluid.components + options)})"


def _pair_members(fluid: FluidSurvey) -> list[str]:
    """The method's public params that are indexed by two components."""
    square = [tuple(fluid.components)] * 2
    members = (member for member in fluid.group.all_members() if not member.is_private and member.slots is not None)
    return [member.name for member in members if [extent.labels for extent in member.layout.extents] == square]


def pair_params(study: FluidsStudy, fluid: FluidSurvey, diagram: BinaryDiagram) -> list[str]:
    """The pair's params that are not zero, as in "bij[water,ethanol] = 625 K". A symmetric one is given once."""
    (a, b), found = (fluid.components[c] for c in diagram.components), dict[tuple[str, float], str]()
    for named in study.system.names.inside(fluid.group, 0, _pair_members(fluid)):
        for name, value in zip(named.names, study.values[named.slots].tolist(), strict=True):
            if name.endswith((f"[{a},{b}]", f"[{b},{a}]")) and value != 0:
                found.setdefault((name.partition("[")[0], value), f"{name} = {named.amount(value, 5)}")
    return [] if diagram.is_ideal_solution else list(found.values())


def fluids_text(study: FluidsStudy) -> str:
    units, lines = state_units(study.system), []
    for fluid in study.fluids:
        lines += ["", f"{fluid.name} = {method_text(fluid)}"]
        findings = {pair_name(fluid, one): pair_findings(fluid, one, units) for one in fluid.diagrams}
        lines += [f"  Pairs at {units.pressure(fluid.P)}, in mole fractions"] * bool(findings)
        for name, found in findings.items():
            lines += [f"    {name}", *(f"      {text}" for text in found)] if found else []
        if plain := [name for name, found in findings.items() if not found]:
            which = (
                plain[0] if len(plain) == 1 else counted(len(plain), "other pair" if any(findings.values()) else "pair")
            )
            lines.append(f"    {which}: no azeotrope, and one liquid")
        for one in fluid.envelopes:
            lines.append(f"  Feed {feed_title(one, units)}")
            lines += [f"    {text}" for text in feed_findings(fluid, one, units)]
    return "\n".join(textwrap.fill(line, WIDTH, subsequent_indent=" " * 8) for line in lines[1:])


def fluids_document(study: FluidsStudy) -> dict[str, Any]:
    """The JSON object, in SI units."""
    fluids = [
        {
            "name": fluid.name,
            "method": fluid.group.model,
            "components": fluid.components,
            "P": fluid.P,
            "pairs": [_pair_fields(fluid, diagram) for diagram in fluid.diagrams],
            "feeds": [_feed_fields(fluid, one) for one in fluid.envelopes],
        }
        for fluid in study.fluids
    ]
    return document("ok", in_order(study.messages), fluids=fluids, **plant_fields(study.system, []))


def _pair_fields(fluid: FluidSurvey, diagram: BinaryDiagram) -> dict[str, Any]:
    def fields(line: Coexistence) -> dict[str, Any]:
        vapor = next((phase.x for phase in line.phases if phase.is_vapor), None)
        return {"T": line.T, "x": [phase.x for phase in line.phases if not phase.is_vapor], "y": vapor}

    return {
        "components": [fluid.components[c] for c in diagram.components],
        "complete": diagram.is_complete,
        "T_range": [diagram.low, float(diagram.high)],
        "boiling_points": list(map(strict, diagram.boiling_points)),
        "azeotropes": [
            fields(point) | {"kind": "minimum" if _is_minimum_boiling(diagram, point) else "maximum"}
            for point in diagram.azeotropes
        ]
        + [fields(line) | {"kind": "heterogeneous"} for line in diagram.three_phase_lines if _is_heteroazeotrope(line)],
        "three_phase_lines": list(map(fields, diagram.three_phase_lines)),
        "miscibility_gaps": [list(map(fields, gap)) for gap in diagram.miscibility_gaps()],
        "tie_lines": [fields(line) for _, lines in sorted(diagram.tie_lines.items()) for line in lines],
    }


def _feed_fields(fluid: FluidSurvey, one: FeedEnvelope) -> dict[str, Any]:
    feed, envelope = one
    return {
        "name": feed.name,
        "T": strict(feed.T),
        "P": strict(feed.P),
        "z": feed.z.tolist(),
        "complete": not envelope.is_incomplete,
        "at_pressure": [{"kind": point_kind(fluid, one, p), "T": p.T, "P": p.P} for p in envelope.at_pressure],
        "points": [{"kind": name, "T": T, "P": P} for name, (T, P) in landmarks(fluid, one)],
        "curves": [
            {"kind": kind, "T": [point.T for point in points], "P": [point.P for point in points]}
            for kind, points in curves(fluid, one)
        ],
    }
