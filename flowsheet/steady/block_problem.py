"""A block of a model, as the problem that a solver sees."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, positions_in
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph, Rows
from flowsheet.solvers.bounds import nudged
from flowsheet.solvers.linalg.jacobian import Jacobian, Pattern
from flowsheet.solvers.problem import Magnitudes, Problem, Work
from flowsheet.steady.block_triangular import Block

# A derivative that is infinite or undefined at a point, as that of sqrt at zero, is taken this far from it.
_DERIVATIVE_OFFSET = 1e-8


@dataclass(eq=False)
class State:
    """The value vector being solved in, and for each slot its bounds, whether its start was asked for, and its declared scale."""

    graph: Graph
    values: Floats
    lower: Floats
    upper: Floats
    guessed: Flags
    declared: Floats
    work: Work = field(default_factory=Work)
    start: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.start = self.values.copy()

    def nominal(self, slots: Ints) -> Floats:
        declared, start = self.declared[slots], np.abs(self.start[slots])
        return np.where(declared > 0, declared, np.where(start > 0, start, 1.0))


class BlockProblem(Problem):
    """Evaluates in the state's vector, where all that the block reads from outside must already stand.

    With `rows`, the block's `lets` may include variables that those rows define.
    """

    def __init__(self, state: State, block: Block, rows: Rows | None = None) -> None:
        lets, equations, unknowns = self.block = block
        super().__init__(state.lower[unknowns], state.upper[unknowns], state.nominal(unknowns), state.work)
        self._values = state.values
        self._evaluator = Evaluator(state.graph, np.concatenate([lets, equations]), rows)
        self._equations = positions_in(self._evaluator.nodes, equations)
        self._evaluated: Floats | None = None

    def twin(self, state: State, block: Block) -> Self:
        """For a block of the same shape, slot for slot. It shares the pattern, and so the order of elimination."""
        twin, (lets, equations, unknowns) = copy(self), block
        Problem.__init__(twin, state.lower[unknowns], state.upper[unknowns], state.nominal(unknowns), state.work)
        twin.block, twin._pattern, twin._evaluated = block, self._pattern, None
        twin._evaluator = self._evaluator.twin(np.concatenate([lets, equations]))
        vars(twin).pop("hidden", None)
        return twin

    @cached_property
    def hidden(self) -> Ints:
        """The lets, in the order in which the Jacobian hides them."""
        return np.delete(self._evaluator.nodes, self._equations)

    @cached_property
    def _pattern(self) -> tuple[Pattern, Ints]:
        """The pattern, and which of the program's derivatives it takes. The lets' diagonal follows those."""
        (node, slot), (_, equations, unknowns) = self._evaluator.pattern, self.block
        rows = positions_in(np.concatenate([self.hidden, equations]), self._evaluator.nodes)[node]
        columns = positions_in(np.concatenate([self.hidden, unknowns]), slot)
        inside, diagonal = np.flatnonzero(columns >= 0), np.arange(len(self.hidden))
        rows, columns = (np.concatenate([indices[inside], diagonal]) for indices in (rows, columns))
        return Pattern(rows, columns, len(unknowns), len(diagonal)), inside

    @property
    def terms(self) -> int:
        return self._evaluator.derivative_count

    def forget_factors(self) -> None:
        self._pattern[0].forget_factors()

    def move_to(self, x: Floats) -> None:
        """Leaves x, and the lets and residuals that go with it, in the value vector."""
        self._values[self.block.unknowns] = self._evaluated = x.copy()
        self._evaluator.evaluate(self._values)

    def _at(self, x: Floats) -> None:
        if self._evaluated is None or (x != self._evaluated).any() or (x != self._values[self.block.unknowns]).any():
            self.move_to(x)

    def residual(self, x: Floats) -> Floats:
        self.work.function_evaluations += 1
        self.move_to(x)
        return self._values[self.block.equations]

    def jacobian(self, x: Floats) -> Jacobian:
        self.work.jacobian_evaluations += 1
        entries = self._derivatives(x)
        if not (finite := np.isfinite(entries)).all():
            if nearby := nudged(self, x, _DERIVATIVE_OFFSET):
                entries = np.where(finite, entries, self._derivatives(nearby.x))
                self.move_to(x)
            # What is left belongs to lets under branches that are not taken.
            entries[~np.isfinite(entries)] = 0
        return self._pattern[0].jacobian(np.concatenate([entries, np.full(len(self.block.lets), -1.0)]))

    def _derivatives(self, x: Floats) -> Floats:
        self._at(x)
        return self._evaluator.gradient(self._values)[self._pattern[1]]

    def magnitudes(self, x: Floats) -> Magnitudes:
        self._at(x)
        size, rounding = self._evaluator.magnitudes(self._values)
        return Magnitudes(size[self._equations], rounding[self._equations])

    def saturates(self, x: Floats) -> bool:
        self._at(x)
        saturates = self._evaluator.saturates(self._values)
        self.move_to(x)
        return saturates
