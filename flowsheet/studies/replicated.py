"""A copy of a model for each of many cases, so that they are evaluated, solved and differentiated together.

Most of the time that one small case takes is the overhead of NumPy's calls, which the copies share. Their equations
form one problem with a block-diagonal Jacobian. A sweep uses this for its cases, and a fit for its rows of data.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.replication import Replication
from flowsheet.solvers.linearisation import DAMPING, Linearisation
from flowsheet.solvers.problem import Point
from flowsheet.solvers.scaling import equilibrate
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Block
from flowsheet.system.flat_model import System


class ReplicatedModel:
    """`count` copies of the equations in `block`, and of all that it takes to compute the `wanted` slots.

    `table` has a row for each of `slots` and a column for each copy. `rows` finds the model's slots in it. Arrays of
    unknowns and of residuals have a column for each copy too; `problem` takes the same arrays flattened.
    """

    def __init__(self, system: System, block: Block, wanted: Ints, count: int) -> None:
        self._replication = copies = Replication(system.graph, np.r_[wanted, block.equations, block.unknowns], count)
        self.count, self.slots, self.rows, start = count, copies.slots, copies.rows, system.start
        self._graph = graph = copies.graph()
        own = (start.values, start.lower, start.upper, start.guessed, start.nominal)
        values, lower, upper, guessed, nominal = (np.repeat(array[self.slots], count) for array in own)
        self._values, self.table = values, values.reshape(-1, count)
        self.problem = BlockProblem(
            Workspace(graph, values, lower, upper, guessed, nominal), Block(*map(copies.flat, block))
        )
        self.problem.copies = count
        others = np.setdiff1d(copies.nodes, np.r_[block.lets, block.equations])
        moves = system.graph.downstream_of(block.unknowns)[others]
        self._before, self._after = (Evaluator(graph, copies.flat(nodes)) for nodes in (others[~moves], others[moves]))

    def set_inputs(self, rows: Ints, values: Floats) -> None:
        """Writes these rows of the table, and evaluates the lets that no unknown affects."""
        self.table[rows] = values
        self._before.evaluate(self._values)
        self.problem.forget_point()

    def residuals(self, x: Floats) -> Floats:
        return self.problem.residual(x.reshape(-1)).reshape(x.shape)

    def linearised(self, x: Floats, f: Floats) -> Linearisation:
        point = Point(x.reshape(-1), f.reshape(-1))
        return equilibrate(self.problem, point, self.problem.jacobian(point.x))

    def move_to(self, x: Floats) -> None:
        """Leaves these unknowns in the table, with everything that follows from them."""
        self.problem.move_to(x.reshape(-1))
        self._after.evaluate(self._values)

    def by_copy(self, flat: Floats) -> Floats:
        return flat.reshape(-1, self.count)

    def sensitivities(self, parameters: Ints) -> Floats:
        """The derivative of each entry of the table by each of these rows, with the equations kept true."""
        return self._tangents(parameters, self._gradient(), self._linearised_here()).reshape(*self.table.shape, -1)

    def curvature(self, parameters: Ints, weights: Floats) -> Floats:
        """The Hessian, by these rows, of the sum of the table times the `weights`, with the equations kept true."""
        derivatives, model, (_, equations, unknowns) = self._gradient(), self._linearised_here(), self.problem.block
        tangents, weights = self._tangents(parameters, derivatives, model), weights.flatten()
        adjoint = self._whole.propagate_back(derivatives, weights)
        if model:
            # With these Lagrange multipliers on the equations, the sum no longer depends on the unknowns.
            solve = model.jacobian.regularised(DAMPING, transposed=True) if model.singular else model.jacobian.T.solve
            weights[equations] -= model.rows * solve(model.columns * adjoint[unknowns])
            adjoint = self._whole.propagate_back(derivatives, weights)
        total = np.zeros((len(parameters),) * 2)
        for template, targets, weight, arguments in self._replication.chunks:
            varied = [slots for slots, varies in zip(arguments, template.varies, strict=True) if varies]
            for k, entry in enumerate(template.hessian.vector(self._values, *arguments) if varied else ()):
                if np.any(entry):
                    factor = _finite(adjoint[targets] * weight * entry)[:, None]
                    total += (tangents[varied[k // len(varied)]] * factor).T @ tangents[varied[k % len(varied)]]
        return total

    @cached_property
    def _whole(self) -> Evaluator:
        if len(self.problem.block.unknowns) == 0:
            return self._before
        return Evaluator(self._graph, self._replication.flat(self._replication.nodes))

    def _gradient(self) -> Floats:
        return _finite(self._whole.gradient(self._values))

    def _linearised_here(self) -> Linearisation | None:
        _, equations, unknowns = self.problem.block
        return self.linearised(self._values[unknowns], self._values[equations]) if len(unknowns) else None

    def _tangents(self, parameters: Ints, derivatives: Floats, model: Linearisation | None) -> Floats:
        seeds, (_, equations, unknowns) = np.zeros((*self.table.shape, len(parameters))), self.problem.block
        seeds[parameters, :, np.arange(len(parameters))] = 1
        tangents = seeds.reshape(len(self._values), -1)
        self._whole.propagate(derivatives, tangents)
        if model:
            tangents[unknowns] = np.transpose([model.correction(column) for column in tangents[equations].T])
            self._whole.propagate(derivatives, tangents)
        return tangents


def _finite(derivatives: Floats) -> Floats:
    """A derivative that is not finite belongs to a branch that is not taken, or to the edge of a function's domain."""
    return np.where(np.isfinite(derivatives), derivatives, 0.0)
