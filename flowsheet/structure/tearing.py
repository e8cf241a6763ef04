"""Tearing: a few columns y such that the rest of a block, f(x, y) = 0, is triangular and g(x(y), y) = 0 remains.

Finding the fewest is NP-hard. The search is greedy, from the front (choosing tears) and from the back (choosing
residuals), and small blocks get further tries with ties broken differently. It sees only structure: a long cascade torn
at one end is a shooting method, and may be badly conditioned.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from flowsheet.arrays import Ints
from flowsheet.structure.greedy import PreviewLimits, choose_tears, drop_redundant
from flowsheet.structure.incidence import Incidence
from flowsheet.structure.propagation import AssignmentRules, Propagation

_SMALL_BLOCK_EDGES = 1500
_HUGE_BLOCK_EDGES = 100_000
_MAX_RETRIES = 6
_THOROUGH = PreviewLimits(candidates=16, preview_edges=_SMALL_BLOCK_EDGES)
_QUICK = PreviewLimits(candidates=4, preview_edges=200)
# Testing a tear may take a pass over the block, so testing all would be quadratic.
_PRUNING_EDGES = 20_000


@dataclass(frozen=True, eq=False)
class Tearing:
    """`sequence_rows[i]` gives `sequence_columns[i]` from the tears and earlier columns alone.

    The sequence includes the intermediates. `tears` and `residuals` are real, as many, and in increasing order.
    """

    sequence_rows: Ints
    sequence_columns: Ints
    tears: Ints
    residuals: Ints


def tear(
    incidence: Incidence,
    assignable: csr_array,
    reluctance: NDArray[np.float64] | None = None,
    forced: Iterable[int] = (),
) -> Tearing:
    """Tear one irreducible square block. The same input gives the same result.

    `assignable` has a positive cost wherever a real row may be solved for a real column; other entries are ignored.
    Of the tearings found, the one returned has the fewest tears, then the lowest cost, then the lowest total
    `reluctance` of its tears. `forced` columns are tears whether needed or not.
    """
    rules = _read_rules(incidence, assignable, {int(column) for column in forced})
    weights = [0.0] * rules.size if reluctance is None else reluctance.tolist()

    def demerit(found: tuple[list[int], Propagation]) -> tuple[int, float, float]:
        tears, state = found
        cost = sum(rules.cost[row][state.gives[row]] for row in state.initial_order)
        return len(tears), cost, sum(weights[column] for column in tears)

    attempts = _attempts(rules, weights, incidence.matrix.nnz)
    tears, state = min(((tears, Propagation(rules, tears)) for tears in attempts), key=demerit)
    return Tearing(
        sequence_rows=np.array(state.initial_order, dtype=np.intp),
        sequence_columns=np.array([state.gives[row] for row in state.initial_order], dtype=np.intp),
        tears=np.array(sorted(tears), dtype=np.intp),
        residuals=np.array(state.residuals(), dtype=np.intp),
    )


def _read_rules(incidence: Incidence, assignable: csr_array, forced: set[int]) -> AssignmentRules:
    size, defined = incidence.row_count, incidence.defined
    if incidence.column_count != size or assignable.shape != (size, size):
        raise ValueError("tearing needs a square block, and assignable pairs of the same shape")
    if not all(defined <= column < size for column in forced):
        raise ValueError("only real columns of the block can be forced to be tears")
    neighbours = [list(nodes) for _, nodes in incidence.graph().adjacency()]
    cost: list[dict[int, float]] = [{row: 0.0} if row < defined else {} for row in range(size)]
    pairs = assignable.tocoo()
    for row, column, value in zip(pairs.row.tolist(), pairs.col.tolist(), pairs.data.tolist(), strict=True):
        if value > 0 and row >= defined and column >= defined and column not in forced:
            cost[row][column] = value
    for row, choices in enumerate(cost):
        neighbours[row] = [node - size for node in neighbours[row]]
        for absent in choices.keys() - neighbours[row]:
            del choices[absent]
    return AssignmentRules(neighbours[:size], neighbours[size:], cost, defined)


def _attempts(rules: AssignmentRules, reluctance: list[float], edge_count: int) -> Iterator[list[int]]:
    """Sets of tears that work, from the front and from the back by turns."""
    backward = rules.reversed()
    effort = _THOROUGH if edge_count <= _SMALL_BLOCK_EDGES else _QUICK
    lower_bound = max(1, len(rules.unavoidable_tears()), len(backward.unavoidable_tears()))

    def from_front(tie_break: list[float], effort: PreviewLimits) -> list[int]:
        tears, residuals = drop_redundant(rules, choose_tears(rules, tie_break, effort), _PRUNING_EDGES)
        if len(tears) <= lower_bound:
            return tears
        fewer_residuals, other_tears = drop_redundant(backward, residuals, _PRUNING_EDGES)
        return other_tears if len(fewer_residuals) < len(tears) else tears

    def from_back(tie_break: list[float], effort: PreviewLimits) -> list[int]:
        _, tears = drop_redundant(backward, choose_tears(backward, tie_break, effort), _PRUNING_EDGES)
        return drop_redundant(rules, tears, _PRUNING_EDGES)[0] if len(tears) > lower_bound else tears

    tears = from_front(reluctance, effort)
    yield tears
    fewest = len(tears)
    if edge_count > _HUGE_BLOCK_EDGES or (effort is _QUICK and fewest <= lower_bound):
        return
    tears = from_back([0.0] * rules.size, effort)
    yield tears
    generator = Random(0)
    for retry in range(min(_MAX_RETRIES, _SMALL_BLOCK_EDGES // max(edge_count, 1))):
        fewest = min(fewest, len(tears))
        if fewest <= lower_bound:
            return
        # With few candidates, the random order decides where the search starts.
        tears = (from_back if retry % 2 else from_front)([generator.random() for _ in range(rules.size)], _QUICK)
        yield tears
