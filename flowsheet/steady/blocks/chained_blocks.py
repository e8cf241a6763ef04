"""Solves a long chain of small blocks, each of which needs the one before, by Newton's method on plain floats.

Such blocks cannot be batched, and NumPy's overhead would be most of their cost. So this module has its own damped
Newton loop and its own dense assembly, with the same stopping rule and fold test as `batched_blocks`. The caller
applies the convergence test afterwards.

If a block fails from its guess, it is tried from the root of the last block with the same shape and the same guess.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Ints, positions_in, repeats
from flowsheet.equations.evaluator import PlainRow, evaluate_plain, gradient_plain, plain_rows
from flowsheet.equations.graph import Rows
from flowsheet.solvers.methods.batch_corrector import FINAL_STEP, MAX_NEWTON_STEPS
from flowsheet.steady.block_problem import Workspace
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks.isomorphic import WarmStartRecord

DAMPINGS = (1.0, 0.5, 0.25, 0.1, 0.01)


class _PlainBlock(NamedTuple):
    """`nodes`, which are its lets and then its residuals, and `unknowns` are parts of the list of values.

    `cells` tells where each derivative of its rows goes in the flat augmented matrix, or past its end.
    """

    rows: list[PlainRow]
    nodes: slice
    unknowns: slice
    cells: Ints
    shape: bytes


class ChainSolver:
    """`fall_back` gives a block, by its number, to the full solver.

    With `warm_starts`, a root found from an earlier block's root is accepted once the full solver has agreed with
    such roots a few times.
    """

    def __init__(
        self, state: Workspace, decomposition: Decomposition, fall_back: Callable[[int], bool], warm_starts: bool
    ) -> None:
        self._state, self._decomposition, self._fall_back, self._warm_starts = (
            state,
            decomposition,
            fall_back,
            warm_starts,
        )
        self._last_roots: dict[Hashable, list[float]] = {}
        self._records = defaultdict[Hashable, WarmStartRecord](WarmStartRecord)

    def solve(self, numbers: Ints) -> bool:
        """Solves these blocks in order. Returns False as soon as one fails even in the fall-back."""
        state, are_direct = self._state, self._decomposition.is_direct[numbers].tolist()
        slots, blocks = _plain_blocks(state, self._decomposition, numbers)
        unknowns = slots[blocks[0].unknowns.start : blocks[-1].unknowns.stop]
        state.values[unknowns] = state.start[unknowns]
        newton = _PlainNewton(state, slots)
        for number, is_direct, block in zip(numbers.tolist(), are_direct, blocks, strict=True):
            if is_direct:
                is_solved = newton.assign(block) or self._hand_back(number, block, slots, newton.local)
            else:
                is_solved = self._iterate(number, block, slots, newton)
            if not is_solved:
                for done in (slice(block.nodes.start), slice(blocks[0].unknowns.start, block.unknowns.start)):
                    state.values[slots[done]] = newton.local[done]
                return False
        state.values[slots] = newton.local
        return True

    def _iterate(self, number: int, block: _PlainBlock, slots: Ints, newton: _PlainNewton) -> bool:
        local, guess = newton.local, newton.local[block.unknowns]
        kind = (block.shape, *guess)
        if not newton.solve(block, guess):
            is_warm_solved = (
                self._warm_starts and kind in self._last_roots and newton.solve(block, self._last_roots[kind])
            )
            if not (is_warm_solved and self._records[kind].is_reliable):
                warm_root = np.array(local[block.unknowns])
                if not self._hand_back(number, block, slots, local):
                    return False
                if is_warm_solved:
                    scale = np.maximum(np.abs(warm_root), self._state.nominal(slots[block.unknowns]))
                    self._records[kind].compare(warm_root, np.array(local[block.unknowns]), scale)
        self._last_roots[kind] = local[block.unknowns]
        return True

    def _hand_back(self, number: int, block: _PlainBlock, slots: Ints, local: list[float]) -> bool:
        """Gives the block to the fall-back, copying its values to the value vector and back."""
        values, read = self._state.values, [argument for *_, arguments in block.rows for argument in arguments]
        values[slots[read]] = [local[k] for k in read]
        is_solved = self._fall_back(number)
        for own in (block.nodes, block.unknowns):
            local[own] = values[slots[own]].tolist()
        return is_solved


def _plain_blocks(state: Workspace, decomposition: Decomposition, numbers: Ints) -> tuple[Ints, list[_PlainBlock]]:
    """The slots that the list of values stands for, and the blocks. The rows of a direct block give its unknown
    outright.
    """
    graph, (lets, equations, unknowns) = state.graph, decomposition.union(numbers)
    sizes, let_counts = decomposition.sizes[numbers], decomposition.let_counts[numbers]
    (node_owner, node_place), (unknown_owner, unknown_place) = repeats(let_counts + sizes), repeats(sizes)
    nodes, is_let = np.empty(len(node_owner), np.intp), node_place < let_counts[node_owner]
    nodes[is_let], nodes[~is_let] = lets, equations
    is_given = decomposition.is_direct[numbers][unknown_owner]
    rows = graph.solved_for(graph.rows_of(nodes), equations[is_given], unknowns[is_given])
    own = np.concatenate([nodes, unknowns])
    owner, place = np.r_[node_owner, unknown_owner], np.r_[node_place, let_counts[unknown_owner] + unknown_place]
    cells, cell_owner = _cells(state, rows, own, owner, place, let_counts + sizes)
    slots, plain = plain_rows(graph, own, rows)

    def parts(owners: Ints, first: int = 0) -> list[slice]:
        cuts = first + np.searchsorted(owners, np.arange(len(numbers) + 1))
        return [slice(*ends) for ends in pairwise(cuts.tolist())]

    row_owner = owner[positions_in(own, rows.target)]
    columns = parts(row_owner), parts(node_owner), parts(unknown_owner, len(nodes)), parts(cell_owner)
    return slots, [
        _PlainBlock(plain[r], n, u, cells[c], rows.template[r].tobytes() + cells[c].tobytes())
        for r, n, u, c in zip(*columns, strict=True)
    ]


def _cells(state: Workspace, rows: Rows, own: Ints, owner: Ints, place: Ints, orders: Ints) -> tuple[Ints, Ints]:
    """The cell and the block of each derivative. Each of the `own` slots has an `owner` block, and a `place` in its
    matrix.
    """
    row, slot = state.graph.reads(rows)
    target, source = positions_in(own, rows.target)[row], positions_in(own, slot)
    order, is_inside = orders[owner[target]], (source >= 0) & (owner[source] == owner[target])
    return np.where(is_inside, place[source] * order + place[target], order**2), owner[target]


class _PlainNewton:
    """Works in `local`, the list of the values of some slots. Each method tells whether it succeeded."""

    def __init__(self, state: Workspace, slots: Ints) -> None:
        from scipy.linalg.lapack import dgesv

        self.local: list[float] = state.values[slots].tolist()
        self._lower, self._upper = state.lower[slots].tolist(), state.upper[slots].tolist()
        self._work, self._dgesv = state.work, dgesv

    def assign(self, block: _PlainBlock) -> bool:
        """Evaluates a direct block, which is one let, or one equation and its unknown."""
        local, k = self.local, block.unknowns.start
        is_let = k == block.unknowns.stop
        local[block.nodes.start] = local[block.nodes.start if is_let else k] = 0.0
        evaluate_plain(block.rows, local)
        return is_let or (self._lower[k] <= local[k] <= self._upper[k] and math.isfinite(local[k]))

    def solve(self, block: _PlainBlock, x: list[float]) -> bool:
        local, (rows, nodes, unknowns, *_) = self.local, block
        lower, upper = self._lower[unknowns], self._upper[unknowns]
        zeros, residuals = [0.0] * (nodes.stop - nodes.start), slice(nodes.stop - len(x), nodes.stop)

        def norm_at(x: list[float]) -> float:
            local[unknowns], local[nodes] = x, zeros
            evaluate_plain(rows, local)
            return math.hypot(*local[residuals])

        norm, lets = norm_at(x), len(zeros) - len(x)
        first_right, first_excess = zeros[:lets] + local[residuals], list[float]()
        for count in range(1, MAX_NEWTON_STEPS):
            excess = self._excess(block, zeros[:lets] + local[residuals], lets)
            if excess is None:
                return False
            first_excess = first_excess or excess
            last = all(abs(move) <= FINAL_STEP * abs(value) for move, value in zip(excess, x, strict=True))
            for damping in DAMPINGS:
                trial = [
                    low if (moved := value - damping * move) < low else high if moved > high else moved
                    for value, move, low, high in zip(x, excess, lower, upper, strict=True)
                ]
                if (trial_norm := norm_at(trial)) < norm or last:
                    break
            else:
                return False
            if last:
                self._work.iterations += count
                # If the last Jacobian would reverse the first step, the iteration has jumped over a fold.
                again = self._excess(block, first_right, lets) if count > 3 else None
                return (
                    not again
                    or not sum(a * b / (v * v + a * a + 1e-300) for a, b, v in zip(first_excess, again, x, strict=True))
                    < 0
                )
            x, norm = trial, trial_norm
        return False

    def _excess(self, block: _PlainBlock, right: list[float], lets: int) -> list[float] | None:
        """The Newton step with its sign reversed, or None if the Jacobian is singular."""
        order = len(right)
        entries = np.bincount(block.cells, gradient_plain(block.rows, self.local), order * order + 1)
        if lets:
            entries[: lets * (order + 1) : order + 1] = -1.0
        _, _, solution, zero_pivot = self._dgesv(entries[:-1].reshape(order, order).T, right, 1, 1)
        excess: list[float] = solution.tolist()[lets:]
        return None if zero_pivot or not math.isfinite(sum(excess)) else excess
