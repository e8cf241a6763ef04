"""Repairs a start at which equations are faulty: undefined, overflowing, or flat because their derivatives underflow.

There is no derivative to follow at such a start, so this is a direct search on the number of faulty equations. It moves all
the unknowns, each alone, and random halves of them: up, down and towards zero, by a reach that grows. A move that
repairs an equation is kept, and at the end the unknowns that need not have moved go back to their guesses.

Weak spots: a narrow domain can lie between two reaches, and in a large problem only moves of many unknowns are tried.

Reference: R. Hooke and T. A. Jeeves, "Direct search solution of numerical and statistical problems" (1961).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowsheet.arrays import Flags, Floats
from flowsheet.solvers.bounds import distance_to_bound
from flowsheet.solvers.linearisation import broad_scale, evaluate, probe_vector
from flowsheet.solvers.methods.budget import Budget
from flowsheet.solvers.problem import Problem

# How far to move, in units of each unknown's scale.
REACHES = (0.1, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0, 120.0, 250.0, 500.0, 1e3, 3e3, 1e4, 1e5, 1e6, 1e8, 1e12)
# An equation is flat if moving every unknown by its scale would change it by less than this fraction.
FLAT_EQUATION = 1e-8
MAX_MOVED_ALONE, HALVES = 30, 3


def repaired_starts(problem: Problem, x0: Floats, budget: Budget) -> Iterator[Floats]:
    """Starts with no faulty equation, ever further from x0, or else the one with the fewest. Nothing if x0 has no fault."""
    x = x0
    first = faults = _faults(problem, x0)
    if not first:
        return
    rng, repaired = np.random.default_rng(0), False
    for reach in REACHES:
        for moving in _subsets(len(x0), rng):
            for target in _targets(problem, x, reach):
                if budget.spent:
                    return
                candidate = np.where(moving, target, x)
                if (count := _faults(problem, candidate)) < faults:
                    x, faults = candidate, count
                    break
            if not faults:
                yield _nearer(problem, x, x0)
                x, faults, repaired = x0, first, True
                break
    if faults < first and not repaired:
        yield x


def _faults(problem: Problem, x: Floats) -> int:
    """The number of faulty equations, counted so that any point where f is defined beats any point where it is not."""
    point = evaluate(problem, x)
    if not point.defined:
        return len(x) + int((~np.isfinite(point.f)).sum())
    derivatives = problem.jacobian(point.x).absolute_times(broad_scale(problem, point.x))
    return int((~(derivatives > FLAT_EQUATION * np.abs(point.f))).sum())


def _subsets(size: int, rng: np.random.Generator) -> Iterator[Flags]:
    yield np.ones(size, dtype=bool)
    if 1 < size <= MAX_MOVED_ALONE:
        yield from np.eye(size, dtype=bool)
    if size > 2:
        yield from rng.random((HALVES, size)) < 0.5


def _targets(problem: Problem, x: Floats, reach: float) -> Iterator[Floats]:
    """The points up, down and towards zero. The moves are uneven, to part equal unknowns, and slow down near a bound."""
    reaches = reach * probe_vector(len(x))
    length = reaches * broad_scale(problem, x)
    for move in (length, -length, x / (1 + reaches) - x):
        gap = distance_to_bound(problem, x, move)
        yield x + np.copysign(np.fmin(np.abs(move), gap * reaches / (1 + reaches)), move)


def _nearer(problem: Problem, x: Floats, x0: Floats) -> Floats:
    """The point with each group of unknowns put back at its guesses, where that brings no fault back."""
    for group in np.array_split(np.arange(len(x)), min(len(x), MAX_MOVED_ALONE)):
        candidate = x.copy()
        candidate[group] = x0[group]
        if (candidate != x).any() and not _faults(problem, candidate):
            x = candidate
    return x
