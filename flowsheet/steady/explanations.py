"""Puts what went wrong with a model's structure, or with a solve, in the user's names and at the user's lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowsheet.compiler.arrays import Ints
from flowsheet.compiler.names import Names
from flowsheet.diagnostics import Message, Related, Span
from flowsheet.steady.block_problem import State
from flowsheet.steady.decomposition import Decomposition
from flowsheet.steady.dependence import Dependence
from flowsheet.steady.strategy import Solved
from flowsheet.structure.partition import Part, dulmage_mendelsohn

MAX_NAMED = 8
MAX_PLACES = 50


class Surplus(NamedTuple):
    """One part of a system that is not regular, and by how many equations or unknowns it is out."""

    equations: Ints
    unknowns: Ints
    excess: int


def surpluses(decomposition: Decomposition) -> tuple[Surplus, Surplus]:
    """The overdetermined part and the underdetermined part."""
    partition, (lets, equations, unknowns) = (
        dulmage_mendelsohn(decomposition.incidence, decomposition.matching),
        decomposition.whole,
    )

    def surplus(part: Part, unmatched: Ints) -> Surplus:
        rows, columns = (indices[indices >= len(lets)] - len(lets) for indices in (part.rows, part.columns))
        return Surplus(equations[rows], unknowns[columns], len(unmatched))

    return surplus(partition.overdetermined, partition.unmatched_rows), surplus(
        partition.underdetermined, partition.unmatched_columns
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Explainer:
    def __init__(self, names: Names) -> None:
        self._names = names

    def variables(self, slots: Ints) -> str:
        named = ", ".join(self._names.variable(slot).names[0] for slot in slots[:MAX_NAMED].tolist())
        return named + (f" and {len(slots) - MAX_NAMED:,} more" if len(slots) > MAX_NAMED else "")

    def amount(self, slot: int, value: float) -> str:
        """A value of a variable, in the unit that it is shown in."""
        named = self._names.variable(slot)
        return f"{named.shown(value):.6g} {named.shown_unit}".rstrip()

    def _lines(self, equations: Ints) -> list[Related]:
        """One place for each statement that the equations come from."""
        places: dict[Span, Related] = {}
        for slot in self._names.one_for_each_statement(equations).tolist():
            if len(places) < MAX_PLACES:
                places.setdefault(self._names.span(slot), Related(self._names.span(slot), self._names.equation(slot)))
        return list(places.values())

    def _declarations(self, unknowns: Ints) -> list[Related]:
        first = self._names.one_for_each_statement(unknowns)[:MAX_PLACES].tolist()
        return [
            Related(self._names.span(slot), f"'{self._names.variable(slot).names[0]}' is declared here")
            for slot in first
        ]

    def overdetermined(self, part: Surplus, fixed: list[Related]) -> Message:
        lines = self._lines(part.equations)
        if len(part.unknowns):
            text = f"{counted(len(part.equations), 'equation')} hold only {counted(len(part.unknowns), 'unknown')}: {self.variables(part.unknowns)}"
        else:
            text = f"{lines[-1].text} holds no unknown"
        hint = f"remove {counted(part.excess, 'equation')}, or make something unknown with 'free'"
        return Message(
            f"{counted(part.excess, 'equation')} too many: {text}", lines[-1].span, hint, (*lines[:-1], *fixed)
        )

    def underdetermined(self, part: Surplus) -> Message:
        names, (first, *declarations) = self.variables(part.unknowns), self._declarations(part.unknowns)
        if len(part.equations):
            text = f"{counted(len(part.equations), 'equation')} cannot decide {counted(len(part.unknowns), 'unknown')}: {names}"
        else:
            text = f"no equation holds {names}"
        hint = f"add {counted(part.excess, 'equation')}, or give {counted(part.excess, 'value')} with 'fix'"
        return Message(
            f"{counted(part.excess, 'equation')} too few: {text}",
            first.span,
            hint,
            (*self._lines(part.equations), *declarations),
        )

    def dependent(self, dependence: Dependence) -> Message:
        *others, last = self._lines(dependence.equations)
        names = self.variables(dependence.unknowns)
        if len(dependence.equations) == 1:
            text, hint = f"{last.text} does not decide {names}", "a coefficient is zero, or terms cancel"
        else:
            text = f"{counted(len(dependence.equations), 'equation')} are dependent, and leave {names} undecided"
            hint = "one follows from the others or contradicts them: replace it with a specification"
        return Message(text, last.span, hint, (*others, *self._declarations(dependence.unknowns)))

    def singular(self, solved: Solved) -> Message:
        first, *others = self._lines(solved.block.equations)
        text = f"the Jacobian is singular at the solution, so {self.variables(np.sort(solved.block.unknowns))} may be imprecise or not unique"
        return Message(text, first.span, related=tuple(others[:3]), severity="warning")

    def failure(self, solved: Solved, state: State) -> Message:
        (_, equations, unknowns), verdict = solved.block, solved.outcome.verdict
        ranked = np.argsort(-verdict.errors, kind="stable")[:4]
        worst, error = int(equations[ranked[0]]), verdict.errors[ranked[0]]
        how = (
            "is undefined"
            if np.isinf(error)
            else f"is out by {error:.1e} of its size"
            if error > 1e-9
            else "has no root here"
        )
        text = f"no solution found for {self.variables(np.sort(unknowns))}: {self._names.equation(worst)} {how} ({solved.outcome.reason})"
        related = [
            Related(self._names.span(slot), f"{self._names.equation(slot)} is out by {error:.1e} of its size")
            for slot, error in zip(equations[ranked[1:]].tolist(), verdict.errors[ranked[1:]], strict=True)
            if error > 1e-6
        ]
        for slot in unknowns[verdict.blocked][:MAX_NAMED].tolist():
            value, lower, upper = state.values[slot], state.lower[slot], state.upper[slot]
            side, bound = ("lower", lower) if value - lower <= upper - value else ("upper", upper)
            note = f"'{self._names.variable(slot).names[0]}' is held at its {side} bound, {self.amount(slot, bound)}"
            related.append(Related(self._names.span(slot), note))
        hint = (
            "check the specifications and that bound"
            if verdict.blocked.any()
            else "check that a solution exists, or give better guesses"
        )
        return Message(text, self._names.span(worst), hint, tuple(related))
