"""Finds equations that depend on one another everywhere, which their structure cannot show."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.convergence.singular_roots import UNDERFLOWING
from flowsheet.solvers.linalg.jacobian import LARGEST_DENSE_SIZE, Jacobian
from flowsheet.solvers.linalg.matrix import reciprocal
from flowsheet.solvers.linearisation import DAMPING, own_scale
from flowsheet.solvers.problem import Work
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Block, Decomposition
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.system.flat_model import System

# Decades by which each sample strays from the start. The wide ones get out of a flat stretch, such as max(x - 100, 0).
SPREADS = (0.05, 0.3, 0.3, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 6.0, 6.0)
SINGULAR_AMPLIFICATION = 1e13
RESCALINGS = 3
MIN_SAMPLES = 2
MAX_DEPENDENCES, MAX_SEPARATED = 5, 200


class Dependence(NamedTuple):
    """Equations of which one follows from the rest or contradicts them, and the unknowns that this leaves open."""

    equations: Ints
    unknowns: Ints
    other_sets: int = 0


class Sampler:
    """Judges equations at random points about a model's starting values, with no solve."""

    def __init__(self, system: System) -> None:
        start, self._system = system.start, system
        state = Workspace(system.graph, start.values.copy(), start.lower, start.upper, start.guessed, start.nominal)
        initialisation = InitialisationState(system, state)
        initialisation.guess(np.flatnonzero(initialisation.uninitialised))
        self._state = replace(state)
        self.start = self._state.start

    def is_regular(self, equations: Ints, unknowns: Ints, watched: Ints) -> bool:
        """Whether the equations are square in the unknowns, and each block of the `watched` is non-singular somewhere."""
        if len(equations) == 0:
            return len(unknowns) == 0
        parts = Decomposition(self._system.graph, equations, unknowns)
        if not parts.is_regular:
            return False
        numbers, varied = (
            np.unique(parts.blocks_of(np.intersect1d(watched, unknowns))),
            self._system.names.by_unit(np.union1d(self._system.unknowns, unknowns)),
        )
        return next(self._doubtful(parts, numbers[~parts.is_direct[numbers]], varied), None) is None

    def dependences(self, parts: Decomposition) -> list[Dependence]:
        """The dependent sets of equations.

        Blocks with conditions or kinks are skipped, since all the samples might miss a branch that is regular.
        """
        graph, unknowns = self._system.graph, self._system.unknowns
        switches = np.array([template.switches for template in graph.templates])
        switched = graph.downstream_of(np.unique(graph.rows.target[switches[graph.rows.template]]))
        numbers = np.flatnonzero(~parts.is_direct)
        _, equations, paired = parts.union(numbers)
        numbers = np.setdiff1d(numbers, parts.blocks_of(paired[switched[equations]]))
        blocks = islice(self._doubtful(parts, numbers, unknowns), MAX_DEPENDENCES)
        return [found for block in blocks if (found := find_dependence(self._state, block, unknowns))]

    def _doubtful(self, parts: Decomposition, numbers: Ints, varied: Ints) -> Iterator[Block]:
        """The blocks that no sample shows to be non-singular, found by halving."""
        if len(numbers):
            _, equations, unknowns = parts.union(numbers)
            block = Decomposition(parts.graph, equations, unknowns).whole
            spreads = SPREADS if len(numbers) == 1 else SPREADS[:1]
            if any(is_regular for _, is_regular in _jacobians(self._state, block, varied, spreads)):
                return
            if len(numbers) == 1:
                yield block
            else:
                for half in np.array_split(numbers, 2):
                    yield from self._doubtful(parts, half, varied)


def find_dependence(state: Workspace, block: Block, unknowns: Ints) -> Dependence | None:
    """The smallest dependent set that is found in a block, or None if the block is non-singular at some sample.

    All the `unknowns` are sampled, and not only the block's, since a coefficient may vanish at the solution alone.
    """
    # A long cascade looks singular at almost any random point, so a large block is also tested at the point that was
    # reached.
    if len(block.unknowns) > LARGEST_DENSE_SIZE:
        sizes = np.abs(state.values[block.unknowns])
        # A cascade whose traces underflow is singular to a double, whatever its specifications are.
        if ((sizes > 0) & (sizes < UNDERFLOWING)).any():
            return None
        problem = BlockProblem(replace(state, values=state.values.copy(), work=Work()), block)
        if (reached := _examined(problem, state.values[block.unknowns], np.random.default_rng(0))) and reached[1]:
            return None
    singular: list[Jacobian] = []
    for jacobian, is_regular in _jacobians(state, block, unknowns, SPREADS):
        if is_regular:
            return None
        singular.append(jacobian)
    if len(singular) < MIN_SAMPLES:
        return None
    with np.errstate(all="ignore"):
        left, right = null_supports(singular[0])
        sets = _dependent_sets(singular[0], left) if len(left) <= MAX_SEPARATED else []
    smallest = min(sets, key=len, default=left)
    return Dependence(np.sort(block.equations[smallest]), np.sort(block.unknowns[right]), max(0, len(sets) - 1))


