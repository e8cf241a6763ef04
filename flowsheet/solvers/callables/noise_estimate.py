"""The sizes and rounding errors of equations whose terms cannot be seen, from values of f alone.

The terms are taken to be |J||x|, by secants: the tangent at a pole or across a jump would excuse any residual.
Terms that cancel, such as the ones in log(1 + x) near zero, show themselves as scatter in f.

Reference for the scatter: Moré and Wild, "Estimating computational noise" (2011).
"""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.solvers.bounds import distance_to_bound
from flowsheet.solvers.linearisation import EPS, broad_scale, evaluate, signed_probe_vector
from flowsheet.solvers.problem import Magnitudes, Point, Problem

# The places of the samples in a cluster. They are uneven, since a line sampled evenly and then rounded can still be a line.
CLUSTER = np.array([0.0, 0.137, 0.309, 0.463, 0.691, 0.811, 1.0])
CLUSTER_WIDTH = 1e-4
_PARABOLAS = np.vander(CLUSTER, 3)
_OFF_PARABOLA = np.eye(len(CLUSTER)) - _PARABOLAS @ np.linalg.pinv(_PARABOLAS)


def estimate_magnitudes(problem: Problem, point: Point) -> Magnitudes:
    size = np.abs(point.f) + _secants(problem, point, 1e-3)
    rounding = np.minimum(size, np.abs(point.f) + _secants(problem, point, 1e-13))
    hidden = _scatter(problem, point) / EPS
    return Magnitudes(np.maximum(size, hidden), rounding + hidden)


def _changes(problem: Problem, point: Point, move: Floats, multiples: Floats) -> Floats:
    """The change of f after each multiple of the move. Unknowns that lack the room go the other way."""
    move = np.where(distance_to_bound(problem, point.x, move) >= 2 * np.abs(move), move, -move)
    return np.array([evaluate(problem, point.x + multiple * move).f - point.f for multiple in multiples])


def _secants(problem: Problem, point: Point, spacing: float) -> Floats:
    moves = [spacing * point.x * signed_probe_vector(len(point.x), variant) for variant in range(3)]
    changes = np.vstack([_changes(problem, point, move, np.ones(1)) for move in (*moves, -moves[0])])
    return np.nan_to_num(np.abs(changes) / spacing, posinf=0).max(axis=0)


def _scatter(problem: Problem, point: Point) -> Floats:
    """The noise in f. It is measured to one side of x, so that a jump, pole or sharp bend at x is not taken for noise."""
    size = len(point.x)
    scatter, constant = np.zeros(size), np.ones(size, dtype=bool)
    # Each offset comes with the fraction of the change in f that curvature, or the rounding of x, could scatter.
    offsets = ((1e-8 * point.x, 1e-6), (1e-4 * point.x, 1e-10), (1e-6 * broad_scale(problem, point.x), 1e-12))
    for offset, explained in offsets:
        changes = _changes(problem, point, offset * signed_probe_vector(size, 0), 1 + CLUSTER_WIDTH * CLUSTER)
        misfit = np.abs(_OFF_PARABOLA @ (changes - changes[0])).max(axis=0)
        found = constant & np.isfinite(misfit) & (misfit > explained * np.abs(changes[0]))
        scatter[found] = misfit[found]
        constant &= (changes == changes[0]).all(axis=0)
        if not constant.any():
            break
    return scatter
