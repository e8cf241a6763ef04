"""Finds a local optimum, and shows that it is one.

Each round scales the problem afresh, runs SLSQP, and polishes its answer. If the derivatives do not balance there, the point
is at a kink, on an edge, or not yet done. Whichever test it passes, it is optimal only if no probe finds a better one.
"""

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.studies.optimization.edges import edge_at
from flowsheet.studies.optimization.kinks import descend
from flowsheet.studies.optimization.landscape import Multipliers, Outcome, Point
from flowsheet.studies.optimization.probing import CLEAR, better_nearby, drowned_escape, escape, is_pole
from flowsheet.studies.optimization.restoration import restored
from flowsheet.studies.optimization.slsqp import slsqp
from flowsheet.studies.optimization.stationarity import REACHED, Conditions, multipliers_at, polished
from flowsheet.studies.optimization.violation import Violation

MAX_ROUNDS, MAX_IDLE_ROUNDS = 30, 2
# The scale at a point holds for another while they differ by less than this factor.
STALE = 10


def search(start: Point) -> Outcome:
    landscape, point, idle = start.landscape, start, 0
    if len(start.x) == 0:
        return Outcome("smooth" if start.is_feasible else "infeasible", start, Multipliers(0 * start.c, start.x))
    for _ in range(MAX_ROUNDS):
        before, point = point, slsqp(point, landscape.scale(point))
        if not point.is_feasible:
            outcome = _feasible(before)
            if outcome.kind != "smooth":
                return outcome
            point = outcome.point
            continue
        scale = landscape.scale(point)
        if (away := escape(point, start, scale)) is not None:
            return Outcome("unbounded", point, away=away)
        outcome = _finished(point, scale)
        if outcome.kind != "unproven":
            away = escape(outcome.point, start, scale)
            if away is None and outcome.kind == "kink":
                away = drowned_escape(outcome.point, start)
            return outcome if away is None else Outcome("unbounded", outcome.point, away=away)
        point = outcome.point
        idle = 0 if not before.is_feasible or before.f - point.f > before.noise[0] else idle + 1
        if idle >= MAX_IDLE_ROUNDS:
            break
    return Outcome("unbounded" if is_pole(point, landscape.scale(point)) else "unproven", point)


def _finished(point: Point, scale: Floats) -> Outcome:
    """An optimum close to the point, or else the best point to go on from."""
    conditions = polished(point, scale)
    outcome = Outcome("smooth", conditions.point, conditions.multipliers)
    if not conditions.are_met:
        outcome = _rough(conditions.point, scale)
    point, multipliers = outcome.point, outcome.multipliers
    if multipliers is None or (np.abs(np.log(point.landscape.scale(point) / scale)) > np.log(STALE)).any():
        return Outcome("unproven", point)
    if is_pole(point, scale):
        return Outcome("unbounded", point)
    if outcome.kind != "smooth":
        conditions = Conditions(point, scale, REACHED, None if outcome.kind == "kink" else conditions)
    # The slower descent may only have finished what SLSQP left undone.
    if outcome.kind == "kink" and conditions.are_met:
        outcome = Outcome("smooth", point, conditions.multipliers)
    better = better_nearby(conditions, multipliers, scale)
    return Outcome("unproven", better) if better else outcome


def _rough(start: Point, scale: Floats) -> Outcome:
    """At a kink or an edge. A point that has come far goes round again, since it may have left them behind."""
    point, multipliers, blocked = descend(start, scale)
    outcome = Outcome("kink" if multipliers else "unproven", point, multipliers)
    if blocked is not None and (edge := edge_at(point, scale, blocked)) and (first := edge.nearest(point.x, point)):
        if is_pole(first.source, scale):
            return Outcome("unbounded", first.source, multipliers_at(first.source, scale, REACHED))
        found = search(first)
        if found.is_optimal and found.multipliers:
            outcome = Outcome("jump" if edge.is_jump else "edge", found.point.source, edge.widened(found.multipliers))
        elif found.point.is_feasible and found.point.f < point.f:
            outcome = Outcome("unproven", found.point.source)
    has_gained = start.f - outcome.point.f > CLEAR * start.noise[0]
    if has_gained and np.abs((outcome.point.x - start.x) / scale).max() > 1e-3:
        return Outcome("unproven", outcome.point)
    return outcome


def _feasible(point: Point) -> Outcome:
    """A feasible point; or the least infeasible one, with multipliers that pick out the limits in conflict."""
    scale = point.landscape.scale(point)
    found = search(Violation(point, scale).start)
    nearest, multipliers = found.point.source, found.multipliers
    nearest = restored(nearest, point.landscape.scale(nearest)) or nearest
    if nearest.is_feasible:
        return Outcome("smooth", nearest)
    return Outcome("infeasible", nearest, multipliers and multipliers._replace(bounds=multipliers.bounds[:-1]))
