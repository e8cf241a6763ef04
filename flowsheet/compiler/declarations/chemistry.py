"""Finds the compounds of fluids, components and reactions, and rewrites those statements as instances of models.

A fluid is an instance of its method's model, with its names in the param `components`. A reaction is an instance of a
model made for it, with the params `nu`, `reactant` (the first) and `size` (the sum of every |nu|).
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from flowsheet.diagnostics import InputError, Message, Related, Span, did_you_mean, input_error
from flowsheet.language import syntax
from flowsheet.language.modules import Module
from flowsheet.thermo.compounds import Compound, find_compound, own_compound

_FORMULA = "formula"
_BALANCED = 1e-6


class Chemistry:
    """The fluids, components and reactions of all the loaded files."""

    def __init__(self, modules: list[Module]) -> None:
        statements = [statement for module in modules for statement in module.body]
        self._own = {s.name.text: s for s in statements if isinstance(s, syntax.Component)}
        self._errors: list[Message] = []
        # By the place where each fluid is named, first fluid first.
        self.fluids = {s.name.span: self._compounds(s) for s in statements if isinstance(s, syntax.Fluid)}
        self._everywhere = {label: c for fluid in reversed(self.fluids.values()) for label, c in fluid.items()}
        self.labels = {*self._everywhere}
        if self._errors:
            raise InputError(*self._errors)

    def _compounds(self, fluid: syntax.Fluid) -> dict[str, Compound]:
        found: dict[str, Compound] = {}
        named = [(name, value) for name, value in fluid.items if value is None or isinstance(value, syntax.Text)]
        if not named:
            self._errors.append(Message(f"the fluid '{fluid.name.text}' has no components", fluid.span))
        for name, text in named:
            try:
                compound = self._compound(name, text)
                for label in [label for label, other in found.items() if label == name.text or other == compound][:1]:
                    raise input_error(f"'{name.text}' and '{label}' are the same component, {compound.name}")
                found[name.text] = compound
            except InputError as error:
                self._errors += [
                    replace(message, span=message.span or (text or name).span) for message in error.messages
                ]
        return found

    def _compound(self, name: syntax.Name, text: syntax.Text | None) -> Compound:
        if text is not None:
            return find_compound(text.value, is_bare=False)
        if name.text not in self._own:
            return find_compound(name.text, is_bare=True)
        formulas = [given.value for given in self._own[name.text].arguments if given.target.parts[0].name == _FORMULA]
        if not all(isinstance(formula, syntax.Text) for formula in formulas):
            raise input_error("a formula is a text", formulas[0].span, 'write, for example, formula = "C15H32"')
        return own_compound(
            name.text, "".join(formula.value for formula in formulas if isinstance(formula, syntax.Text))
        )

    def as_instance(self, statement: syntax.Fluid | syntax.Reaction) -> tuple[syntax.Statement, ...]:
        return (self._fluid(statement),) if isinstance(statement, syntax.Fluid) else self._reaction(statement)

    def _fluid(self, fluid: syntax.Fluid) -> syntax.Instance:
        labels, span = list(self.fluids[fluid.name.span]), fluid.span
        arguments = [syntax.Argument(_ref("components", span), _words(labels, span), span=span)]
        for name, value in fluid.items:
            if value is not None and not isinstance(value, syntax.Text):
                arguments.append(syntax.Argument(_ref(name.text, name.span), value, span=name.span.through(value.span)))
            elif value is None and name.text in self._own:
                given = self._own[name.text].arguments
                arguments += [_for_component(one, name.text) for one in given if one.target.parts[0].name != _FORMULA]
        return syntax.Instance(
            "fluid", fluid.name, (), _ref(fluid.method.text, fluid.method.span), tuple(arguments), span=span
        )

    def _reaction(self, reaction: syntax.Reaction) -> tuple[syntax.Statement, ...]:
        span, nu = reaction.span, defaultdict[str, float](float)
        for sign, side in ((-1, reaction.reactants), (1, reaction.products)):
            for amount, name in side:
                if name.text not in self._everywhere:
                    hint = did_you_mean(name.text, self._everywhere) or "add it to the fluid"
                    raise input_error(f"'{name.text}' is not a component of any fluid", name.span, hint)
                nu[name.text] += sign * amount
        self._check_atoms(reaction)
        table = syntax.Table(
            tuple((syntax.Name(c, span=span), syntax.Number(x, span=span)) for c, x in nu.items()), span=span
        )
        axis = syntax.Axis(None, _words(list(self._everywhere), span), span=span)
        size = syntax.Number(sum(map(abs, nu.values())), span=span)
        body = (
            syntax.Param(syntax.Name("size", span=span), (), None, size, span=span),
            syntax.Param(syntax.Name("nu", span=span), (axis,), None, table, span=span),
            syntax.Param(
                syntax.Name("reactant", span=span),
                (),
                None,
                syntax.Text(reaction.reactants[0][1].text, span=span),
                span=span,
            ),
        )
        model = syntax.Model(
            syntax.Name(f"reaction {reaction.name.text}", span=reaction.name.span), None, body, span=span
        )
        return model, syntax.Instance("reaction", reaction.name, (), _ref(model.name.text, span), span=span)

    def _check_atoms(self, reaction: syntax.Reaction) -> None:
        sides = [defaultdict[str, float](float), defaultdict[str, float](float)]
        for atoms, side in zip(sides, (reaction.reactants, reaction.products), strict=True):
            for amount, name in side:
                if not self._everywhere[name.text].atoms:
                    related = (
                        [Related(self._own[name.text].span, "it is declared here")] if name.text in self._own else []
                    )
                    hint = 'give it one, as in formula = "C15H32"'
                    raise input_error(
                        f"'{name.text}' has no formula, so the reaction's atoms cannot be balanced",
                        name.span,
                        hint,
                        related,
                    )
                for element, count in self._everywhere[name.text].atoms:
                    atoms[element] += amount * count
        left, right = sides
        faults = [
            f"{left[element]:g} {element} on the left and {right[element]:g} on the right"
            for element in {**left, **right}
            if abs(left[element] - right[element]) > _BALANCED * (left[element] + right[element])
        ]
        if faults:
            raise input_error(
                f"the reaction '{reaction.name.text}' does not balance its atoms: {'; '.join(faults)}", reaction.span
            )


def _ref(name: str, span: Span) -> syntax.Ref:
    return syntax.Ref((syntax.Part(name, span=span),), span=span)


def _words(words: list[str], span: Span) -> syntax.ListOf:
    return syntax.ListOf(tuple(syntax.Text(word, span=span) for word in words), span=span)


def _for_component(argument: syntax.Argument, label: str) -> syntax.Argument:
    """Rewrites a component's `Tc = ...` as the argument `Tc[component] = ...` of a fluid that holds it."""
    part, *rest = argument.target.parts
    indexed = replace(part, indices=(syntax.Text(label, span=part.span), *part.indices))
    return replace(argument, target=replace(argument.target, parts=(indexed, *rest)))
