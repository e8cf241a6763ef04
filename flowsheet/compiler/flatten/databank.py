"""`data(key, ...)`: how a property method's params get their defaults, and a record of where those came from."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowsheet.compiler.declarations.chemistry import Chemistry
from flowsheet.compiler.instances.tree import Frame, Group, Kind, Member, Value
from flowsheet.diagnostics import InputError, Message, Span, input_error
from flowsheet.equations.terms import is_constant, per_row
from flowsheet.language import syntax
from flowsheet.system.plant import Provenance
from flowsheet.thermo import data

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

_MAX_NAMED = 10


class Databank:
    """Looks up component data while compiling, and records the source of each value."""

    def __init__(self, context: Context, chemistry: Chemistry) -> None:
        self._context, self._fluids = context, chemistry.fluids
        self._sources: dict[tuple[Span, str], dict[str, dict[str, None]]] = {}

    def components_of(self, member: Member) -> tuple[str, ...] | None:
        return tuple(self._fluids[member.span]) if member.span in self._fluids else None

    def first_fluid(self, span: Span) -> Group:
        for place in list(self._fluids)[:1]:
            members = (member for file in self._context.files.values() for member in file.members.get(place.text, ()))
            return self._context.members.child(next(member for member in members if member.span == place))
        raise input_error(
            "this needs a fluid, and there is none", span, "declare one, as in: fluid f = ideal(benzene, toluene)"
        )

    def provenance(self) -> list[Provenance]:
        return [
            Provenance(
                place.text,
                label,
                compound,
                {source: list(names) for source, names in self._sources.get((place, label), {}).items()},
            )
            for place, compounds in self._fluids.items()
            for label, compound in compounds.items()
        ]

    def call(self, expr: syntax.Call, frame: Frame) -> Value:
        """The value of `data(...)` or `data_or_warn(...)`.

        The first argument of the latter is the value to use where the databank has none.
        """
        context, fluid, arguments = self._context, frame.group.owner, list(expr.arguments)
        default = (
            context.expressions.number(arguments.pop(0), frame).term
            if expr.function.text != "data" and arguments
            else None
        )
        if fluid is None or fluid.span not in self._fluids:
            raise input_error(f"'{expr.function.text}' works only in the model of a property method", expr.span)
        subjects = [context.expressions.lower(argument, frame._replace(target=None)) for argument in arguments]
        if not subjects or any(subject.kind is not Kind.OBJECT for subject in subjects):
            raise input_error(f"'{expr.function.text}' takes a key in quotes, and then components", expr.span)
        columns = ([context.objects.words[code] for code in context.structural.codes(s, frame)] for s in subjects)
        rows = list(zip(*columns, strict=True))
        found = [self._look_up(fluid, row, frame, expr.span) for row in rows]
        if isinstance(found[0], tuple):
            return context.expressions.object(found[0])
        values = np.array([np.nan if value is None else value for value in found], float)
        missing = [row for row, value in zip(rows, found, strict=True) if value is None]
        if missing and not frame.guarded:
            self._report(fluid, missing, frame.defining, is_needed=default is None)
        if default is not None and is_constant(default):
            values = np.where(np.isnan(values), per_row(default, frame.size), values)
        return Value(values)

    def _look_up(self, fluid: Member, row: tuple[str, ...], frame: Frame, span: Span) -> float | tuple[str, ...] | None:
        compounds, (key, *labels) = self._fluids[fluid.span], row
        try:
            datum = data.look_up(key, tuple(compounds.get(label, label) for label in labels), tuple(compounds.values()))
        except InputError as error:
            raise input_error(error.messages[0].text, span, error.messages[0].hint) from None
        if datum.value is not None and datum.source and frame.defining and not frame.guarded:
            for label in compounds.keys() & labels:
                self._sources.setdefault((fluid.span, label), {}).setdefault(datum.source, {})[frame.defining.name] = (
                    None
                )
        return datum.value

    def _report(self, fluid: Member, missing: list[tuple[str, ...]], param: Member | None, *, is_needed: bool) -> None:
        key, *first = missing[0]
        distinct = list({frozenset(labels): " with ".join(labels) for _, *labels in reversed(missing)}.values())[::-1]
        named = ", ".join(distinct[:_MAX_NAMED]) + f" and {len(distinct) - _MAX_NAMED} more" * (
            len(distinct) > _MAX_NAMED
        )
        hint = f"give a value, as in: fix {fluid.name}.{param.name}[{', '.join(first)}] = ..." if param else ""
        if not is_needed:
            text = f"the databank has no pair parameter ({key}) for {named}, so no interaction is assumed"
            self._context.keep(Message(text, fluid.span, hint, severity="warning"))
        elif param:
            param.gap = param.gap or Message(f"the databank has no {key} for {named}", fluid.span, hint)
