"""Greedy choice of tears: among the unknowns of the rows nearest to being solved, take the one that unlocks most.

Only a bounded number of candidates is previewed for each tear, each to a bounded depth, so time is near linear.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from heapq import heapify, heappop, heappush
from operator import or_

from flowsheet.structure.propagation import AssignmentRules, Propagation

# Tracing costs a bit per column for each tear.
_TRACED_TEARS = 4096


@dataclass(frozen=True)
class PreviewLimits:
    """How many candidates to preview for each tear, and how many edges to follow for each."""

    candidates: int
    preview_edges: int


def choose_tears(rules: AssignmentRules, reluctance: Sequence[float], effort: PreviewLimits) -> list[int]:
    """Tears from which every column follows, in the order chosen. Ties go to low reluctance, then to the low column."""
    tears = rules.unavoidable_tears()
    state = Propagation(rules, tears)
    frontier = _Frontier(state, reluctance)

    def merit(column: int) -> tuple[tuple[int, float], float, int]:
        return state.preview(column, effort.preview_edges), -reluctance[column], -column

    while candidates := frontier.candidates(effort.candidates):
        tear = max(candidates, key=merit)
        tears.append(tear)
        frontier.advance([tear, *(state.gives[row] for row in state.add([tear]))])
    return tears


def drop_redundant(rules: AssignmentRules, tears: list[int], edge_budget: int) -> tuple[list[int], list[int]]:
    """The tears that the others do not give, and their residuals.

    One pass finds those that a residual row gives as the sequence stands. The rest are tested one by one, which may
    rearrange the sequence, until the budget is spent.
    """
    state = Propagation(rules, tears)
    unavoidable = set(rules.unavoidable_tears())
    if given := _given_by_residuals(state, [tear for tear in tears if tear not in unavoidable][:_TRACED_TEARS]):
        tears = [tear for tear in tears if tear not in given]
        state = Propagation(rules, tears)
    edge_budget += state.edges_visited
    kept = []
    for tear in tears:
        if tear in unavoidable or state.edges_visited > edge_budget or not state.drop_if_redundant(tear):
            kept.append(tear)
    return kept, state.residuals()


def _given_by_residuals(state: Propagation, tears: list[int]) -> set[int]:
    """Tears that can all go together, found by tracing as bits which tears each column is computed from."""
    if len(tears) < 2:
        return set()
    rules = state.rules
    bit_of = {tear: 1 << place for place, tear in enumerate(tears)}
    sources = [bit_of.get(column, 0) for column in range(rules.size)]
    for row in state.initial_order:
        sources[state.gives[row]] = reduce(or_, (sources[column] for column in rules.columns_of[row]))
    given, given_bits = set(), 0
    for row in state.residuals():
        columns = rules.columns_of[row]
        # A row that used a tear already given up could close a loop through it.
        if any(sources[column] & given_bits for column in columns):
            continue
        indirect = reduce(or_, (sources[column] for column in columns if column not in bit_of), 0)
        for column in columns:
            if column in bit_of and column in rules.cost[row] and not bit_of[column] & indirect:
                given.add(column)
                given_bits |= bit_of[column]
                break
    return given


class _Frontier:
    """The rows with real unknowns: fewest unknowns first, then the last touched, so that one front keeps moving."""

    def __init__(self, state: Propagation, reluctance: Sequence[float]) -> None:
        self.state = state
        self.clock = 0
        # The most willing column comes last, where it is looked at first.
        self.tearable = [
            sorted((c for c in reversed(columns) if c >= state.rules.defined), key=reluctance.__getitem__, reverse=True)
            for columns in state.rules.columns_of
        ]
        self.heap = [
            (state.unknown_count[row], self.clock, reluctance[columns[-1]], row)
            for row, columns in enumerate(self.tearable)
            if columns
        ]
        heapify(self.heap)

    def advance(self, learnt: list[int]) -> None:
        """Queue again the rows of columns that have just become known."""
        self.clock -= 1
        for row in {row for column in learnt for row in self.state.rules.rows_of[column]}:
            if count := self.state.unknown_count[row]:
                heappush(self.heap, (count, self.clock, 0.0, row))

    def candidates(self, wanted: int) -> set[int]:
        """About `wanted` unknown real columns from the first rows; none only when all are known."""
        found: set[int] = set()
        consulted: list[tuple[int, int, float, int]] = []
        while self.heap and len(found) < wanted and len(consulted) < wanted:
            count, _, _, row = entry = heappop(self.heap)
            # A row that waits on a single column may not give it, so it has nothing to unlock.
            if 1 < count == self.state.unknown_count[row] and (columns := self._unknowns(row, wanted)):
                found.update(columns)
                consulted.append(entry)
        for entry in consulted:
            heappush(self.heap, entry)
        return found

    def _unknowns(self, row: int, wanted: int) -> list[int]:
        """Up to `wanted` of a row's real unknowns. Known columns are discarded on the way, never to be seen again."""
        remaining = self.tearable[row]
        found: list[int] = []
        while remaining and len(found) < wanted:
            if not self.state.known[column := remaining.pop()]:
                found.append(column)
        remaining += reversed(found)
        return found
