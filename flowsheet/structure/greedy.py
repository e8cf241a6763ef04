"""Greedy choice of tears: among the unknowns of the rows nearest to being solved, take the one that unlocks most.

Only a bounded number of candidates is previewed for each tear, each to a bounded depth, so time is near linear.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush

from flowsheet.structure.propagation import Propagation, Rules


@dataclass(frozen=True)
class Effort:
    """How many candidates to preview for each tear, and how many edges to follow for each."""

    candidates: int
    preview_edges: int


def choose_tears(rules: Rules, reluctance: Sequence[float], effort: Effort) -> list[int]:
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


def drop_redundant(rules: Rules, tears: list[int], edge_budget: int) -> tuple[list[int], list[int]]:
    """The tears that the others do not give, and their residuals.

    Early tears were chosen knowing least, so one pass from the last to the first finds most of the redundant ones. The
    rest are tested one by one, until the budget is spent.
    """
    kept = rules.unavoidable_tears()
    state = Propagation(rules, kept)
    doubtful = []
    for tear in reversed(tears):
        if not state.known[tear]:
            state.add([tear])
            doubtful.append(tear)
    edge_budget += state.edges_visited
    # The last one added is needed: it was unknown with all the others in place.
    kept += doubtful[-1:]
    for tear in reversed(doubtful[:-1]):
        if state.edges_visited > edge_budget or not state.drop_if_redundant(tear):
            kept.append(tear)
    return kept, state.residuals()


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
