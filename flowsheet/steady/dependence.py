"""Finds equations that depend on one another everywhere, which their structure cannot show."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowsheet.compiler.arrays import Ints
from flowsheet.compiler.program import Program
from flowsheet.solvers.jacobian import Jacobian
from flowsheet.solvers.linearisation import DAMPING, own_scale
from flowsheet.solvers.matrix import reciprocal
from flowsheet.solvers.problem import Vector, Work
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.decomposition import Block

# Decades by which each sample strays from the start. The wide ones get out of a flat stretch, such as max(x - 100, 0).
SPREADS = (0.05, 0.3, 0.3, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 6.0, 6.0)
SINGULAR_AMPLIFICATION = 1e13
MIN_SAMPLES = 2


class Dependence(NamedTuple):
    """Equations of which one follows from the rest or contradicts them, and the unknowns that this leaves open."""

    equations: Ints
    unknowns: Ints


def find_dependence(state: State, block: Block, unknowns: Ints) -> Dependence | None:
    """Samples all the `unknowns`, not only the block's: a coefficient may vanish at the solution alone."""
    graph, random = state.graph, np.random.default_rng(0)
    trial = replace(state, values=state.start.copy(), work=Work())
    problem = BlockProblem(trial, block)
    upstream = Program(graph, np.flatnonzero(graph.upstream_of(block.equations) & graph.is_node))
    singular: list[Jacobian] = []
    with np.errstate(all="ignore"):
        for k, spread in enumerate(SPREADS):
            trial.values[unknowns] = _sample(state, unknowns, spread, random, flip=k > 0 and k % 2 == 0)
            upstream.evaluate(trial.values)
            x = trial.values[block.unknowns]
            if not np.isfinite(problem.residual(x)).all() or problem.saturates(x):
                continue
            jacobian, columns = problem.jacobian(x), own_scale(problem, x)
            jacobian = jacobian.scaled(reciprocal(jacobian.absolute_times(columns)), columns)
            if (
                jacobian.absolute_times(np.abs(jacobian.solve(random.uniform(-1, 1, len(x))))).max()
                < SINGULAR_AMPLIFICATION
            ):
                return None
            singular.append(jacobian)
        if len(singular) < MIN_SAMPLES:
            return None
        left, right = null_supports(singular[0])
    return Dependence(np.sort(block.equations[left]), np.sort(block.unknowns[right]))


def null_supports(jacobian: Jacobian) -> tuple[Ints, Ints]:
    """The rows and the columns that take part in a scaled Jacobian's singularity."""
    solve = jacobian.regularised(DAMPING)
    left, right = np.random.default_rng(0).uniform(0.5, 1, (2, jacobian.size))
    for _ in range(3):
        left, right = _normalised(left - jacobian @ solve(left)), _normalised(right - solve(jacobian @ right))
    return np.flatnonzero(~(np.abs(left) <= 1e-6)), np.flatnonzero(~(np.abs(right) <= 1e-6))


def _normalised(vector: Vector) -> Vector:
    return vector / np.abs(vector).max()


def _sample(state: State, unknowns: Ints, spread: float, random: np.random.Generator, flip: bool) -> Vector:
    start, lower, upper = state.start[unknowns], state.lower[unknowns], state.upper[unknowns]
    x = np.where(start == 0, 1.0, start) * 10 ** random.uniform(-spread, spread, len(start))
    if flip:
        x = np.where(random.random(len(x)) < 0.5, -x, x)
    reach, fraction = np.minimum(upper - lower, np.abs(x - start) + 1e-3 * np.abs(x)), random.uniform(0.1, 0.9, len(x))
    return np.where(x <= lower, lower + fraction * reach, np.where(x >= upper, upper - fraction * reach, x))
