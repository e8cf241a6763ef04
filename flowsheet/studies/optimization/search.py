"""Finds a local optimum, and shows that it is one.

Each round scales the problem afresh, runs SLSQP, and polishes its answer. If the KKT conditions fail there, the point
is at a kink, on an edge, or not yet done. Whichever test it passes, it is optimal only if no probe finds a better one.
"""

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.bundle import bundle_descent
from flowsheet.studies.optimization.edges import edge_at
from flowsheet.studies.optimization.feasibility import FeasibilityNlp
from flowsheet.studies.optimization.kkt import REACHED, KktConditions, multipliers_at, polished
from flowsheet.studies.optimization.nlp import Multipliers, NlpPoint, SearchResult
from flowsheet.studies.optimization.probing import (
    CLEAR,
    better_nearby,
    is_pole,
    unbounded_direction,
    unbounded_direction_in_noise,
)
from flowsheet.studies.optimization.restoration import restored
from flowsheet.studies.optimization.slsqp import slsqp

MAX_ROUNDS, MAX_IDLE_ROUNDS = 30, 2
# The scale at a point holds for another while they differ by less than this factor.
STALE = 10


def search(start: NlpPoint) -> SearchResult:
    """Searches from a point, which need not be feasible."""
    nlp, point, idle = start.nlp, start, 0
    if len(start.x) == 0:
        return SearchResult("smooth" if start.is_feasible else "infeasible", start, Multipliers(0 * start.c, start.x))
    for _ in range(MAX_ROUNDS):
        before, point = point, slsqp(point, nlp.scale(point))
        if not point.is_feasible:
            outcome = _feasible(before)
            if outcome.kind != "smooth":
                return outcome
            point = outcome.point
            continue
        scale = nlp.scale(point)
        if (away := unbounded_direction(point, start, scale)) is not None:
            return SearchResult("unbounded", point, away=away)
        outcome = _finished(point, scale)
        if outcome.kind != "unproven":
            away = unbounded_direction(outcome.point, start, scale)
            if away is None and outcome.kind == "kink":
                away = unbounded_direction_in_noise(outcome.point, start)
            return outcome if away is None else SearchResult("unbounded", outcome.point, away=away)
        point = outcome.point
        idle = 0 if not before.is_feasible or before.f - point.f > before.noise[0] else idle + 1
        if idle >= MAX_IDLE_ROUNDS:
            break
    return SearchResult("unbounded" if is_pole(point, nlp.scale(point)) else "unproven", point)


def _finished(point: NlpPoint, scale: Floats) -> SearchResult:
    """An optimum close to the point, or else the best point to go on from."""
    conditions = polished(point, scale)
    outcome = SearchResult("smooth", conditions.point, conditions.multipliers)
    if not conditions.are_met:
        outcome = _nonsmooth_optimum(conditions.point, scale)
    point, multipliers = outcome.point, outcome.multipliers
    if multipliers is None or (np.abs(np.log(point.nlp.scale(point) / scale)) > np.log(STALE)).any():
        return SearchResult("unproven", point)
    if is_pole(point, scale):
        return SearchResult("unbounded", point)
    if outcome.kind != "smooth":
        conditions = KktConditions(point, scale, REACHED, None if outcome.kind == "kink" else conditions)
    # The bundle method may only have finished what SLSQP left undone.
    if outcome.kind == "kink" and conditions.are_met:
        outcome = SearchResult("smooth", point, conditions.multipliers)
    better = better_nearby(conditions, multipliers, scale)
    return SearchResult("unproven", better) if better else outcome


def _nonsmooth_optimum(start: NlpPoint, scale: Floats) -> SearchResult:
    """Looks for an optimum at a kink or an edge. A point that has moved far is left unproven, since the problem may be
    smooth there.
    """
    point, multipliers, blocked = bundle_descent(start, scale)
    outcome = SearchResult("kink" if multipliers else "unproven", point, multipliers)
    if blocked is not None and (edge := edge_at(point, scale, blocked)) and (first := edge.nearest(point.x, point)):
        if is_pole(first.source, scale):
            return SearchResult("unbounded", first.source, multipliers_at(first.source, scale, REACHED))
        found = search(first)
        if found.is_optimal and found.multipliers:
            outcome = SearchResult(
                "jump" if edge.is_jump else "edge", found.point.source, edge.widened(found.multipliers)
            )
        elif found.point.is_feasible and found.point.f < point.f:
            outcome = SearchResult("unproven", found.point.source)
    has_gained = start.f - outcome.point.f > CLEAR * start.noise[0]
    if has_gained and np.abs((outcome.point.x - start.x) / scale).max() > 1e-3:
        return SearchResult("unproven", outcome.point)
    return outcome


def _feasible(point: NlpPoint) -> SearchResult:
    """A feasible point; or the least infeasible one, with multipliers that pick out the limits in conflict."""
    scale = point.nlp.scale(point)
    found = search(FeasibilityNlp(point, scale).start)
    nearest, multipliers = found.point.source, found.multipliers
    nearest = restored(nearest, point.nlp.scale(nearest)) or nearest
    if nearest.is_feasible:
        return SearchResult("smooth", nearest)
    return SearchResult("infeasible", nearest, multipliers and multipliers._replace(bounds=multipliers.bounds[:-1]))
