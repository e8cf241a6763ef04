"""What follows from a set of tears: a row with one unknown column left gives that column, if it may.

The columns that become known do not depend on the order of these steps, so a set of tears either works or does not.
An intermediate counts as unknown until its definition gives it, so no row gives a column that also reaches it that way.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from heapq import heappop, heappush

NOTHING = -1


@dataclass(frozen=True)
class AssignmentRules:
    """A square block as plain lists. `cost[row]` has the columns that the row may give."""

    columns_of: list[list[int]]
    rows_of: list[list[int]]
    cost: list[dict[int, float]]
    defined: int

    @property
    def size(self) -> int:
        return len(self.cost)

    def reversed(self) -> AssignmentRules:
        """The block read from the back: a column that is in only one remaining row is given last, by that row.

        That is the same problem with rows and columns exchanged, and its tears are this block's residuals.
        """
        cost: list[dict[int, float]] = [{} for _ in self.cost]
        for row, choices in enumerate(self.cost):
            for column, value in choices.items():
                cost[column][row] = value
        return AssignmentRules(self.rows_of, self.columns_of, cost, self.defined)

    def unavoidable_tears(self) -> list[int]:
        """The columns that no row may give."""
        return sorted(set(range(self.size)).difference(*self.cost))


class Propagation:
    """The known columns, and which row gave which, as tears are added and taken back."""

    def __init__(self, rules: AssignmentRules, tears: list[int]) -> None:
        self.rules = rules
        self.known = [False] * rules.size
        self.gives = [NOTHING] * rules.size
        self.unknown_count = [len(columns) for columns in rules.columns_of]
        # When one unknown is left, the sum is that column: long rows are never searched.
        self.unknown_sum = [sum(columns) for columns in rules.columns_of]
        self.edges_visited = 0
        self._ready: list[tuple[float, int, int]] = []
        self._offer(range(rules.size))
        self.initial_order = self.add(tears)

    def add(self, tears: list[int]) -> list[int]:
        """Make unknown columns known. Returns the rows that give a column as a result, in solving order.

        Of the rows that are ready, the cheapest goes first, and then the lowest.
        """
        for column in tears:
            self._learn(column)
        order = []
        while self._ready:
            _, row, column = heappop(self._ready)
            if not self.known[column]:
                self.gives[row] = column
                order.append(row)
                self._learn(column)
        return order

    def drop_if_redundant(self, tear: int) -> bool:
        """Take a tear back if the others give it. Only what was computed from it is visited."""
        forgotten, touched = [tear], []
        for column in forgotten:
            self.known[column] = False
            touched += self.rules.rows_of[column]
            for row in self.rules.rows_of[column]:
                self.unknown_count[row] += 1
                self.unknown_sum[row] += column
                if self.gives[row] != NOTHING:
                    forgotten.append(self.gives[row])
                    self.gives[row] = NOTHING
        self._offer(touched)
        self.add([])
        if self.known[tear]:
            return True
        self.add([tear])
        return False

    def preview(self, tear: int, edge_limit: int) -> tuple[int, float]:
        """What a tear would unlock: how many real columns, then how near it brings other rows to giving one.

        Changes nothing. Every tear whose effects run past `edge_limit` edges gets the same, highest, score.
        """
        rules, unknown_count = self.rules, self.unknown_count
        unlocked, seen = [tear], {tear}
        counts: dict[int, int] = {}
        sums: dict[int, int] = {}
        for column in unlocked:
            edge_limit -= len(rules.rows_of[column])
            if edge_limit < 0:
                return rules.size, 0.0
            for row in rules.rows_of[column]:
                counts[row] = count = counts.get(row, unknown_count[row]) - 1
                sums[row] = last = sums.get(row, self.unknown_sum[row]) - column
                if count == 1 and last in rules.cost[row] and last not in seen:
                    seen.add(last)
                    unlocked.append(last)
        nearness = sum(1 / count for count in sorted(counts.values()) if count > 1)
        return sum(column >= rules.defined for column in unlocked), nearness

    def residuals(self) -> list[int]:
        """The rows that give nothing, in increasing order."""
        return [row for row, column in enumerate(self.gives) if column == NOTHING]

    def _learn(self, column: int) -> None:
        self.known[column] = True
        rows = self.rules.rows_of[column]
        self.edges_visited += len(rows)
        unknown_count, unknown_sum = self.unknown_count, self.unknown_sum
        for row in rows:
            unknown_count[row] -= 1
            unknown_sum[row] -= column
        self._offer(rows)

    def _offer(self, rows: Iterable[int]) -> None:
        for row in rows:
            if self.unknown_count[row] == 1 and (column := self.unknown_sum[row]) in self.rules.cost[row]:
                heappush(self._ready, (self.rules.cost[row][column], row, column))
