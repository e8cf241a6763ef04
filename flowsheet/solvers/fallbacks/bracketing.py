"""Roots of one equation, from a scan outwards from the guess.

The scan samples f at growing distances from the guess, at every magnitude of either sign, and towards each bound.
A change of sign is bisected down to neighbouring floats. So is the edge of f's domain, since roots often lie close to
it, and a dip in |f| is searched for a pair of roots or a double one. A pole or a jump changes sign too: the
convergence test refuses those.

Weak spot: an even number of sign changes between two samples is missed unless the samples show a dip.

Reference: R. P. Brent, "Algorithms for minimization without derivatives" (1973), chapters 4 and 5.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.convergence.criteria import ConvergenceResult, check_distant_root
from flowsheet.solvers.linearisation import evaluate
from flowsheet.solvers.methods.budget import Budget
from flowsheet.solvers.methods.driver import Iteration, Observer, Outcome
from flowsheet.solvers.problem import Problem

# The places to sample: distances from the guess in units of its size, and then absolute values.
SCAN_DISTANCES = np.concatenate([np.geomspace(1e-6, 1e-2, 12, endpoint=False), np.geomspace(1e-2, 30, 70)])
MAGNITUDES = 10.0 ** np.concatenate([np.arange(-300, -20, 10), np.arange(-20, 20, 0.25), np.arange(20, 301, 10)])
# Distances from a bound, in units of the range between the bounds or, if that is open, of the bound.
FROM_BOUND = np.concatenate([10.0 ** np.arange(-15, -2), np.linspace(0, 0.5, 33)])
# Fractions of the way from a guess to a root. They are uneven, so that no period fits them.
ON_THE_WAY = (0.09, 0.23, 0.41, 0.58, 0.77, 0.93)
# At this many times the guess, rounding has eaten into any term of the guess's size.
FAR_FROM_GUESS = 1e12
GOLDEN = (3 - math.sqrt(5)) / 2


class Sample(NamedTuple):
    x: float
    f: float


def _sample(problem: Problem, x: float) -> Sample:
    with np.errstate(all="ignore"):
        point = evaluate(problem, np.array([x]))
    return Sample(float(point.x[0]), float(point.f[0]))


def falls_steadily(problem: Problem, guess: float, root: float) -> bool:
    """Whether |f| falls all the way from the guess to the root, so that the guess points to that root."""
    first = _sample(problem, guess).f
    if abs(root - guess) <= 1e-6 * abs(guess) or first == 0:
        return True
    heights = [1.0]
    for fraction in ON_THE_WAY:
        heights.append(_sample(problem, guess + fraction * (root - guess)).f / first)
        if abs(heights[1] - (1 - ON_THE_WAY[0])) < 1e-9:  # A straight line needs no more samples.
            return True
    return all(earlier >= later >= 0 for earlier, later in pairwise(heights))


def scan(
    problem: Problem, guess: float, tol: float, budget: Budget, observe: Observer | None = None, reach: float = math.inf
) -> Iterator[Outcome]:
    """The roots within `reach` of the guess, nearest first. One may come more than once."""
    for x in _candidates(problem, guess, budget, reach):
        convergence = check_distant_root(problem, np.array([x]), tol)
        problem.work.iterations += 1
        if observe:
            step = abs(x - guess) / float(problem.nominal[0])
            observe(Iteration("bracketing", problem.work.iterations, abs(float(convergence.residual[0])), step, step))
        if convergence.converged and (
            abs(x) < FAR_FROM_GUESS * problem.nominal[0] or _is_isolated(problem, convergence)
        ):
            yield Outcome(convergence, "bracketing")


def _is_isolated(problem: Problem, convergence: ConvergenceResult) -> bool:
    """Whether f keeps one sign for a good way on each side. Far out, rounding makes f a sawtooth with many false roots."""
    signs: list[set[int]] = []
    for power in (-2, 2):
        side = (_sample(problem, convergence.x[0] * (1 + way) ** power) for way in ON_THE_WAY)
        signs.append({_kind(each) for each in side} & {-1, 1})
    return max(map(len, signs)) <= 1 and (convergence.singular or signs[0] != signs[1])


def _places(problem: Problem, guess: float) -> Floats:
    """Where to sample, nearest to the guess first."""
    lower, upper, scale = problem.lower[0], problem.upper[0], problem.nominal[0]
    with np.errstate(all="ignore"):
        parts = [guess + scale * SCAN_DISTANCES, guess - scale * SCAN_DISTANCES, MAGNITUDES, -MAGNITUDES, np.zeros(1)]
        for bound, inwards in ((lower, 1), (upper, -1)):
            parts.append(bound + inwards * FROM_BOUND * (upper - lower if upper - lower < np.inf else abs(bound)))
        places = np.unique(np.concatenate(parts))
        places = places[np.isfinite(places) & (lower <= places) & (places <= upper) & (places != guess)]
        # Rounding gives many places the same distance, and each side must still be passed in order.
        return places[np.lexsort((np.where(places > guess, places, -places), np.abs(places - guess)))]


def _candidates(problem: Problem, guess: float, budget: Budget, reach: float) -> Iterator[float]:
    start = _sample(problem, guess)
    sides = {True: [start], False: [start]}
    waiting: list[tuple[float, float]] = [(0.0, -guess)] if start.f == 0 else []
    places = _places(problem, guess).tolist()
    for place, following in pairwise([*places, math.inf]):
        if budget.spent:
            break
        side = sides[place > guess]
        side.append(_sample(problem, place))
        for x in (*_between(problem, *side[-2:]), *_in_dip(problem, side[-3:])):
            # Of two at the same distance, the greater comes first.
            heapq.heappush(waiting, (abs(x - guess), -x))
        # The other side may yet find a nearer one, in the interval that it has not closed.
        other = sides[place < guess][-1].x
        closed = other in (problem.lower[0], problem.upper[0]) and other != guess
        covered = abs(place - guess) if closed else min(abs(other - guess), abs(following - guess))
        while waiting and waiting[0][0] <= min(covered, reach):
            yield -heapq.heappop(waiting)[1]
        if covered > reach:
            return
    yield from (-x for distance, x in sorted(waiting) if distance <= reach)


def _halfway(a: float, b: float) -> float:
    """The middle one of the floats between a and b, so that 64 halvings close any interval."""
    ranks = [int(np.float64(abs(x)).view(np.int64)) * (-1 if x < 0 else 1) for x in (a, b)]
    middle = sum(ranks) // 2
    return math.copysign(float(np.int64(abs(middle)).view(np.float64)), middle)


def _kind(sample: Sample) -> int:
    """The sign of f, or 2 where it is undefined."""
    return 2 if math.isnan(sample.f) else (sample.f > 0) - (sample.f < 0)


def _between(problem: Problem, near: Sample, far: Sample) -> Iterator[float]:
    """Where f changes sign, or is zero, between two samples."""
    if far.f == 0:
        if near.f != 0:
            yield far.x
        return
    while near.f != 0 and _kind(near) != _kind(far):
        inner, outer = near, far
        while outer.f != 0 and (x := _halfway(inner.x, outer.x)) not in (inner.x, outer.x):
            middle = _sample(problem, x)
            inner, outer = (middle, outer) if _kind(middle) == _kind(near) else (inner, middle)
        if outer.f == 0 or _kind(inner) == -_kind(outer):
            yield (inner if abs(inner.f) < abs(outer.f) else outer).x
        near = outer


def _in_dip(problem: Problem, samples: list[Sample]) -> Iterator[float]:
    """A golden-section search, if the middle one of three samples with the same sign is clearly the smallest."""
    if len(samples) < 3 or len({_kind(each) for each in samples}) > 1:
        return
    a, low, b = samples
    if not (abs(low.f) < min(abs(a.f), abs(b.f)) and abs(low.f) < 0.99 * max(abs(a.f), abs(b.f))):
        return
    for _ in range(80):
        if abs(a.x - low.x) > abs(b.x - low.x):
            a, b = b, a
        probe = _sample(problem, low.x + GOLDEN * (b.x - low.x))
        if _kind(probe) != _kind(low):
            yield from _between(problem, low, probe)
            yield from _between(problem, b, probe)
            return
        a, low, b = (low, probe, b) if abs(probe.f) < abs(low.f) else (a, low, probe)
        if abs(low.f) > 0.999 * max(abs(a.f), abs(b.f)):  # The floor of the dip is clear of zero.
            return
    yield low.x
