"""What `fit` takes and returns."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flowsheet.api.errors import UnknownName, public_errors
from flowsheet.api.result import ENDINGS
from flowsheet.api.values import bracket_unit, target_text
from flowsheet.compiler.names import Named
from flowsheet.compiler.specifications import Setting
from flowsheet.diagnostics import Message, did_you_mean, wrong
from flowsheet.language import syntax
from flowsheet.language.units import describe, parse_unit
from flowsheet.reports.files import check_destination, replace_file
from flowsheet.reports.fit import fit_bytes, fit_document, fit_table
from flowsheet.reports.messages import as_json, in_order
from flowsheet.studies.fit.binding import Catalogue
from flowsheet.studies.fit.fitting import FitOptions, Fitting
from flowsheet.studies.fit.measurements import is_header
from flowsheet.studies.fit.outcome import FitOutcome
from flowsheet.studies.tables import read_table, table_of

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")
_AMOUNT = re.compile(r"\s*([-+]?(?:inf|[\d.]+(?:[eE][-+]?\d+)?))\s*(?:\[(.*)\])?\s*")


class Fit:
    """Estimates and what they are worth, in SI. `status` is "converged", or "failed" in a SolveError's result."""

    def __init__(self, outcome: FitOutcome) -> None:
        self._outcome = outcome
        named = {parameter.named.names[0]: parameter for parameter in outcome.parameters}
        self.status: str = outcome.status
        self.estimates = {name: p.estimate for name, p in named.items()}
        self.standard_errors = {name: p.standard_error for name, p in named.items()}
        self.confidence_intervals = {name: (p.low, p.high) for name, p in named.items()}
        self.correlations, self.rss, self.stats = outcome.correlations, outcome.rss, outcome.stats

    def __getitem__(self, name: Any) -> float:
        with public_errors(UnknownName):
            text = "".join(target_text(name).split())
            if text not in self.estimates:
                raise wrong(f"'{text}' was not estimated", hint=did_you_mean(text, self.estimates))
        return self.estimates[text]

    @property
    def messages(self) -> list[dict[str, Any]]:
        return [as_json(message) for message in in_order(self._outcome.messages)]

    def to_dict(self) -> dict[str, Any]:
        return fit_document(self._outcome)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a `.json`, `.csv`, `.xlsx` or `.html` file, whole or not at all."""
        file = Path(path)
        with public_errors():
            check_destination(file, ENDINGS)
            replace_file(file, lambda: fit_bytes(self._outcome, file.suffix.lower()))

    def __str__(self) -> str:
        return fit_table(self._outcome)

    def __repr__(self) -> str:
        return f"<Fit {self.status}: {self.estimates}>"


def fit(
    module: syntax.Module,
    settings: tuple[Setting, ...],
    data: Any,
    estimate: Any,
    bounds: Mapping[Any, Any],
    method: str,
    continuation: Mapping[str, Any],
    observe: Callable[[str, int, float], None] | None = None,
) -> Fit:
    """One that has converged or failed. Raises Unstartable if there is not even a best point."""
    given = {name: value for name, value in continuation.items() if value is not None}
    options = FitOptions(method, continuation=given, observe=observe)
    catalogue = Catalogue(module, settings)
    names = estimate if isinstance(estimate, list | tuple) else [estimate]
    texts = (name if isinstance(name, str) else target_text(name) for name in names)
    estimated = catalogue.estimated(
        [name for text in texts for name in _COMMA_OUTSIDE_BRACKETS.split(text) if name.strip()]
    )
    if not (isinstance(data, str | os.PathLike | Mapping) or hasattr(data, "columns")):
        raise wrong(f"the data must be a path, a dict of columns or a DataFrame, not {data!r:.60}")
    read = read_table if isinstance(data, str | os.PathLike) else table_of
    table = read(data, lambda name: is_header(catalogue, name))
    limits = dict(_limits(bounds, catalogue, estimated))
    return Fit(Fitting(module, catalogue, table, estimated).run(replace(options, bounds=limits)))


def _limits(bounds: Mapping[Any, Any], catalogue: Catalogue, estimated: list[Named]) -> Any:
    for name, ends in bounds.items():
        pair = ends.split("..") if isinstance(ends, str) else ends
        if not isinstance(pair, Sequence) or len(pair) != 2:
            raise wrong(f"the bounds of '{name}' need two ends, not {ends!r:.60}", hint="write them as in 0..inf")
        for named in catalogue.estimated([target_text(name)]):
            if not any(named.names == other.names for other in estimated):
                raise wrong(f"'{named.names[0]}' has bounds, but is not estimated")
            yield named.names[0], (_end(pair[0], named, -math.inf), _end(pair[1], named, math.inf))


def _end(end: Any, named: Named, default: float) -> float:
    if end is None or isinstance(end, int | float | np.number):
        return default if end is None else float(end)
    found = _AMOUNT.fullmatch(bracket_unit(str(end)))
    try:
        number = float(found[1] if found else "")
    except ValueError:
        raise wrong(f"'{end}' cannot be a bound", hint='write a number and its unit, as in "2 bar"') from None
    unit = parse_unit(found[2]) if found and found[2] else None
    if named.dimension is not None and (
        unit.dimension != named.dimension if unit else any(named.dimension) and 0 < abs(number) < math.inf
    ):
        raise wrong(f"the bound '{end}' needs a unit for {named.names[0]}, of dimension {describe(named.dimension)}")
    return unit.to_si(number) if unit else number


def reasons(error: Exception) -> list[Message]:
    return in_order(error.args)
