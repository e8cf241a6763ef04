"""A block of a model's equations as the problem that a solver sees, and the assembly of its Jacobian."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, positions_in
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import Graph, Rows
from flowsheet.solvers.bounds import perturbed
from flowsheet.solvers.linalg.jacobian import Jacobian, Pattern
from flowsheet.solvers.problem import Magnitudes, Problem, Work
from flowsheet.steady.block_triangular import Block

# A derivative that is infinite or undefined at a point, as that of sqrt at zero, is taken this far from it.
_DERIVATIVE_OFFSET = 1e-8
_NONE = np.zeros(0, np.intp)


@dataclass(eq=False)
class Workspace:
    """The value vector that a solve works in, and what is known of each slot.

    `guessed` marks the slots whose starting value the user gave. `declared` holds each slot's declared scale, if it
    has one. `start` is a copy of the values as they were at first.
    """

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
        """The scale of each slot: the declared one, or else the size of its start, or else 1."""
        declared, start = self.declared[slots], np.abs(self.start[slots])
        return np.where(declared > 0, declared, np.where(start > 0, start, 1.0))


class JacobianAssembly:
    """Puts an evaluator's partial derivatives together as the Jacobian of some equations by some unknowns.

    The evaluator's other nodes are lets. Each gets a row and a column of the augmented matrix, which keeps that sparse
    (see `solvers.linalg.jacobian`). For an implicit time step, the column of each of `time_derivatives` is multiplied
    by a factor and added to that of the unknown whose position `differentiated` gives.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        equations: Ints,
        unknowns: Ints,
        time_derivatives: Ints = _NONE,
        differentiated: Ints = _NONE,
        copies: int = 1,
    ) -> None:
        self.evaluator, self.equations, self.unknowns = evaluator, equations, unknowns
        self._copies = copies
        lets = np.delete(evaluator.nodes, positions_in(evaluator.nodes, equations))
        self.hidden, self.order = len(lets), len(lets) + len(unknowns)
        (node, slot), diagonal = evaluator.pattern(), np.arange(self.hidden)
        found = positions_in(np.concatenate([lets, unknowns, time_derivatives]), slot)
        self.used = found >= 0
        """Which entries of the evaluator's gradient belong to the matrix."""
        found = found[self.used]
        self._by_time_derivative = np.flatnonzero(found >= self.order)
        found[self._by_time_derivative] = self.hidden + differentiated[found[self._by_time_derivative] - self.order]
        rows = positions_in(np.concatenate([lets, equations]), evaluator.nodes)[node[self.used]]
        self._places = [np.concatenate([own, diagonal], dtype=np.int32) for own in (rows, found)]

    def places(self) -> tuple[Ints, Ints]:
        """The row and the column of each of `entries`. The lets come first, and a place may occur more than once."""
        return self._places[0].astype(np.intp), self._places[1].astype(np.intp)

    def entries(self, used_derivatives: Floats, factor: float = 0.0) -> Floats:
        entries = np.concatenate([used_derivatives, np.full(self.hidden, -1.0)])
        entries[self._by_time_derivative] *= factor
        return entries

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self._places[0], self._places[1], len(self.unknowns), self.hidden, self._copies)

    def jacobian(self, used_derivatives: Floats, factor: float = 0.0) -> Jacobian:
        return self.pattern.jacobian(self.entries(used_derivatives, factor))


class BlockProblem(Problem):
    """The equations of a block in its unknowns.

    It evaluates in the shared value vector, which must already hold everything that the block reads from outside.
    With `rows`, the block's `lets` may include variables that those rows define.
    """

    copies = 1
    """How many interleaved copies of one system the block is made of."""

    def __init__(self, state: Workspace, block: Block, rows: Rows | None = None) -> None:
        lets, equations, unknowns = self.block = block
        super().__init__(state.lower[unknowns], state.upper[unknowns], state.nominal(unknowns), state.work)
        self._values = state.values
        self._evaluator = Evaluator(state.graph, np.concatenate([lets, equations]), rows)
        self._equations = positions_in(self._evaluator.nodes, equations)
        self._evaluated: Floats | None = None

    def for_isomorphic(self, state: Workspace, block: Block) -> Self:
        """The problem of an isomorphic block. It shares this one's pattern, and so its order of elimination."""
        other, (lets, equations, unknowns) = copy(self), block
        Problem.__init__(other, state.lower[unknowns], state.upper[unknowns], state.nominal(unknowns), state.work)
        other.block, other._assembly, other._evaluated = block, self._assembly, None
        other._evaluator = self._evaluator.for_isomorphic(np.concatenate([lets, equations]))
        vars(other).pop("hidden", None)
        return other

    @cached_property
    def hidden(self) -> Ints:
        """The lets, in the order of their rows in the augmented Jacobian."""
        return np.delete(self._evaluator.nodes, self._equations)

    @cached_property
    def _assembly(self) -> JacobianAssembly:
        return JacobianAssembly(self._evaluator, *self.block[1:], copies=self.copies)

    @property
    def terms(self) -> int:
        return self._evaluator.derivative_count

    def forget_factors(self) -> None:
        self._assembly.pattern.forget_factors()

    def forget_point(self) -> None:
        """To be called when a value that the block reads from outside has changed."""
        self._evaluated = None

    def present(self) -> Floats:
        """The unknowns as they stand in the value vector."""
        return self._values[self.block.unknowns]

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
            if nearby := perturbed(self, x, _DERIVATIVE_OFFSET):
                entries = np.where(finite, entries, self._derivatives(nearby.x))
                self.move_to(x)
            # What is left belongs to lets under branches that are not taken.
            entries[~np.isfinite(entries)] = 0
        return self._assembly.jacobian(entries)

    def _derivatives(self, x: Floats) -> Floats:
        self._at(x)
        return self._evaluator.gradient(self._values)[self._assembly.used]

    def magnitudes(self, x: Floats) -> Magnitudes:
        self._at(x)
        size, rounding = self._evaluator.magnitudes(self._values)
        return Magnitudes(size[self._equations], rounding[self._equations])

    def saturates(self, x: Floats) -> bool:
        self._at(x)
        saturates = self._evaluator.saturates(self._values)
        self.move_to(x)
        return saturates
