"""How far design specifications are from being met."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.equations.evaluator import Evaluator
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.system.plant import ModelInstance


class DesignSpecifications:
    """Each specification is a fixed variable that has been released, or an equation.

    Fractions are compared by their log-odds and other positive values by their logarithms, so a purity goes by decades.
    The two sides of an equation are the sum of its positive terms and that of its negative ones. `read` holds the slots
    that the errors depend on.
    """

    def __init__(self, shared: InitialisationState, slots: Ints, targets: Floats) -> None:
        graph, names, self._values = shared.system.graph, shared.system.names, shared.values
        self.slots, self._is_equation, self._targets = slots, graph.is_node[slots], targets[slots]
        self._equations = equations = slots[self._is_equation]
        rows = graph.rows_of(equations)
        self._lets = Evaluator(graph, graph.nodes_behind(equations, graph.is_node))
        self._terms = [Evaluator(graph, equations, rows.take(sign * rows.weight > 0)) for sign in (1, -1)]
        # The rest of a composition is summed, since one less a purity would lose its traces.
        self._rests = {
            k: rest for k in np.flatnonzero(~self._is_equation).tolist() if len(rest := self._rest_of(shared, k))
        }
        self.read = joined([slots, *self._rests.values()])
        reached, wanted = self.sides()
        is_plain = np.array(
            [not (names.residual if graph.is_node[k] else names.variable)(k).si_unit for k in slots], bool
        )
        is_to_constant = ~self._is_equation
        for sign in (1, -1):
            own = rows.take(sign * rows.weight > 0)
            is_to_constant |= ~np.isin(slots, own.target[graph.reads(own)[0]])
        self._is_fraction = is_plain & (wanted > 0) & (wanted < 1) & (reached >= 0) & (reached < 1 + 1e-6)
        # Below these sizes the values are compared linearly, so that they can pass through zero.
        (smaller, larger), have_one_sign = np.sort(np.abs([reached, wanted]), axis=0), reached * wanted > 0
        self._linear_below = np.select(
            [have_one_sign & self._is_fraction, have_one_sign & (is_plain | is_to_constant), have_one_sign],
            [1e-200, 0.01 * smaller, 0.3 * np.maximum(smaller, 0.01 * larger)],
            0.3 * larger + 1e-300,
        )
        for k in np.flatnonzero((wanted == 0) & ~self._is_equation).tolist():
            self._linear_below[k] = max(self._linear_below[k], 0.1 * self._largest_like(shared, int(slots[k])))

    def _largest_like(self, shared: InitialisationState, slot: int) -> float:
        """A value that is to be zero, such as a condenser's duty, is measured against the like values of its model."""
        names = shared.system.names
        own = (slots for slots in ModelInstance(*names.instance_of(slot)).variables().values() if len(slots))
        like = joined([slots for slots in own if names.variable(slots[0]).si_unit == names.variable(slot).si_unit])
        return float(np.abs(self._values[like]).max(initial=0)) if names.variable(slot).si_unit else 0.0

    def _rest_of(self, shared: InitialisationState, k: int) -> Ints:
        """The other elements of a variable's array, if they all sum to 1."""
        names, slot = shared.system.names, int(self.slots[k])
        whole = ModelInstance(*names.instance_of(slot)).slots(names.member(slot))
        return whole[(whole != slot) & (abs(self._values[whole].sum() - 1) < 1e-4)]

    def sides(self) -> Floats:
        """Two rows: what each specification comes to at the present values, and what it should be."""
        values, sides = self._values, np.array([self._values[self.slots], self._targets])
        if len(self._equations):
            self._lets.evaluate(values)
            for side, terms, sign in zip(sides, self._terms, (1, -1), strict=True):
                terms.evaluate(values)
                side[self._is_equation] = sign * values[self._equations]
        return sides

    def errors(self) -> Floats:
        sides = self.sides()
        rests = np.maximum(1 - sides, 1e-16)
        for k, rest in self._rests.items():
            rests[0, k] = max(self._values[rest].sum(), 1e-300)
        with np.errstate(all="ignore"):
            logs = np.arcsinh(sides / self._linear_below) - np.where(self._is_fraction, np.log(rests), 0.0)
            return logs[0] - logs[1]
