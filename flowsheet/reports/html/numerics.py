"""Pictures of the solve: the incidence matrix in block order, and the residual by iteration."""

from collections.abc import Sequence

import numpy as np

from flowsheet.arrays import Flags, Ints
from flowsheet.reports.html.chart import Series, line_chart
from flowsheet.reports.html.markup import Markup, svg, tag
from flowsheet.solvers.methods.driver import Iteration
from flowsheet.steady.diagnosis.analysis import Analysis

MAX_CELLS = 220
_SIDE, _MAX_NAMED = 440, 12


def incidence_figure(analysis: Analysis, tears: Sequence[int]) -> Markup | None:
    """Draws the incidence matrix in block triangular order."""
    decomposition = analysis.decomposition
    incidence, (lets, _, unknowns) = decomposition.incidence, decomposition.whole
    size = incidence.row_count
    if not size:
        return None
    blocks, matching = decomposition.order.row_block, decomposition.matching
    is_torn = np.isin(np.r_[lets, unknowns], tears)
    # Matched pairs lie on the diagonal, with a block's tears last.
    order, cells = np.lexsort((is_torn[matching], blocks)), min(size, MAX_CELLS)
    row_cell, column_cell = np.empty(size, np.intp), np.empty(size, np.intp)
    row_cell[order] = column_cell[matching[order]] = np.arange(size) * cells // size
    rows, columns = incidence.edges()
    filled = np.zeros((cells, cells), bool)
    filled[row_cell[rows], column_cell[columns]] = True

    counts = np.bincount(blocks)
    ends = np.cumsum(counts)
    firsts, lasts = (ends - counts) * cells // size, (ends - 1) * cells // size
    is_joint = decomposition.sizes > 1
    squares = np.unique(np.c_[firsts, lasts][is_joint], axis=0)
    torn_blocks = decomposition.order.column_block[is_torn]
    stripes = np.unique(np.c_[column_cell[is_torn], firsts[torn_blocks], lasts[torn_blocks]], axis=0)
    drawing = tag(
        "g",
        tag("path", d=_rectangles(squares[:, [0, 0, 1, 1]]), class_="blocks"),
        tag("path", d=_rectangles(_runs(filled)), class_="entries"),
        tag("path", d=_rectangles(stripes[:, [0, 1, 0, 2]]), class_="tears"),
        transform=f"scale({_SIDE / cells:.5f})",
    )
    keys = [("entries", "uses"), ("blocks", "solved together"), ("tears", "torn")]
    legend = tag("div", (tag("span", tag("i", class_=kind), text) for kind, text in keys), class_="legend")
    caption = tag("figcaption", legend, _caption(analysis, tears, size / cells))
    return tag("figure", svg("Incidence matrix", _SIDE, _SIDE, drawing, class_="matrix"), caption)


def _caption(analysis: Analysis, tears: Sequence[int], rows_per_cell: float) -> str:
    lets, equations, _ = analysis.decomposition.whole
    text = f"Equations ({len(equations):,})" + f" and intermediate expressions ({len(lets):,})" * bool(len(lets))
    text += " down, in solving order, and what they use across."
    if rows_per_cell > 1:
        text += f" A cell covers about {rows_per_cell:,.1f} rows and columns."
    if tears:
        named = ", ".join(analysis.system.names.variable(slot).name for slot in tears[:_MAX_NAMED])
        text += f" Tears: {named}" + (f" and {len(tears) - _MAX_NAMED:,} more." if len(tears) > _MAX_NAMED else ".")
    return text


def _runs(filled: Flags) -> Ints:
    """The stretches of filled cells in each row, as rectangles."""
    steps = np.diff(filled.astype(np.int8), axis=1, prepend=0, append=0)
    (rows, starts), (_, ends) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    return np.c_[starts, rows, ends - 1, rows]


def _rectangles(corners: Ints) -> str:
    """Each is its left, top, right and bottom cell."""
    return "".join(f"M{left} {top}H{right + 1}V{bottom + 1}H{left}Z" for left, top, right, bottom in corners.tolist())


def history_figure(history: Sequence[Iteration]) -> Markup | None:
    """Draws the residual after each iteration."""
    if not history:
        return None
    # A log axis has no zero, so an exact root is drawn at the bottom.
    floor = min([1e-16, *(step.residual for step in history if step.residual > 0)])
    series = [
        Series(
            method,
            range(1, len(history) + 1),
            [(step.residual or floor) if step.method == method else np.nan for step in history],
        )
        for method in dict.fromkeys(step.method for step in history)
    ]
    text = "The residual after each iteration. Blocks are solved in turn, so it rises where the next one starts."
    return tag(
        "figure", line_chart(series, "Iteration", "Residual, 2-norm", log=True, width=560), tag("figcaption", text)
    )
