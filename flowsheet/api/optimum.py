"""What `optimize` returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flowsheet.api.result import Result
from flowsheet.reports.document import strict
from flowsheet.reports.sections import Section
from flowsheet.studies.optimization.study import Found, Optimization
from flowsheet.system.names import Named

_LONGEST_NAME = 50


class Optimum(Result):
    """The steady state at a local optimum; or, in the result that a SolveError carries, at the best point found.

    `objective` is in SI, and `varied` has the SI value of each varied name.
    """

    def __init__(self, study: Optimization, found: Found) -> None:
        super().__init__(study.model.analysis, found.solution)
        self._study, self._constraints = study, found.constraints
        values = found.solution.values
        self.objective = float(values[study.objective.slots[0]]) if found.is_solved else float("nan")
        self.varied = {one.name: float(values[one.named.slots[0]]) for one in study.model.inputs}

    @property
    def constraints(self) -> list[dict[str, Any]]:
        """Every `require`, and each bound that is reached. A `price` is d objective / d limit. All are in SI."""
        return [
            {
                "name": one.name,
                "file": one.span.place[0],
                "line": one.span.place[1],
                "value": strict(one.value),
                "limit": strict(one.limit),
                "unit": one.named.si_unit,
                "active": one.is_active,
                "price": strict(one.price),
            }
            for one in self._constraints
        ]

    def _fields(self, patterns: Sequence[str]) -> dict[str, Any]:
        return {
            "objective": strict(self.objective),
            "objective_unit": self._study.objective.si_unit,
            "varied": self.varied,
            "constraints": self.constraints,
        }

    def _sections(self, patterns: Sequence[str], max_rows: int | None = None) -> list[Section]:
        study, objective = self._study, self._study.objective
        stated = [(_short(f"{study.sense} {objective.name}"), objective.shown(self.objective), objective.shown_unit)]
        varied = [
            (one.name, *(float(one.named.shown(x)) for x in (value, one.lower, one.upper)), one.named.shown_unit)
            for (one, *_), value in zip(study.decisions, self.varied.values(), strict=True)
        ]
        limits = [
            (
                _short(one.name),
                one.named.shown(one.value),
                one.named.shown(one.limit),
                one.named.shown_unit,
                "missed" if one.is_missed else "active" if one.is_active else "",
                *(
                    _price(one.price, objective, one.named)
                    if one.is_active and self.status == "converged"
                    else (None, "")
                ),
            )
            for one in sorted(self._constraints, key=lambda one: not one.is_active)[:max_rows]
        ]
        sections = [
            Section("Objective", ("name", "value", "unit"), stated),
            Section("Varied", ("name", "value", "from", "to", "unit"), varied),
            Section("Limits", ("name", "value", "limit", "unit", "state", "price", "price unit"), limits),
        ]
        return sections if limits else sections[:2]


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 3] + "..."


def _price(price: float, objective: Named, limit: Named) -> tuple[float, str]:
    """In the units that both are shown in. It is a ratio of differences, so no offset comes into it."""
    return (
        price * limit.factor / objective.factor,
        f"{objective.shown_unit} per {limit.shown_unit}".strip() if limit.shown_unit else objective.shown_unit,
    )
