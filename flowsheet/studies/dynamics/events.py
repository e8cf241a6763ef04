"""The switches at which the integrator must stop, and the event functions whose zeros locate them."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, joined
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.graph import LINEAR, Graph
from flowsheet.system.dae import DaeStructure
from flowsheet.system.flat_model import System

# Keeps a distance off zero, so that its sign alone says which side a point is on.
OFF_ZERO = 1e-100


def nodes_for(graph: Graph, slots: Ints, held: Ints) -> Ints:
    """The nodes that it takes to compute the slots, with those that are `held` taken as they are."""
    passable = graph.is_node.copy()
    passable[held] = False
    return np.union1d(slots[passable[slots]], graph.nodes_behind(slots[passable[slots]], passable))


class Events:
    """Every jump that the equations read, and every kink that depends on time alone.

    A kink in a state needs no event, since the integrator's error test notices it. `held`, `live` and `guards` are the
    slots described in `system.dae.Switch`. `curved` holds the guards that are nonlinear functions of time alone, and
    so may cross zero twice within one step.
    """

    def __init__(self, system: System, structure: DaeStructure) -> None:
        graph, switches = system.graph, structure.switches
        result, held, live, guard = (joined([switch[k] for switch in switches]) for k in range(4))  # type: ignore[misc]
        source = np.repeat(np.arange(len(switches)), [len(switch.held) for switch in switches])
        jumps, counts = (np.array([getattr(s, flag) for s in switches], bool)[source] for flag in ("jumps", "counts"))
        in_time = graph.downstream_of(np.array([structure.time]))
        is_timed = (in_time & ~graph.downstream_of(np.r_[system.unknowns, structure.time_derivatives]))[guard]
        kept = graph.upstream_of(system.equations)[result] & (jumps | is_timed)
        self.held, self.live, self.guards, self._counts = held[kept], live[kept], guard[kept], counts[kept]
        self.spans = [switches[k].span for k in source[kept].tolist()]
        bent = graph.rows.target[(graph.rows.template != LINEAR) & graph.rows_reading(in_time)]
        self.curved = guard[kept & is_timed & graph.downstream_of(np.setdiff1d(bent, live))[guard]]
        self._curves = Evaluator(graph, nodes_for(graph, self.curved, self.held))
        self._time, self.reads_time = structure.time, bool(in_time[system.equations].any())

    def changed(self, values: Floats) -> Flags:
        """For each switch, whether its condition differs from the value held. An undefined one does not."""
        live = values[self.live]
        return (live != values[self.held]) & (live == live)

    def renew(self, values: Floats) -> None:
        """Sets each switch to what its condition now says."""
        changed = self.changed(values)
        values[self.held[changed]] = values[self.live[changed]]

    def distances(self, values: Floats) -> Floats:
        """The event functions: each is positive until its switch changes."""
        guards = values[self.guards]
        beyond = guards - values[self.held]
        distances = np.where(self._counts, np.minimum(np.abs(beyond), np.abs(beyond - 1)), np.abs(guards))
        distances = np.where(np.isfinite(distances), distances + OFF_ZERO, 1.0)
        return np.where(self.changed(values), -distances, distances)

    def curves(self, values: Floats, time: float) -> Floats:
        """The `curved` guards at another time. The values are left at that time."""
        values[self._time] = time
        self._curves.evaluate(values)
        guards = values[self.curved]
        return np.where(np.isfinite(guards), guards, 0.0)
