"""Finds the names that a study is given in a model, and the settings that let them change without compiling again."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from flowsheet.arrays import Floats, Ints
from flowsheet.compiler.compile import compile_module
from flowsheet.compiler.flatten.expressions import ANY_SI_UNIT
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.compiler.lookup import find
from flowsheet.diagnostics import InputError, Message, MissingValue, Span, input_error
from flowsheet.language.modules import Module
from flowsheet.language.parser import parse_expression, parse_ref
from flowsheet.language.units import UnitOfMeasure
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named

MAX_INPUTS = 200
_ORIGIN = "<varied>"


class Catalogue:
    """The names in a model, compiled with the user's settings but not yet for a study.

    A param with no value is allowed, since the study may give it one. `unset` holds the error to raise if it does
    not.
    """

    def __init__(
        self,
        module: Module,
        settings: tuple[Setting, ...],
        system: System | None = None,
        *,
        optimizing: bool = False,
    ) -> None:
        self.module, self._settings, self.unset = module, settings, dict[str, InputError]()
        self.optimizing = optimizing
        self.system = system or self._compiled()
        self._named = {name: (named, k) for named in self.system.names.listing() for k, name in enumerate(named.names)}
        self._by_lower_case = defaultdict(list)
        for name in self._named:
            self._by_lower_case[name.lower()].append(name)

    def _compiled(self) -> System:
        while True:
            try:
                settings = self._settings + tuple(live(name, 1.0) for name in self.unset)
                return compile_module(self.module, settings, optimizing=self.optimizing)
            except InputError as error:
                lacking = (message.name for message in error.messages if isinstance(message, MissingValue))
                new = {name: error for name in lacking if name not in self.unset}
                if not new or len(self.unset) > MAX_INPUTS:
                    raise next(iter(self.unset.values()), error) from None
                self.unset |= new

    def __contains__(self, name: str) -> bool:
        return "".join(name.split()).lower() in self._by_lower_case

    def find(self, name: str, span: Span | None = None) -> Named | None:
        """The one number of that name; in another letter case if there is only one such."""
        name = "".join(name.split())
        matches = [name] if name in self._named else self._by_lower_case.get(name.lower(), [])
        if len(matches) > 1:
            raise input_error(
                f"'{name}' could be {' or '.join(map(repr, matches))}", span, "write it in the model's letter case"
            )
        if not matches:
            return None
        named, k = self._named[matches[0]]
        named = named._replace(names=matches, slots=named.slots[k : k + 1])
        return self.system.names.as_shown(named)

    def elements(self, name: str, verb: str) -> list[Named]:
        """The number of that name, or all that its arrays hold."""
        name = "".join(name.split())
        anywhere = re.compile(r"(?:\[[^]]*\])?\.".join(map(re.escape, name.split("."))) + r"(?:\[[^]]*\])?")
        names = [name] if name in self else list(filter(anywhere.fullmatch, self._named))
        if not names:
            raise input_error(f"there is nothing named '{name}' to {verb}", hint=self.system.names.near(name))
        if len(names) > MAX_INPUTS:
            raise input_error(f"'{name}' is {len(names):,} numbers, and a study can {verb} at most {MAX_INPUTS}")
        return list(filter(None, map(self.find, names)))

    def is_given(self, named: Named) -> bool:
        """Whether it is a param or a fixed variable, and not something that the model works out."""
        return named.role != "let" and int(named.slots[0]) not in self.system.unknowns

    def is_specified(self, named: Named) -> bool:
        """Whether it is given, or is a let that is fixed."""
        return self.is_given(named) or int(named.slots[0]) in self._fixed_lets

    @cached_property
    def _fixed_lets(self) -> dict[int, float]:
        fixed = self.system.start.fixed_lets
        return {slot: x for slots, numbers in fixed for slot, x in zip(slots.tolist(), numbers.tolist(), strict=True)}

    def value(self, named: Named) -> float:
        """Its value in the model, or NaN unless the model specifies it."""
        slot = int(named.slots[0])
        if named.name in self.unset or not self.is_specified(named):
            return np.nan
        return self._fixed_lets.get(slot, float(self.system.start.values[slot]))

    def values(self, inputs: Sequence[Named], examples: Sequence[float] = ()) -> Floats:
        """Their values in the model. `examples` serve where the model gives none."""
        own = np.array([self.value(named) for named in inputs])
        return np.where(np.isnan(own), examples, own) if len(examples) else own

    def is_formula(self, named: Named) -> bool:
        """Whether its value may be worked out from other names."""
        return self.system.names.is_formula(int(named.slots[0]))

    def own_span(self, named: Named) -> Span | None:
        """Its declaration, if the user wrote that."""
        span = self.system.names.span(int(named.slots[0]))
        return None if span.source.shipped else span

    def settings_with(self, changing: Sequence[Named], own: Sequence[Setting]) -> tuple[Setting, ...]:
        """The study's `own` settings of those names, and then the user's others."""
        for name in self.unset.keys() - {named.name for named in changing}:
            raise self.unset[name]
        slots = {int(named.slots[0]) for named in changing}
        found = (self.find(setting.target.span.text) for setting in self._settings)
        others = zip(self._settings, found, strict=True)
        return (*own, *(setting for setting, named in others if not named or named.slots[0] not in slots))


def live(name: str, value: float, unit: UnitOfMeasure | None = None) -> Setting:
    """A setting whose value can change after compiling. `value` is in SI, and will be shown in `unit`."""
    text = f"{float(unit.from_si(value))!r} [{unit.text}]" if unit else f"{float(value)!r} [{ANY_SI_UNIT}]"
    return Setting(parse_ref(name, _ORIGIN), parse_expression(text, _ORIGIN), live=True)


def without_live_places(message: Message) -> Message:
    """The message without its references to a study's own settings, which the user never wrote."""
    related = tuple(place for place in message.related if place.span.source.name != _ORIGIN)
    if message.span and message.span.source.name == _ORIGIN:
        return replace(message, span=related[0].span if related else None, related=related)
    return replace(message, related=related)


def slots_of(system: System, names: list[Named]) -> Ints:
    """The slots of these names in another compilation of the model."""
    return np.array([find(system, named.name)[0] for named in names], np.intp)
