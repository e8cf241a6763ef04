"""Tears a block into f(x, y) = 0, which gives each x in turn, and g(x, y) = 0, which is small.

By default it lets an equation give a variable only if that variable has a constant coefficient there, so nothing
is divided by what may be zero. Where that would need more tears than the user has named, any equation may give any of
its variables.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowsheet.arrays import Flags, Ints
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph
from flowsheet.steady.block_problem import JacobianAssembly, Workspace
from flowsheet.steady.block_triangular import Block, constant_coefficients, incidence_of
from flowsheet.steady.options import Options
from flowsheet.structure.incidence import Incidence
from flowsheet.structure.tearing import Tearing, tear

# Past this many rows, finding the tears takes longer than sparse Newton steps on the whole block.
MAX_TORN_ROWS = 400
# With more of its unknowns torn than this, a block is hardly smaller, and has lost its sparsity.
MAX_TORN_SHARE = 0.75
# Where a tearing has proved unstable, a variable becomes a tear once errors may have grown this much.
SAFE_GROWTH = 100
# The cost of solving an equation for a variable, by how the variable appears in it.
_EXPLICIT, _CONSTANT_COEFFICIENT, _IMPLICIT, _THROUGH_LET = 1.0, 2.0, 3.0, 4.0


class TornBlock(NamedTuple):
    """A torn block, as slots. Equation `f[k]` gives `x[k]` from the tears `y` and the x before it, and the equations
    `g` remain. If `is_explicit`, each x is given without iteration.
    """

    f: Ints
    x: Ints
    g: Ints
    y: Ints
    is_explicit: bool


class TearSelector:
    """Chooses the tears of blocks. Blocks with the same structure share one search."""

    def __init__(self, graph: Graph, guessed: Flags, options: Options) -> None:
        self._graph, self._guessed, self._tearing = graph, guessed, options.tearing
        self._named = np.zeros(len(guessed), bool)
        self._named[list(options.tears)] = True
        self._tearings: dict[tuple[bytes, ...], Tearing] = {}

    def select(self, block: Block) -> TornBlock | None:
        """The torn block, or None if it is better solved whole."""
        is_wanted = self._tearing != "auto" or self._named[block.unknowns].any()
        is_small = len(block.unknowns) + len(block.lets) <= MAX_TORN_ROWS
        if len(block.unknowns) < 2 or self._tearing == "none" or not (is_wanted or is_small):
            return None
        # Sorting makes the result independent of which matching was found.
        block = Block(block.lets, np.sort(block.equations), np.sort(block.unknowns))
        torn_block = self._explicit(block)
        if self._named[torn_block.y].any() and not self._named[torn_block.y].all():
            return self._implicit(block)
        return torn_block if is_wanted or len(torn_block.y) <= MAX_TORN_SHARE * len(block.unknowns) else None

    def _costs(self, block: Block) -> sparse.csr_array:
        costs = constant_coefficients(self._graph, block.equations, block.unknowns)
        costs.data = np.where(np.abs(costs.data) == 1, _EXPLICIT, _CONSTANT_COEFFICIENT)
        return costs

    def _explicit(self, block: Block) -> TornBlock:
        nothing = sparse.csr_array((len(block.lets), len(block.lets)))
        assignable = sparse.block_diag([nothing, self._costs(block)], format="csr")
        return self._tear(block, incidence_of(self._graph, block), assignable, is_explicit=True)

    def _implicit(self, block: Block) -> TornBlock:
        """An equation that shows a variable only through a let is the last choice to give it."""
        matrix, defined = incidence_of(self._graph, block).matrix.astype(float), len(block.lets)
        reached = _through_lets(
            matrix - sparse.diags_array((np.arange(matrix.shape[0]) < defined) * 1.0), defined
        ).astype(bool)
        costs = self._costs(block)
        assignable = _THROUGH_LET * reached - matrix[defined:, defined:] + costs - _IMPLICIT * costs.astype(bool)
        return self._tear(block, Incidence(reached), assignable, is_explicit=False)

    def _tear(
        self, block: Block, incidence: Incidence, assignable: sparse.csr_array, *, is_explicit: bool
    ) -> TornBlock:
        defined, (_, equations, unknowns) = incidence.defined, block
        named = np.flatnonzero(self._named[unknowns]) + defined
        # Only the tears keep their guesses, so a variable with a guess is preferred as a tear.
        reluctance = np.r_[np.zeros(defined), ~self._guessed[unknowns]]
        structure = (incidence.matrix.indptr, incidence.matrix.indices, assignable.indptr, assignable.indices)
        key = tuple(array.tobytes() for array in (*structure, assignable.data, reluctance, named))
        if key not in self._tearings:
            self._tearings[key] = tear(incidence, assignable, reluctance, named.tolist())
        tearing = self._tearings[key]
        f, x = (indices[indices >= defined] - defined for indices in (tearing.sequence_rows, tearing.sequence_columns))
        return TornBlock(
            equations[f],
            unknowns[x],
            equations[tearing.residuals - defined],
            unknowns[tearing.tears - defined],
            is_explicit,
        )


def _through_lets(matrix: sparse.csr_array, lets: int) -> sparse.csr_array:
    """Eliminates the first `lets` rows and columns of a sparse matrix of dependencies, by the chain rule."""
    total, unresolved = matrix[lets:, lets:], matrix[lets:, :lets]
    from_lets, from_unknowns = matrix[:lets, :lets], matrix[:lets, lets:]
    while unresolved.nnz:
        total, unresolved = total + unresolved @ from_unknowns, unresolved @ from_lets
    return total


def with_stable_sequence(state: Workspace, block: Block, torn_block: TornBlock) -> TornBlock:
    """The same tearing with more tears, wherever an error in the tears would grow too much along the sequence.

    The growth is estimated from the derivatives at the starting values.
    """
    (f, x, g, y, is_explicit), lets = torn_block, block.lets
    evaluator, values = Evaluator(state.graph, np.r_[lets, f]), state.values.copy()
    values[block.unknowns] = state.start[block.unknowns]
    evaluator.evaluate(values)
    assembly = JacobianAssembly(evaluator, f, np.r_[x, y])
    entries = np.nan_to_num(evaluator.gradient(values))[assembly.used]
    places = tuple(indices[: len(entries)] for indices in assembly.places())
    derivatives = abs(
        _through_lets(sparse.csr_array((entries, places), (len(lets) + len(f), assembly.order)), len(lets))
    )
    pivots, scale = derivatives.diagonal(), state.nominal(np.r_[x, y])
    error, torn = np.r_[np.zeros(len(x)), scale[len(x) :]], np.zeros(len(x), bool)
    with np.errstate(all="ignore"):
        for k in range(len(x)):
            row = slice(derivatives.indptr[k], derivatives.indptr[k + 1])
            error[k] = derivatives.data[row] @ error[derivatives.indices[row]] / pivots[k]
            if not error[k] <= SAFE_GROWTH * scale[k]:
                error[k], torn[k] = scale[k], True
    return TornBlock(f[~torn], x[~torn], np.r_[g, f[torn]], np.r_[y, x[torn]], is_explicit)
