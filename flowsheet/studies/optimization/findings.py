"""What a search has found, in the model's terms: the limits that bind and their prices, or why there is no optimum."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowsheet.diagnostics import Message, Related, Span
from flowsheet.studies.optimization.decisions import DecisionVariable
from flowsheet.studies.optimization.flowsheet_nlp import FlowsheetNlp
from flowsheet.studies.optimization.nlp import FEASIBILITY_MARGIN, SearchResult
from flowsheet.system.names import Named
from flowsheet.system.optimization import StatedObjective, StatedProblem

_MAX_OPEN_RANGES = 20


class Constraint(NamedTuple):
    """A `require`, an end of a range, or a bound of an unknown. `price` is d objective / d limit. All are in SI."""

    named: Named
    span: Span
    value: float
    limit: float
    is_active: bool
    price: float
    is_missed: bool = False

    @property
    def name(self) -> str:
        return self.named.name


def constraints(
    nlp: FlowsheetNlp, stated_problem: StatedProblem, decisions: list[DecisionVariable], outcome: SearchResult
) -> list[Constraint]:
    """Every `require`, and the bounds that the point is on. Without multipliers, the prices are NaN."""
    point, values, names = outcome.point, outcome.point.source.values, nlp.model.system.names
    limits, bounds = outcome.multipliers or (np.full(len(point.c), np.nan), np.full(len(point.x), np.nan))
    is_active, is_missed = (point.c <= FEASIBILITY_MARGIN * point.noise[1:]) | (limits > 0), point.missed
    found: list[Constraint] = []

    def add(named: Named, span: Span, value: float, limit: float, is_upper: bool) -> None:
        k = len(found)
        price = nlp.sign * float(-limits[k] if is_upper else limits[k]) + 0.0
        found.append(Constraint(named, span, float(value), float(limit), bool(is_active[k]), price, bool(is_missed[k])))

    for rows in stated_problem.limits:
        for row, (subject, limit) in enumerate(zip(rows.subject.tolist(), rows.limit.tolist(), strict=True)):
            named = rows.one(row)
            add(named, rows.span, values[subject], values[limit], rows.is_upper)
    required = len(found)
    for slot, limit, is_upper in nlp.bounds[: len(point.c) - required]:
        add(_bound(names.variable(slot), limit, is_upper), names.span(slot), values[slot], limit, is_upper)
    found[required:] = [constraint for constraint in found[required:] if constraint.is_active]
    # Where the derivative is infinite, so is the price.
    bounds = np.where(np.isnan(nlp.exact_derivatives(point)[0]) & (bounds != 0), np.nan, bounds)
    for (varied, span, _), x, pressure in zip(decisions, point.x.tolist(), bounds.tolist(), strict=True):
        is_upper = pressure < 0 or (not pressure > 0 and x == varied.upper)
        if pressure > 0 or pressure < 0 or x in (varied.lower, varied.upper):
            limit = float(varied.upper if is_upper else varied.lower)
            named = _bound(varied.named, limit, is_upper)
            found.append(Constraint(named, span, x, limit, True, nlp.sign * pressure + 0.0))
    return found


def _bound(named: Named, limit: float, is_upper: bool) -> Named:
    return named._replace(names=[f"{named.name} {'<=' if is_upper else '>='} {named.amount(limit)}"])


def explanations(
    outcome: SearchResult,
    objective: StatedObjective,
    decisions: list[DecisionVariable],
    found: list[Constraint],
    place: str,
    beyond: Message | None,
) -> Iterator[Message]:
    """`place` says what the varied numbers are at the outcome's point, and `beyond` why a solve fails past an edge."""
    span, falls = objective.span, "falls" if objective.kind == "minimize" else "rises"
    if outcome.kind == "infeasible":
        yield _infeasible(found, place)
    elif outcome.kind == "unbounded" and outcome.away is not None and outcome.away.any():
        running = [(decision, way) for decision, way in zip(decisions, outcome.away, strict=True) if way][
            :_MAX_OPEN_RANGES
        ]
        ways = " and ".join(f"'{one.varied.name}' goes to {'inf' if way > 0 else '-inf'}" for one, way in running[:3])
        related = tuple(Related(one.span, "this range is open") for one, _ in running)
        text = f"there is no optimum: the problem is unbounded, since the objective still {falls} as {ways}"
        yield Message(text, span, "close the range, or add the cost or the limit that would stop it", related)
    elif outcome.kind == "unbounded":
        text = f"there is no optimum: the objective is unbounded, and {falls} without end towards {place}"
        yield Message(
            text, span, "look for a divisor or a logarithm's argument that goes to zero, and keep the range from it"
        )
    elif outcome.kind == "unproven":
        text = f"no optimum was found: the search stopped at {place}, which could not be shown to be one"
        hint = "start elsewhere, or narrow the ranges: the objective may have steps or noise, or be best where there is no steady state"
        yield Message(text, span, hint)
    elif outcome.kind == "edge":
        text = "the optimum is at the edge of where the model has a solution"
        related = (Related(beyond.span, f"just beyond it, {beyond.text}"),) if beyond and beyond.span else ()
        yield Message(text, span, "to keep a margin from it, add a 'require'", related, "warning")
    elif outcome.kind == "jump":
        text = "the optimum is at a jump: the least change makes it much worse, or misses a limit"
        yield Message(text, span, "to keep a margin from it, add a 'require'", severity="warning")
    elif outcome.kind == "kink":
        yield Message("the optimum is at a kink, so a price may hold in one direction only", span, severity="note")


def _infeasible(found: list[Constraint], place: str) -> Message:
    def miss(one: Constraint) -> str:
        gap = abs(one.value - one.limit) / one.named.factor
        return f"'{one.name}' is missed by {gap:.4g} {one.named.shown_unit}".rstrip()

    missed = sorted((one for one in found if one.is_missed), key=lambda one: one.price == 0)
    opposing = [one for one in found if not one.is_missed and one.is_active and one.price != 0]
    related = {one.span: Related(one.span, f"'{one.name}' stands in the way") for one in reversed(opposing)}
    related |= {one.span: Related(one.span, miss(one)) for one in reversed(missed[1:])}
    related.pop(missed[0].span, None)
    text = f"the problem is infeasible: no point was found that meets every limit, and at the nearest {miss(missed[0])}"
    hint = f"ease a limit or widen a range; that point is {place}"
    return Message(text, missed[0].span, hint, tuple(sorted(related.values(), key=lambda one: one.span.start)))
