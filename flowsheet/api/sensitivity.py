"""What `solve` returns when it is asked for derivatives too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from flowsheet.api.compilation import Compilations
from flowsheet.api.result import Result
from flowsheet.api.solving import solve
from flowsheet.api.values import as_list, target_text
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.reports.derivatives import derivative_headings, derivative_rows
from flowsheet.reports.document import strict
from flowsheet.reports.sections import Section
from flowsheet.reports.selection import selected, shown_selection
from flowsheet.reports.values import VALUE_COLUMNS, value_rows
from flowsheet.steady.options import Options
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.sensitivity import Sensitivity


def differentiated(
    compilations: Compilations,
    settings: tuple[Setting, ...],
    start: Mapping[str, float] | None,
    options: Options,
    tears: Any,
    names: Any,
) -> Result:
    """Solves the model and, if it converges, adds the derivatives to the result."""
    analysis = compilations.folded(settings)
    if analysis.errors:
        return solve(analysis, None, start, options, tears)
    catalogue = Catalogue(compilations.module, settings, analysis.system)
    sensitivity = Sensitivity(catalogue, [target_text(name) for name in as_list(names)], options.tol)
    result = solve(analysis, None, start, options, tears)
    return _Differentiated(result, sensitivity) if result.status == "converged" else result


class _Differentiated(Result):
    def __init__(self, result: Result, sensitivity: Sensitivity) -> None:
        super().__init__(result._analysis, result._solution)
        self._derivatives = sensitivity.at(self._solution.values)
        self._messages += self._derivatives.messages

    @property
    def sensitivities(self) -> dict[str, dict[str, float]]:
        return {name: dict(derivatives) for name, derivatives in self._by_input(())}

    def _by_input(self, patterns: Sequence[str]) -> Iterator[tuple[str, list[tuple[str, float]]]]:
        listing = list(selected(self._names, patterns))
        for named, column in zip(self._derivatives.inputs, self._derivatives.table.T, strict=True):
            yield (
                named.name,
                [pair for one in listing for pair in zip(one.names, column[one.slots].tolist(), strict=True)],
            )

    def _fields(self, patterns: Sequence[str]) -> dict[str, Any]:
        return {
            "sensitivities": {
                by: {name: strict(x) for name, x in derivatives} for by, derivatives in self._by_input(patterns)
            }
        }

    def _sections(self, patterns: Sequence[str], max_rows: int | None = None) -> list[Section]:
        rows = derivative_rows(self._system, self._derivatives, patterns, brief=max_rows is not None)
        shown, more = list(islice(rows, max_rows)), sum(1 for _ in rows)
        heading = ["name", "unit", *derivative_headings(self._derivatives)]
        closing = [[f"... and {more:,} more", *[None] * (len(heading) - 1)]] if more else []
        return [Section("Sensitivities", heading, shown + closing, keys=2)]

    def _csv(self, patterns: Sequence[str]) -> Section:
        listing = list(shown_selection(self._names, patterns))
        derivatives = np.vstack(
            [np.empty((0, len(self._derivatives.inputs))), *(self._derivatives.table[named.slots] for named in listing)]
        )
        rows = (
            [*row, *more]
            for row, more in zip(value_rows(listing, self._solution.values), derivatives.tolist(), strict=True)
        )
        return Section("Values", [*VALUE_COLUMNS, *(f"d/d({named.name})" for named in self._derivatives.inputs)], rows)
