"""The steady state of a whole model, and all that can be known of it without solving."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from flowsheet.compiler.arrays import Flags, Floats
from flowsheet.compiler.program import Program
from flowsheet.compiler.system import System
from flowsheet.diagnostics import Message, Related
from flowsheet.steady.block_problem import State
from flowsheet.steady.decomposition import Decomposition
from flowsheet.steady.dependence import find_dependence
from flowsheet.steady.explanations import MAX_NAMED, Explainer, Surplus, surpluses
from flowsheet.steady.options import Options
from flowsheet.steady.partitioning import Partition, Tearer
from flowsheet.steady.sequence import Sequence
from flowsheet.steady.strategy import Solved

MAX_SINGULAR_WARNINGS = 5


@dataclass
class Solution:
    """The root; if the status is "failed", the best point found; if it is "error", nothing."""

    status: Literal["converged", "failed", "error"]
    values: Floats
    stats: dict[str, Any]
    messages: list[Message] = field(default_factory=list)


class Analysis:
    """`errors` says why the system cannot be solved, if it cannot."""

    def __init__(self, system: System) -> None:
        self.system, self._explainer = system, Explainer(system.names)
        self.decomposition = Decomposition(system.graph, system.equations, system.unknowns)
        nothing = Surplus(system.equations[:0], system.unknowns[:0], 0)
        self.over, self.under = (nothing, nothing) if self.decomposition.is_regular else surpluses(self.decomposition)
        self.errors: list[Message] = []
        if self.over.excess:
            self.errors.append(self._explainer.overdetermined(self.over, self._fixed_in(self.over)))
        if self.under.excess:
            self.errors.append(self._explainer.underdetermined(self.under))

    def _fixed_in(self, part: Surplus) -> list[Related]:
        read, names = self.system.graph.upstream_of(part.equations), self.system.names
        return [
            Related(span, f"'{names.variable(slot).names[0]}' is fixed here")
            for slots, span in self.system.start.fixed
            for slot in slots[read[slots]][:1].tolist()
        ][:MAX_NAMED]

    def counts(self) -> dict[str, Any]:
        counts: dict[str, Any] = {"equations": len(self.system.equations), "unknowns": len(self.system.unknowns)}
        if not self.errors:
            sizes = self.decomposition.sizes
            counts |= {"blocks": int(np.count_nonzero(sizes)), "largest_block": int(sizes.max(initial=0))}
        return counts

    def partitions(self, options: Options) -> list[Partition]:
        """How each block would be torn, in solving order."""
        tearer, decomposition = Tearer(self.system.graph, self.system.start.guessed, options), self.decomposition
        blocks = map(decomposition.block, np.flatnonzero(decomposition.sizes > 1).tolist())
        return [partition for block in blocks if (partition := tearer.partition(block))]

    def solve(self, values: Floats, guessed: Flags, options: Options) -> Solution:
        system = self.system
        if self.errors:
            return Solution("error", values, self.counts(), [*self.errors, *system.warnings])
        state = State(system.graph, values, system.start.lower, system.start.upper, guessed, system.start.nominal)
        sequence = Sequence(state, self.decomposition, options)
        converged, solved = sequence.run(), list(sequence.solved.values())
        residual = _worst_residual(system, values)
        stats = {
            "method": _method(solved, sequence.used_quick_newton, options),
            **vars(state.work),
            "residual": residual,
        }
        stats |= {**self.counts(), "tears": sum(block.tears for block in solved)}
        messages = list(system.warnings)
        if converged and sequence.went_back:
            text = "the root nearest to the guesses left later equations with no solution, so another was taken"
            messages.append(Message(text, severity="note"))
        for block in [block for block in solved if block.outcome.verdict.singular or not block.outcome.converged][-50:]:
            if dependence := find_dependence(state, block.block, system.unknowns):
                return Solution("error", values, stats, [self._explainer.dependent(dependence), *system.warnings])
            if not block.outcome.converged:
                messages.insert(0, self._explainer.failure(block, state))
            elif len(messages) < len(system.warnings) + MAX_SINGULAR_WARNINGS:
                messages.append(self._explainer.singular(block))
        return Solution("converged" if converged else "failed", values, stats, messages)


def _worst_residual(system: System, values: Floats) -> float:
    """The largest residual relative to its equation's size. This also evaluates the lets that no equation uses."""
    program = Program(system.graph, np.flatnonzero(system.graph.is_node))
    program.evaluate(values)
    size = np.zeros(len(values))
    size[program.nodes] = program.magnitudes(values)[0]
    residuals = np.abs(values[system.equations])
    with np.errstate(all="ignore"):
        return float(
            np.max(np.where(residuals < 1e-300, 0.0, residuals / np.fmax(size[system.equations], residuals)), initial=0)
        )


def _method(solved: list[Solved], used_quick_newton: bool, options: Options) -> str:
    """Under `auto`, the method that won the last block for which the first in the chain would not do."""
    if options.method != "auto":
        return options.method
    methods = [block.outcome.method for block in solved] or ["newton" if used_quick_newton else "substitution"]
    return next((method for method in reversed(methods) if method != "dogleg"), "dogleg")
