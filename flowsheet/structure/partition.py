"""The coarse Dulmage-Mendelsohn partition: where there are too many equations, and where too few."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from flowsheet.arrays import Ints
from flowsheet.structure.incidence import Incidence, pattern
from flowsheet.structure.matching import UNMATCHED, invert


@dataclass(frozen=True, eq=False)
class CoarsePart:
    """Rows and columns, each in increasing order."""

    rows: Ints
    columns: Ints


@dataclass(frozen=True, eq=False)
class DulmageMendelsohn:
    """The two parts are the same for every maximum matching; which of their members are unmatched is not."""

    overdetermined: CoarsePart
    underdetermined: CoarsePart
    unmatched_rows: Ints
    unmatched_columns: Ints


def dulmage_mendelsohn(incidence: Incidence, matching: Ints) -> DulmageMendelsohn:
    """Split the graph, given a maximum matching. Every array of the result is in increasing order.

    The overdetermined part is the rows that some maximum matching leaves out, with all the columns they use. The
    underdetermined part is the columns that some maximum matching leaves out, with all the rows that use them.
    """
    rows, columns = incidence.edges()
    row_of_column = invert(matching, incidence.column_count)
    surplus_rows, their_columns = _alternating_reach(rows, columns, matching, row_of_column)
    surplus_columns, their_rows = _alternating_reach(columns, rows, row_of_column, matching)
    return DulmageMendelsohn(
        overdetermined=CoarsePart(surplus_rows, their_columns),
        underdetermined=CoarsePart(their_rows, surplus_columns),
        unmatched_rows=np.flatnonzero(matching == UNMATCHED),
        unmatched_columns=np.flatnonzero(row_of_column == UNMATCHED),
    )


def _alternating_reach(near: Ints, far: Ints, partner: Ints, inverse: Ints) -> tuple[Ints, Ints]:
    """The nodes of each side on alternating paths from the near side's unmatched nodes, along edges (near, far)."""
    unmatched = np.flatnonzero(partner == UNMATCHED)
    if not len(unmatched):
        return unmatched, unmatched
    root = len(partner)
    continues = inverse[far] != UNMATCHED
    tails = np.concatenate([near[continues], np.full(len(unmatched), root)])
    heads = np.concatenate([inverse[far[continues]], unmatched])
    order = csgraph.breadth_first_order(pattern(tails, heads, (root + 1, root + 1)), root, return_predecessors=False)
    reached = np.sort(order[1:]).astype(np.intp)
    partners = partner[reached]
    return reached, np.sort(partners[partners != UNMATCHED])
