"""Newton's method with no safeguards, for when there are too many small blocks to give each a solver.

A block that does not converge monotonically is handed back. Nothing here decides convergence: the caller has the
blocks judged together afterwards.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from flowsheet.compiler.arrays import Flags, Ints
from flowsheet.compiler.program import PlainRow, evaluate_plain, gradient_plain, plain_rows
from flowsheet.steady.block_problem import BlockProblem, State
from flowsheet.steady.decomposition import Decomposition

MAX_STEPS = 60
# After a step this small, relative to the unknown, the next would be lost in rounding.
LAST_STEP = 1e-9


def solve_together(state: State, decomposition: Decomposition, numbers: Ints) -> Flags:
    """Solves independent blocks as one block-diagonal system. Returns which of them it solved."""
    problem = BlockProblem(state, decomposition.union(numbers))
    owner = np.repeat(np.arange(len(numbers)), decomposition.sizes[numbers])

    def any_in_block(flags: Flags) -> Flags:
        return np.bincount(owner[flags], minlength=len(numbers)) > 0

    x = state.start[problem.block.unknowns]
    f, solved = problem.residual(x), np.zeros(len(numbers), bool)
    going, damping = ~any_in_block(~np.isfinite(f)), np.ones(len(numbers))
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            jacobian, right = problem.jacobian(x), np.where(going[owner], -f, 0.0)
            step = jacobian.solve(right)
            if not np.isfinite(step).all():
                step = jacobian.regularised(1e-100)(right)
            trial = np.clip(x + damping[owner] * step, problem.lower, problem.upper)
            trial_f = problem.residual(trial)
            state.work.iterations += 1
            last = ~any_in_block(~(np.abs(step) <= LAST_STEP * np.abs(x)))
            better = going & (last | (np.bincount(owner, trial_f**2) < np.bincount(owner, f**2)))
            x, f = np.where(better[owner], trial, x), np.where(better[owner], trial_f, f)
            solved |= going & last
            damping = np.where(better, 1.0, damping / 2)
            going &= ~last & (damping > 1e-3)
            if not going.any():
                break
    problem.move_to(x)
    return solved


def solve_in_turn(state: State, decomposition: Decomposition, numbers: Ints, fall_back: Callable[[int], bool]) -> bool:
    """Solves blocks one after another on plain floats, until `fall_back` fails on one that it was handed."""
    graph, (lets, equations, unknowns) = state.graph, decomposition.union(numbers)
    sizes, let_counts = decomposition.sizes[numbers], decomposition.let_counts[numbers]
    nodes = np.r_[lets, equations]
    owner = np.r_[np.repeat(np.arange(len(numbers)), let_counts), np.repeat(np.arange(len(numbers)), sizes)]
    order = np.argsort(owner, kind="stable")
    slots, rows = plain_rows(graph, np.r_[nodes[order], unknowns], graph.rows_of(nodes[order]))
    node_ends = np.cumsum(sizes + let_counts)
    row_ends = np.cumsum(graph.row_counts[nodes[order]])[node_ends - 1]
    state.values[unknowns] = state.start[unknowns]
    local = state.values[slots].tolist()
    bounds = list(zip(state.lower[slots].tolist(), state.upper[slots].tolist(), strict=True))
    node, row, unknown = 0, 0, len(nodes)
    for number, size, node_end, row_end in zip(
        *(a.tolist() for a in (numbers, sizes, node_ends, row_ends)), strict=True
    ):
        own_rows, own_nodes, own_unknowns = rows[row:row_end], range(node, node_end), range(unknown, unknown + size)
        node, row, unknown = node_end, row_end, unknown + size
        steps = _newton(own_rows, own_nodes, own_unknowns, local, bounds)
        state.work.iterations += steps or 0
        if steps is None:
            read = [argument for *_, arguments in own_rows for argument in arguments]
            state.values[slots[read]] = [local[k] for k in read]
            if not fall_back(number):
                state.values[slots[: own_nodes.start]] = local[: own_nodes.start]
                state.values[slots[len(nodes) : own_unknowns.start]] = local[len(nodes) : own_unknowns.start]
                return False
            for k in (*own_nodes, *own_unknowns):
                local[k] = float(state.values[slots[k]])
    state.values[slots] = local
    return True


def _newton(
    rows: list[PlainRow], nodes: range, unknowns: range, local: list[float], bounds: list[tuple[float, float]]
) -> int | None:
    """The number of steps taken, or None. A block's residuals are the last of its nodes."""
    zeros, residuals = [0.0] * len(nodes), slice(nodes.stop - len(unknowns), nodes.stop)

    def norm_at(x: list[float]) -> float:
        local[unknowns.start : unknowns.stop], local[nodes.start : nodes.stop] = x, zeros
        evaluate_plain(rows, local)
        return math.hypot(*local[residuals])

    x = local[unknowns.start : unknowns.stop]
    norm = norm_at(x)
    if not unknowns:
        return 0
    edges = [(row[0], k) for row in rows for k, varies in zip(row[3], row[2].varies, strict=True) if varies]
    for count in range(1, MAX_STEPS):
        step = _step(edges, gradient_plain(rows, local), unknowns, residuals, local)
        if step is None:
            return None
        last = all(abs(move) <= LAST_STEP * abs(value) for move, value in zip(step, x, strict=True))
        for damping in (1.0, 0.5, 0.25, 0.1, 0.01):
            trial = [
                min(max(value + damping * move, bounds[k][0]), bounds[k][1])
                for k, value, move in zip(unknowns, x, step, strict=True)
            ]
            if (trial_norm := norm_at(trial)) < norm or last:
                break
        else:
            return None
        if last:
            return count
        x, norm = trial, trial_norm
    return None


def _step(
    edges: list[tuple[int, int]], slopes: list[float], unknowns: range, residuals: slice, local: list[float]
) -> list[float] | None:
    columns = []
    for unknown in unknowns:
        change = {unknown: 1.0}
        for (target, source), slope in zip(edges, slopes, strict=True):
            if source in change:
                change[target] = change.get(target, 0.0) + slope * change[source]
        columns.append([change.get(k, 0.0) for k in range(residuals.start, residuals.stop)])
    if not all(math.isfinite(entry) for column in columns for entry in column):
        return None
    if len(columns) == 1:
        return [-local[residuals.start] / columns[0][0]] if columns[0][0] else None
    try:
        return (-np.linalg.solve(np.array(columns).T, local[residuals])).tolist()
    except np.linalg.LinAlgError:
        return None
