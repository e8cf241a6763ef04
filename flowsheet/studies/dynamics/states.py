"""Which unknowns are states, whether the index is 1, and the steady problems that give a consistent point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import maximum_bipartite_matching

from flowsheet.arrays import Flags, Floats, Ints, joined, positions_in
from flowsheet.diagnostics import InputError, Message, input_error
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.naming import Naming
from flowsheet.steady.options import Options
from flowsheet.steady.solve import Solution, solve_steady
from flowsheet.structure.incidence import pattern
from flowsheet.system.dae import DaeStructure
from flowsheet.system.flat_model import System


class _InstantAnalysis(Analysis):
    """The equations at one instant.

    At steady state one balance of a closed circuit is redundant and is dropped. With a holdup it is not, so it stays.
    """

    def __init__(self, system: System) -> None:
        super().__init__(system)
        if len(self.decomposition.whole.equations) < len(system.equations) == len(system.unknowns):
            self._decompose(system.equations[:0])
            self.notes = list(system.warnings)


class StateSelection:
    """Divides the unknowns into states and `algebraic` ones. Raises InputError if the index is not 1.

    A state is an unknown whose time derivative some equation reads. `slots` holds the states, and `resting` those
    that have no `init` and so start at steady state.
    """

    def __init__(self, system: System, structure: DaeStructure) -> None:
        self._system, self._structure, self._words = system, structure, Naming(system)
        is_state = system.graph.upstream_of(system.equations)[structure.time_derivatives] & np.isin(
            structure.variables, system.unknowns
        )
        self.slots, self.time_derivatives = structure.variables[is_state], structure.time_derivatives[is_state]
        self.algebraic = np.setdiff1d(system.unknowns, self.slots)
        is_given = self._has_init()
        self.resting = self.slots[~is_given]
        self._running = self._problem(system.equations, np.r_[self.algebraic, self.time_derivatives])
        if not self._running.decomposition.is_regular:
            raise InputError(*self._index_errors())
        self.equations, self.notes = self._running.decomposition.whole.equations, self._running.notes
        self.initial_equations = np.r_[self.equations, joined([initial.equations for initial in structure.initials])]
        self.initial_unknowns = np.r_[system.unknowns, self.time_derivatives[is_given]]
        self._initial = self._problem(self.initial_equations, self.initial_unknowns)
        if not self._initial.decomposition.is_regular:
            raise InputError(*self._missing_init_errors())

    def start(self, values: Floats, guesses: dict[str, float] | None, options: Options) -> Solution:
        """The consistent point at time zero."""
        solution = solve_steady(self._initial, values, guesses, options)
        if solution.status == "error" and len(self.slots) and not len(self.resting):
            text = "the index must be 1: given the states, the equations must decide their rates and the other unknowns"
            solution.messages.append(Message(text, severity="note"))
        if solution.status != "converged" and len(self.resting):
            text = f"with no init, {self._words.variables(self.resting)} must start at steady state"
            span = self._words.span(int(self.resting[0]))
            solution.messages.append(Message(text, span, "to start elsewhere, write: init NAME = ...", severity="note"))
        return solution

    def restart(self, values: Floats, options: Options) -> Solution:
        """The consistent point that has these states, searched for from these values."""
        return solve_steady(self._running, values.copy(), self._system.names.by_name(values), options)

    def _problem(self, equations: Ints, unknowns: Ints) -> Analysis:
        return _InstantAnalysis(replace(self._system, equations=equations, unknowns=np.sort(unknowns)))

    def _has_init(self) -> Flags:
        """For each state, whether an `init` gives its value. An `init` of a let counts for one state that the let reads."""
        graph, is_given, lets = self._system.graph, np.zeros(len(self.slots), bool), []
        for initial in self._structure.initials:
            places = positions_in(self.slots, initial.targets)
            is_given[places[places >= 0]] = True
            lets += [(slot, initial.span) for slot in initial.targets[places < 0].tolist()]
        if not lets:
            return is_given
        everything, choices = np.ones(graph.size, bool), []
        for slot, span in lets:
            read = positions_in(self.slots, graph.nodes_behind(np.array([slot]), everything))
            if not (read >= 0).any():
                name = self._words.name(slot)
                hint = (
                    f"a state is an unknown whose der({name}) stands in an equation; for a first guess, write 'guess'"
                )
                raise input_error(f"'{name}' is not a state, so it takes no init", span, hint)
            choices.append(read[(read >= 0) & ~is_given[read]])
        rows = np.repeat(np.arange(len(lets)), [len(choice) for choice in choices])
        matched = maximum_bipartite_matching(pattern(rows, joined(choices), (len(lets), len(self.slots))), "column")
        for slot, span in (lets[k] for k in np.flatnonzero(matched < 0)):
            raise input_error(f"the other inits already decide '{self._words.name(slot)}'", span, "remove one of them")
        is_given[matched] = True
        return is_given

    def _index_errors(self) -> list[Message]:
        running, words = self._running, self._words
        constraints = running.over.equations
        tied = self.slots[self._system.graph.upstream_of(constraints)[self.slots]]
        if running.decomposition.degrees_of_freedom or not len(tied):
            # The suggestions made for a steady model do not apply: a derivative cannot be fixed, nor a state freed.
            hint = "each unknown needs one equation; a state counts as known, and its 'der' as unknown"
            return [replace(message, hint=hint) for message in running.errors]
        lines = words.lines(constraints)
        text = (
            f"the model's index is higher than 1: {words.equation(int(constraints[0]))}"
            f"{' and others constrain' if len(constraints) > 1 else ' constrains'} {words.variables(tied)}, "
            "which 'der' leaves to be found by integration"
        )
        hint = "differentiate the constraint, as in der(left) = der(right), or use it to remove a state"
        return [Message(text, lines[0].span, hint, tuple(lines[1:]))]

    def _missing_init_errors(self) -> list[Message]:
        loose = np.intersect1d(self._initial.under.unknowns, self.resting)
        if not len(loose):
            return self._initial.errors
        words, first = self._words, int(loose[0])
        text = f"there is no init for {words.variables(loose)}, and no steady state to start from"
        hint = f"give the value at time zero: init {words.name(first)} = ..."
        return [Message(text, words.span(first), hint, tuple(words.lines(self._initial.over.equations)))]
