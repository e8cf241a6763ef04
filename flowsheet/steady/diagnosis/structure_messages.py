"""The messages for a model with too many specifications, with too few, or with dependent equations."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.diagnostics import Message, Related, Span
from flowsheet.steady.diagnosis.degrees_of_freedom import DegreesOfFreedom, IrregularPart
from flowsheet.steady.diagnosis.rank_deficiency import Dependence
from flowsheet.steady.diagnosis.suggestions import Amend, Suggester, Suggestion
from flowsheet.steady.naming import MAX_NAMED, MAX_PLACES, OF_A_UNIT, Naming, counted, distinct, listed
from flowsheet.system.plant import NO_UNIT, ModelInstance, Stream
from flowsheet.system.tree import users_part


class Explainer:
    """Writes the message for the overdetermined or the underdetermined part of a model."""

    def __init__(self, analysis: DegreesOfFreedom, amend: Amend | None) -> None:
        self._plant, self._naming = analysis.system.plant, Naming(analysis.system)
        self._suggester = Suggester(analysis, self._naming, amend)

    def overdetermined(self, part: IrregularPart) -> Message:
        naming = self._naming
        given = self._suggester.ranked(naming.given(part.equations))
        lines, units = naming.lines(part.equations), self._units_out_by(part.equations, -part.excess)
        suggestions = self._suggester.to_release(part, given)
        hint = (
            _checked(suggestions) or f"remove {counted(part.excess, 'equation')}, or make something unknown with 'free'"
        )
        written = [line for line in lines if not line.text.startswith(OF_A_UNIT)]
        if given and (units or len(written) < len(lines)):
            own = [one for one in given if self._suggester.is_overspecified(one.target)]
            names = list(
                dict.fromkeys(naming.name(one.target) for one in (own if len(own) > 1 else given)[:MAX_PLACES])
            )
            where = f" in {listed([unit.name for unit, _ in units])}" if units else ""
            if written and not units:
                text = f"{written[-1].text} is already decided by {listed(names)}"
            elif len(names) == 1:
                text = f"{names[0]} is already decided"
            else:
                text = f"{listed(names)} cannot {'both' if len(names) == 2 else 'all'} be given"
            marked = {(one.span.source, one.span.line) for one in given}
            others = [line for line in lines if (line.span.source, line.span.line) not in marked]
            span = written[-1].span if written and not units else given[0].span
            text = f"{counted(part.excess, 'specification')} too many{where}: {text}"
            return Message(text, span, hint, _places(naming.places_of(given), others))
        held, count = naming.variables(part.unknowns), counted(len(part.equations), "equation")
        if len(part.unknowns) == 0:
            text = f"{lines[-1].text} holds no unknown"
        elif len(part.unknowns) < len(part.equations):
            text = f"{count} hold only {counted(len(part.unknowns), 'unknown')}: {held}"
        else:
            text = f"{count} decide the same thing about {held}"
        text = f"{counted(part.excess, 'equation')} too many: {text}"
        return Message(text, lines[-1].span, hint, _places(lines[:-1], naming.places_of(given)))

    def underdetermined(self, part: IrregularPart) -> list[Message]:
        naming, suggestions = self._naming, self._suggester.to_fix(part)
        if inlets := self._suggester.unfed_inlets(part):
            return self._unfed(inlets, suggestions)
        hint = (
            _checked(suggestions)
            or f"add {counted(part.excess, 'equation')}, or give {counted(part.excess, 'value')} with 'fix'"
        )
        own_lines = [line for line in naming.lines(part.equations) if not line.text.startswith(OF_A_UNIT)]
        declarations = naming.declarations(part.unknowns)
        if len(fractions := self._suggester.open_composition(part)):
            text = f"{counted(part.excess, 'specification')} too few: nothing decides the composition in the closed circuit"
            return [Message(text, naming.span(int(fractions[0])), hint)]
        if units := self._units_out_by(part.unknowns, part.excess):
            lacks = [Related(_span(unit), f"{unit.name} needs {count:,} more") for unit, count in units]
            text = f"{counted(part.excess, 'specification')} too few in {listed([unit.name for unit, _ in units])}: "
            text += f"nothing decides {naming.variables(self._own(part.unknowns, suggestions))}"
            return [Message(text, lacks[0].span, hint, _places(lacks, declarations, own_lines))]
        names = naming.variables(part.unknowns)
        if declarations and 0 < len(part.equations) < len(part.unknowns):
            text = f"{counted(len(part.equations), 'equation')} cannot decide {counted(len(part.unknowns), 'unknown')}: {names}"
        else:
            text = f"nothing decides {names}" if len(part.equations) else f"no equation holds {names}"
        span = (
            declarations[0].span
            if declarations
            else naming.span(int((suggestions[0].slots if suggestions else part.unknowns)[0]))
        )
        text = f"{counted(part.excess, 'equation' if declarations else 'specification')} too few: {text}"
        return [Message(text, span, hint, _places(own_lines, declarations[1:]))]

    def _unfed(self, inlets: list[Stream], suggestions: list[Suggestion]) -> list[Message]:
        """A message for each of the first few inlets that nothing feeds, and one for any other missing specifications."""
        plant, messages = self._plant, []
        chosen = suggestions[0].slots if suggestions else np.zeros(0, np.intp)
        loose = [s.name for s in plant.streams if s.target == NO_UNIT and s.source != NO_UNIT]
        for inlet in inlets[:MAX_NAMED]:
            own = np.intersect1d(chosen, joined(list(inlet.variables().values())))
            hint = f"write 'connect ... -> {inlet.name}'"
            if outlets := [name for name in loose if not name.startswith(plant.units[inlet.target].name + ".")]:
                hint += f" ({listed(outlets)} {'leads' if len(outlets) == 1 else 'lead'} nowhere)"
            if len(own):
                hint += f", or fix {self._naming.variables(own)}"
            more = len(inlets) - MAX_NAMED if inlet is inlets[:MAX_NAMED][-1] else 0
            text = f"nothing feeds the inlet {inlet.name}" + (f", or {more:,} more" if more > 0 else "")
            messages.append(Message(text, _span(plant.units[inlet.target]), hint))
        rest = np.setdiff1d(chosen, joined([slots for inlet in inlets for slots in inlet.variables().values()]))
        if len(rest):
            text = f"{counted(len(rest), 'specification')} too few, once every inlet is fed"
            messages.append(Message(text, self._naming.span(int(rest[0])), f"fix {self._naming.variables(rest)}"))
        return messages

    def _units_out_by(self, slots: Ints, total: int) -> list[tuple[ModelInstance, int]]:
        """The units of these slots whose own degrees of freedom are not zero, if together they account for the whole
        excess.
        """
        freedom, owners = self._suggester.freedom, np.unique(self._plant.owners[slots])
        out = owners[(owners != NO_UNIT) & (freedom[owners] * total > 0)]
        return (
            [(self._plant.units[k], abs(int(freedom[k]))) for k in out.tolist()] if freedom[out].sum() == total else []
        )

    def _own(self, unknowns: Ints, suggestions: list[Suggestion]) -> Ints:
        """The few that are worth naming."""
        own = unknowns[self._suggester.freedom[self._plant.owners[unknowns]] > 0]
        usual = np.intersect1d(
            own, joined([self._suggester.usual, *(suggestion.slots for suggestion in suggestions[:1])])
        )
        return usual if len(self._suggester.usual) and len(usual) else own


def dependent(dependence: Dependence, naming: Naming) -> Message:
    """The message for a set of dependent equations."""
    *others, last = naming.lines(dependence.equations)
    names, count = naming.variables(dependence.unknowns), len(dependence.equations)
    related = _places(others, naming.declarations(dependence.unknowns))
    if naming.is_shipped(int(dependence.equations[0])):
        given = naming.places_of(naming.given(dependence.equations))
        text = f"the specifications of {listed(naming.units(dependence.equations))} leave {names} undecided"
        hint = "one follows from the others or has no effect: give one of the undecided values in its place"
        return Message(text, last.span, hint, _places(given, list(related)))
    if count == 1:
        return Message(
            f"{last.text} does not decide {names}", last.span, "a coefficient is zero, or terms cancel", related
        )
    text = f"{counted(count, 'equation')} are dependent, and leave {names} undecided"
    if dependence.other_sets:
        text += f" ({counted(dependence.other_sets, 'other set')} too)"
    hint = "one follows from the others or contradicts them: replace it with the equation that is missing, or with a specification"
    return Message(text, last.span, hint, related)


def _checked(suggestions: list[Suggestion]) -> str:
    each = "each gives" if len(suggestions) > 1 else "that gives"
    return (
        f"{'; or '.join(suggestion.text for suggestion in suggestions)} ({each} a square, non-singular system)"
        if suggestions
        else ""
    )


def _places(*lists: list[Related]) -> tuple[Related, ...]:
    return tuple(distinct(place for places in lists for place in places))


def _span(unit: ModelInstance) -> Span:
    owner = ModelInstance(*users_part(unit.group, unit.instance)).owner or unit.owner
    assert owner is not None
    return owner.span
