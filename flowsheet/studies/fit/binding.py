"""Finds the names of a fit in a model, and compiles it so that they can change without compiling again."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowsheet.compiler.arrays import Floats, Ints
from flowsheet.compiler.elaboration import compile_module
from flowsheet.compiler.expressions import ANY_SI_UNIT
from flowsheet.compiler.names import Named
from flowsheet.compiler.specifications import Setting
from flowsheet.compiler.system import System
from flowsheet.diagnostics import InputError, MissingValue, Span, did_you_mean, wrong
from flowsheet.language import syntax
from flowsheet.language.parser import parse_expression, parse_ref

MAX_ESTIMATED = 200
_MAX_CANDIDATES = 5_000


class Binding(NamedTuple):
    """Slots of the model that is fitted. `input_values` has a row for each input and a column for each row of data."""

    parameters: Ints
    inputs: Ints
    input_values: Floats
    outputs: Ints


class Catalogue:
    """A model's names, as it stands before the fit. `unset` has the error for each param that has no value."""

    def __init__(self, module: syntax.Module, settings: tuple[Setting, ...]) -> None:
        self._settings, self.unset = settings, dict[str, InputError]()
        self.system = self._compiled(module)
        self._named = {name: (named, k) for named in self.system.names.listing() for k, name in enumerate(named.names)}
        self._by_lower_case = defaultdict(list)
        for name in self._named:
            self._by_lower_case[name.lower()].append(name)

    def _compiled(self, module: syntax.Module) -> System:
        while True:
            try:
                return compile_module(module, self._settings + tuple(live(name, 1.0) for name in self.unset))
            except InputError as error:
                lacking = [re.search("'(.+?)'", m.text) for m in error.messages if isinstance(m, MissingValue)]
                new = {found[1]: error for found in lacking if found and found[1] not in self.unset}
                if not new or len(self.unset) > MAX_ESTIMATED:
                    raise next(iter(self.unset.values()), error) from None
                self.unset |= new

    def __contains__(self, name: str) -> bool:
        return "".join(name.split()).lower() in self._by_lower_case

    def find(self, name: str, span: Span | None = None) -> Named | None:
        """The one number of that name; in another letter case if there is only one such."""
        name = "".join(name.split())
        matches = [name] if name in self._named else self._by_lower_case.get(name.lower(), [])
        if len(matches) > 1:
            raise wrong(
                f"'{name}' could be {' or '.join(map(repr, matches))}", span, "write it in the model's letter case"
            )
        if not matches:
            return None
        named, k = self._named[matches[0]]
        named = named._replace(names=matches, slots=named.slots[k : k + 1])
        return (
            self.system.names.preferred(named) if self.system.names.span(int(named.slots[0])).source.shipped else named
        )

    def near(self, name: str) -> str:
        return did_you_mean(name, list(self._named)[:_MAX_CANDIDATES])

    def is_given(self, named: Named) -> bool:
        """A param or a fixed variable, as against what the model works out."""
        slot = int(named.slots[0])
        return named.role != "let" and slot not in self.system.unknowns

    def value(self, named: Named) -> float:
        return np.nan if named.names[0] in self.unset else float(self.system.start.values[named.slots[0]])

    def estimated(self, names: Sequence[str]) -> list[Named]:
        """An array's name stands for all its elements."""
        found: dict[int, Named] = {}
        for name in ("".join(name.split()) for name in names):
            elements = (
                [name] if name in self else [n for n in self._named if re.fullmatch(re.escape(name) + r"\[[^]]*\]", n)]
            )
            if not elements:
                raise wrong(f"there is nothing named '{name}' to estimate", hint=self.near(name))
            for named in filter(None, map(self.find, elements[: MAX_ESTIMATED + 1])):
                self._check_estimable(named)
                found.setdefault(int(named.slots[0]), named)
        if not 0 < len(found) <= MAX_ESTIMATED:
            raise wrong(f"a fit estimates from 1 to {MAX_ESTIMATED} numbers", hint="name them, as in --estimate k1,k2")
        return list(found.values())

    def _check_estimable(self, named: Named) -> None:
        name, span = named.names[0], self.system.names.span(int(named.slots[0]))
        own = None if span.source.shipped else span
        if not self.is_given(named):
            raise wrong(
                f"'{name}' is worked out by the model, so it cannot be estimated",
                own,
                "estimate a param or a fixed variable",
            )
        if not np.isfinite(self.value(named)):
            raise wrong(f"'{name}' has no value to start from", own, "give it a rough one in the model, or with --set")

    def settings_with(self, changing: list[Named], values: list[float]) -> tuple[Setting, ...]:
        """The settings that make those names live, and then the user's others."""
        own = tuple(live(named.names[0], value) for named, value in zip(changing, values, strict=True))
        slots = {int(named.slots[0]) for named in changing}
        found = (self.find(setting.target.span.text) for setting in self._settings)
        return own + tuple(
            s for s, named in zip(self._settings, found, strict=True) if not named or named.slots[0] not in slots
        )


def live(name: str, value: float) -> Setting:
    return Setting(parse_ref(name, "<fit>"), parse_expression(f"{float(value)!r} [{ANY_SI_UNIT}]", "<fit>"), live=True)


def slots_of(system: System, names: list[Named]) -> Ints:
    return np.array([system.names.find(parse_ref(named.names[0], "<fit>"))[0] for named in names], np.intp)