def _jacobians(
    state: Workspace, block: Block, unknowns: Ints, spreads: tuple[float, ...]
) -> Iterator[tuple[Jacobian, bool]]:
    """The scaled Jacobian at each sample where it is defined, and whether it is non-singular."""
    graph, random = state.graph, np.random.default_rng(0)
    trial = replace(state, values=state.start.copy(), work=Work())
    problem = BlockProblem(trial, block)
    upstream = Evaluator(graph, np.flatnonzero(graph.upstream_of(block.equations) & graph.is_node))
    for k, spread in enumerate(spreads):
        with np.errstate(all="ignore"):
            trial.values[unknowns] = _sample(state, unknowns, spread, random, flip=k > 0 and k % 2 == 0)
            upstream.evaluate(trial.values)
        if examined := _examined(problem, trial.values[block.unknowns], random):
            yield examined


def _examined(problem: BlockProblem, x: Floats, random: np.random.Generator) -> tuple[Jacobian, bool] | None:
    """The scaled Jacobian at x and whether it is non-singular, or None where the equations are undefined.

    A cascade or a trace amount makes a Jacobian look singular only under some scalings, and a true dependence does
    under all. So each unknown is rescaled by its response to a random right-hand side, and the test is repeated.
    """
    with np.errstate(all="ignore"):
        if not np.isfinite(problem.residual(x)).all() or problem.saturates(x):
            return None
        columns = own_scale(problem, x)
        jacobian = _equilibrated(problem, x, columns)
        for rescalings_left in range(RESCALINGS, -1, -1):
            response = np.abs(jacobian.solve(random.uniform(-1, 1, len(x))))
            if jacobian.absolute_times(response).max() < SINGULAR_AMPLIFICATION:
                return jacobian, True
            columns = columns * np.maximum(response, 1)
            if not (rescalings_left and np.isfinite(columns).all()):
                break
            jacobian = _equilibrated(problem, x, columns)
    return jacobian, False


def _equilibrated(problem: BlockProblem, x: Floats, columns: Floats) -> Jacobian:
    """The Jacobian with these column scales and with rows of unit size.

    It is made anew, so that the scales choose its pivots.
    """
    jacobian = problem.jacobian(x)
    return jacobian.scaled(reciprocal(jacobian.absolute_times(columns)), columns)


def null_supports(jacobian: Jacobian) -> tuple[Ints, Ints]:
    """The rows and the columns that take part in a scaled Jacobian's singularity."""
    solve = jacobian.regularised(DAMPING)
    left, right = np.random.default_rng(0).uniform(0.5, 1, (2, jacobian.size))
    for _ in range(3):
        left, right = _normalised(left - jacobian @ solve(left)), _normalised(right - solve(jacobian @ right))
    return np.flatnonzero(~(np.abs(left) <= 1e-6)), np.flatnonzero(~(np.abs(right) <= 1e-6))


def _dependent_sets(jacobian: Jacobian, rows: Ints) -> list[Ints]:
    """One set for each dependence among the rows, none of which stays dependent without any one of its members."""
    from scipy.linalg import null_space, qr

    matrix = np.array([jacobian.T @ (np.arange(jacobian.size) == row).astype(float) for row in rows])
    if len(rows) == 0 or not np.isfinite(matrix).all():
        return []
    basis = null_space(qr(matrix.T, mode="economic")[1], rcond=1e-11).T
    if len(basis) == 0:
        return []
    pivots = qr(basis, pivoting=True)[2][: len(basis)]
    return [rows[np.abs(weights) > 1e-8] for weights in np.linalg.solve(basis[:, pivots], basis)]


def _normalised(vector: Floats) -> Floats:
    return vector / np.abs(vector).max()


def _sample(state: Workspace, unknowns: Ints, spread: float, random: np.random.Generator, flip: bool) -> Floats:
    start, lower, upper = state.start[unknowns], state.lower[unknowns], state.upper[unknowns]
    x = np.where(start == 0, 1.0, start) * 10 ** random.uniform(-spread, spread, len(start))
    if flip:
        x = np.where(random.random(len(x)) < 0.5, -x, x)
    reach, fraction = np.minimum(upper - lower, np.abs(x - start) + 1e-3 * np.abs(x)), random.uniform(0.1, 0.9, len(x))
    return np.where(x <= lower, lower + fraction * reach, np.where(x >= upper, upper - fraction * reach, x))
