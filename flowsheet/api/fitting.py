"""What `fit` takes and returns."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from flowsheet.api.amounts import amounts, ends_of
from flowsheet.api.errors import ModelError, UnknownName, public_errors
from flowsheet.api.report import Patterns, Report
from flowsheet.api.values import as_list, target_text
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import Message, did_you_mean, input_error
from flowsheet.language.modules import Module
from flowsheet.reports.fit import fit_content, fit_document, fit_table
from flowsheet.reports.messages import in_order
from flowsheet.reports.selection import matcher
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.fit.fitting import FitOptions, Fitting, estimated_in
from flowsheet.studies.fit.measurements import is_header
from flowsheet.studies.fit.outcome import FitOutcome
from flowsheet.studies.tables.files import any_table
from flowsheet.system.names import Named

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


class Fit(Report):
    """Estimates and what they are worth, in SI. `status` is "converged", or "failed" in a SolveError's result."""

    def __init__(self, outcome: FitOutcome) -> None:
        self._outcome, self._messages = outcome, outcome.messages
        named = {parameter.named.name: parameter for parameter in outcome.parameters}
        self.status: str = outcome.status
        self.estimates = {name: p.estimate for name, p in named.items()}
        self.standard_errors = {name: p.standard_error for name, p in named.items()}
        self.confidence_intervals = {name: (p.low, p.high) for name, p in named.items()}
        self.correlations, self.rss, self.stats = outcome.correlations, outcome.rss, outcome.stats

    def __getitem__(self, name: Any) -> float:
        with public_errors(UnknownName):
            text = "".join(target_text(name).split())
            if text not in self.estimates:
                raise input_error(f"'{text}' was not estimated", hint=did_you_mean(text, self.estimates))
        return self.estimates[text]

    def to_dict(self, show: Patterns = ()) -> dict[str, Any]:
        shown = fit_document(self._only(self._patterns(show)))
        return fit_document(self._outcome) | {key: shown[key] for key in ("values", "units")}

    def table(self, show: Patterns = ()) -> str:
        return fit_table(self._outcome, self._only(self._patterns(show)))

    def _content(self, ending: str, patterns: Sequence[str]) -> str | bytes:
        return fit_content(self._only(patterns), ending)

    def _patterns(self, show: Patterns) -> Sequence[str]:
        patterns = [show] if isinstance(show, str) else show
        for pattern in (pattern for pattern in patterns if not any(map(matcher([pattern]), self.estimates))):
            hint = "a fit shows its estimates; for the rest, save it and solve with --start"
            raise ModelError([Message(f"there is nothing to show for '{pattern}'", hint=hint)])
        return patterns

    def _only(self, patterns: Sequence[str]) -> FitOutcome:
        outcome, matches = self._outcome, matcher(patterns or ["*"])
        kept = [k for k, name in enumerate(self.estimates) if matches(name)]
        parameters = [outcome.parameters[k] for k in kept]
        return replace(outcome, parameters=parameters, correlations=outcome.correlations[np.ix_(kept, kept)])

    def __repr__(self) -> str:
        return f"<Fit {self.status}: {self.estimates}>"


def fit(
    module: Module,
    settings: tuple[Setting, ...],
    data: Any,
    estimate: Any,
    bounds: Mapping[Any, Any],
    method: str,
    continuation: Mapping[str, Any],
    observe: Callable[[str, int, float], None] | None = None,
) -> Fit:
    """Runs a fit, and returns it whether it converged or failed.

    Raises Unstartable if there is not even a best point.
    """
    given = {name: value for name, value in continuation.items() if value is not None}
    options = FitOptions(method, continuation=given, observe=observe)
    catalogue = Catalogue(module, settings)
    names = as_list(estimate)
    texts = (name if isinstance(name, str) else target_text(name) for name in names)
    estimated = estimated_in(
        catalogue, [name for text in texts for name in _COMMA_OUTSIDE_BRACKETS.split(text) if name.strip()]
    )
    table = any_table(data, lambda name: is_header(catalogue, name))
    limits = dict(_limits(bounds, catalogue, estimated))
    return Fit(Fitting(module, catalogue, table, estimated).run(replace(options, bounds=limits)))


def _limits(bounds: Mapping[Any, Any], catalogue: Catalogue, estimated: list[Named]) -> Any:
    for name, ends in bounds.items():
        pair = ends_of(ends) if isinstance(ends, str) else ends
        if not isinstance(pair, Sequence) or len(pair) != 2:
            raise input_error(f"the bounds of '{name}' need two ends, not {ends!r:.60}", hint="write them as in 0..inf")
        for named in estimated_in(catalogue, [target_text(name)]):
            if not any(named.names == other.names for other in estimated):
                raise input_error(f"'{named.name}' has bounds, but is not estimated")
            yield named.name, (_end(pair[0], named, -math.inf), _end(pair[1], named, math.inf))


def _end(end: Any, named: Named, default: float) -> float:
    return default if end is None else amounts([end], named, "bound").in_si[0]


def reasons(error: Exception) -> list[Message]:
    return in_order(error.args)
