"""Compiles a model with values set from outside, and keeps it so that other values need no second compilation."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from flowsheet.api.spelling import SI_SUFFIX, bracket_unit
from flowsheet.api.values import target_text, value_text
from flowsheet.arrays import Floats
from flowsheet.compiler.compile import compile_module
from flowsheet.compiler.flatten.expressions import ANY_SI_UNIT
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import InputError, Source, input_error
from flowsheet.language import syntax
from flowsheet.language.loader import load_source
from flowsheet.language.modules import Module
from flowsheet.language.parser import parse_expression, parse_ref
from flowsheet.language.units import parse_unit
from flowsheet.steady.diagnosis.analysis import Analysis

_MAX_KEPT = 4


def settings_of(given: Mapping[Any, Any] | None) -> tuple[Setting, ...]:
    if not isinstance(given, Mapping | None):
        raise input_error(f"'set' must be a dict of names and values, not {given!r:.60}")
    return tuple(setting_of(name, value, "<set>") for name, value in (given or {}).items())


def setting_of(name: Any, value: Any, origin: str) -> Setting:
    text = bracket_unit(value) if isinstance(value, str) else value_text(value, SI_SUFFIX)
    return Setting(
        parse_ref(name if isinstance(name, str) else target_text(name), origin), parse_expression(text, origin)
    )


class Compilations:
    """The compiled forms of one model."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self._kept: dict[tuple[Any, ...], Analysis | None] = {}

    def folded(self, settings: tuple[Setting, ...]) -> Analysis:
        """The model with the set values compiled in as constants."""
        key = ("folded", *settings)
        return self._kept.get(key) or self._keep(
            key, Analysis(compile_module(self.module, settings), partial(self._amended, settings))
        )

    def live(self, settings: tuple[Setting, ...]) -> tuple[Analysis, Floats] | None:
        """The model with the set values in slots, where they can change.

        That is not possible if one of them shapes the model or is out of bounds.
        """
        numbers = [setting.value for setting in settings if isinstance(setting.value, syntax.Number)]
        if not settings or len(numbers) < len(settings):
            return None
        key = ("live", *((setting.target, n.unit, n.value == 0) for setting, n in zip(settings, numbers, strict=True)))
        if key not in self._kept:
            try:
                self._keep(key, Analysis(compile_module(self.module, tuple(s._replace(live=True) for s in settings))))
            except InputError:
                self._kept[key] = None
        analysis = self._kept[key]
        if analysis is None or not analysis.decomposition.is_regular or not all(analysis.system.inputs):
            return None
        values = analysis.system.start.values.copy()
        for number, inputs in zip(numbers, analysis.system.inputs, strict=True):
            for slots, lower, upper in inputs:
                values[slots] = value = _in_si(number)
                if not (np.isfinite(value) and lower <= value <= upper):
                    return None
        return analysis, values

    def forget_results(self) -> None:
        """Makes the compiled models call their Python functions afresh."""
        for analysis in filter(None, self._kept.values()) if self.module.functions else ():
            for procedure in analysis.system.procedures:
                procedure.forget()

    def _amended(self, settings: tuple[Setting, ...], statements: str) -> Analysis:
        proposal = load_source(Source("<proposal>", statements + "\n"))
        return Analysis(compile_module(self.module.followed_by(proposal), settings))

    def _keep(self, key: tuple[Any, ...], analysis: Analysis) -> Analysis:
        if len(self._kept) >= _MAX_KEPT:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = analysis
        return analysis


def _in_si(number: syntax.Number) -> float:
    unit = number.unit
    return (
        number.value
        if unit is None or unit.text == ANY_SI_UNIT
        else parse_unit(unit.text, unit.span).to_si(number.value)
    )
