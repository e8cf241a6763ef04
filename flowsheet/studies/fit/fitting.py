"""A whole fit: binds the data to the model, minimises the sum of squares, and works out the uncertainty."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.compiler.compile import compile_module
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import InputError, Message, did_you_mean, input_error
from flowsheet.language.modules import Module
from flowsheet.solvers.least_squares.estimate import FIT_METHODS, Estimate, estimate
from flowsheet.solvers.least_squares.uncertainty import Statistics, statistics
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.naming import counted, listed
from flowsheet.studies.catalogue import MAX_INPUTS, Catalogue, live, slots_of
from flowsheet.studies.fit.measurements import Measurements
from flowsheet.studies.fit.outcome import FitOutcome, Parameter, Response
from flowsheet.studies.fit.predictor import Binding, Predictor
from flowsheet.studies.fit.steady_rows import SteadyRows
from flowsheet.studies.tables.table import DataTable
from flowsheet.system.flat_model import System
from flowsheet.system.names import Named

# A correlation between two estimates beyond which the user is warned.
NEARLY_CONFOUNDED = 0.9999
# While no minimum has been found, the search may use this many times its usual work.
PERSEVERANCE = 12


@dataclass(frozen=True)
class FitOptions:
    """`bounds` are SI, by estimated name. `continuation` holds that method's own options."""

    method: str = "auto"
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    continuation: dict[str, Any] = field(default_factory=dict)
    observe: Callable[[str, int, float], None] | None = None

    def __post_init__(self) -> None:
        if self.method not in FIT_METHODS:
            hint = did_you_mean(str(self.method), FIT_METHODS) or f"choose from {listed(FIT_METHODS)}"
            raise input_error(f"there is no method '{self.method}' for a fit", hint=hint)
        if self.continuation and self.method != "continuation":
            raise input_error(f"{listed(list(self.continuation))} can only be given with the method 'continuation'")


class WeightedResiduals:
    """The least-squares problem: each prediction less its measurement, times its weight."""

    def __init__(self, predictor: Predictor, data: Measurements) -> None:
        self._predictor, self._used = predictor, data.weights > 0
        self._places = np.flatnonzero(self._used)
        self._weights, self._measured = data.weights[self._used], data.measured[self._used]
        self.count, self.scale = len(self._weights), float(np.linalg.norm(self._weights * self._measured))

    def is_enough(self, lowest: float) -> bool:
        """Whether to end the search, given the lowest sum of squares at any minimum so far."""
        predictor = self._predictor
        is_fitted = lowest < (predictor.accuracy * self.scale) ** 2
        return is_fitted or predictor.effort > (1 if np.isfinite(lowest) else PERSEVERANCE)

    def residual(self, b: Floats) -> Floats:
        return self._weights * (self._predictor.predict(b)[self._used] - self._measured)

    def jacobian(self, b: Floats) -> Floats:
        return self._weights[:, None] * self._predictor.sensitivities(b).reshape(-1, len(b)).take(self._places, axis=0)

    def curvature(self, b: Floats, weights: Floats) -> Floats:
        spread = np.zeros(self._used.shape)
        spread[self._used] = weights * self._weights
        return self._predictor.curvature(b, spread)


def estimated_in(catalogue: Catalogue, names: Sequence[str]) -> list[Named]:
    """The numbers to estimate. An array's name stands for all its elements."""
    found = {int(named.slots[0]): named for name in names for named in catalogue.elements(name, "estimate")}
    if not 0 < len(found) <= MAX_INPUTS:
        raise input_error(f"a fit estimates from 1 to {MAX_INPUTS} numbers", hint="name them, as in --estimate k1,k2")
    for named in found.values():
        name, own = named.name, catalogue.own_span(named)
        if not catalogue.is_given(named):
            text = f"'{name}' is worked out by the model, so it cannot be estimated"
            raise input_error(text, own, "estimate a param or a fixed variable")
        if not np.isfinite(catalogue.value(named)):
            raise input_error(
                f"'{name}' has no value to start from", own, "give it a rough one in the model, or with --set"
            )
    return list(found.values())


class Fitting:
    """A model compiled for one table of data. `run` fits it."""

    def __init__(self, module: Module, catalogue: Catalogue, table: DataTable, estimated: list[Named]) -> None:
        self._catalogue, self._estimated, self._files = catalogue, estimated, (module.source.name, table.file)
        self._data = data = Measurements(table, catalogue, estimated)
        inputs = [column.named for column in data.inputs]
        for named in (named for named in estimated if any(named.slots[0] == other.slots[0] for other in inputs)):
            raise input_error(f"'{named.name}' is a column of the data, so it cannot be estimated too")
        if (count := int(np.count_nonzero(data.weights))) < len(estimated):
            raise input_error(
                f"{counted(count, 'measurement')} cannot decide {counted(len(estimated), 'estimate')}",
                hint="add data, or estimate fewer",
            )
        self._start = np.array([catalogue.value(named) for named in estimated])
        examples = [
            value if np.isfinite(value := catalogue.value(named)) else values[0] for named, values in data.inputs
        ]
        self._notes = list(data.notes)
        changing = estimated + inputs
        own = [live(named.name, x) for named, x in zip(changing, [*self._start, *examples], strict=True)]
        self._system, self._predictor = self._compiled(module, catalogue.settings_with(changing, own))

    def _compiled(self, module: Module, settings: tuple[Setting, ...]) -> tuple[System, Predictor]:
        if self._data.time is not None:
            from flowsheet.studies.dynamics.simulation import Dynamics
            from flowsheet.studies.fit.dynamic_runs import DynamicRuns

            dynamics = Dynamics(module, settings)
            self._notes += dynamics.system.warnings
            return dynamics.system, DynamicRuns(
                dynamics, self._bind(dynamics.system), self._data.time.values, self._data.runs
            )
        analysis = Analysis(compile_module(module, settings))
        if analysis.errors:
            raise InputError(*analysis.errors, *self._notes)
        self._notes += analysis.notes
        return analysis.system, SteadyRows(analysis, self._bind(analysis.system))

    def _bind(self, system: System) -> Binding:
        data, count = self._data, len(self._estimated)
        changing = self._estimated + [column.named for column in data.inputs]
        for k, named in enumerate(changing):
            if not system.inputs[k]:
                raise input_error(f"'{named.name}' shapes the model, so it cannot change during a fit")
            if k >= count:
                data.check_range(k - count, system.inputs[k][0].lower, system.inputs[k][0].upper)
        slots = np.array([inputs[0].slots[0] for inputs in system.inputs[: len(changing)]], np.intp)
        values = np.array([column.values for column in data.inputs]).reshape(len(data.inputs), len(data.lines))
        return Binding(slots[:count], slots[count:], values, slots_of(system, data.responses))

    def run(self, options: FitOptions) -> FitOutcome:
        problem, (lower, upper) = WeightedResiduals(self._predictor, self._data), self._bounds(options)
        with np.errstate(all="ignore"):
            start = np.clip(self._start, lower, upper)
            undefined = self._undefined_at(start)
            if self._predictor.failure:
                raise Unstartable(*undefined, *self._notes)
            try:
                found = estimate(
                    problem,
                    start,
                    lower,
                    upper,
                    scale=problem.scale,
                    method=options.method,
                    budget=self._predictor.budget,
                    observe=options.observe,
                    is_enough=problem.is_enough,
                    cautious=self._data.time is not None,
                    **options.continuation,
                )
            except ValueError as error:
                if not options.continuation:
                    raise
                raise input_error(str(error)) from None
            if not np.isfinite(found.rss):
                raise Unstartable(*(undefined or [Message(f"no fit found: {found.reason}")]), *self._notes)
            return self._outcome(found, statistics(found.jacobian, found.rss, found.at_bound), problem.count)

    def _bounds(self, options: FitOptions) -> tuple[Floats, Floats]:
        own = [inputs[0] for inputs in self._system.inputs[: len(self._estimated)]]
        lower, upper = np.array([[given.lower, given.upper] for given in own]).T
        for k, named in enumerate(self._estimated):
            low, high = options.bounds.get(named.name, (-np.inf, np.inf))
            lower[k], upper[k] = max(lower[k], low), min(upper[k], high)
            if not lower[k] < upper[k]:
                raise input_error(f"the bounds leave '{named.name}' no room", hint="the lower one comes first")
        return lower, upper

    def _undefined_at(self, start: Floats) -> list[Message]:
        """Messages on the first row that has no prediction at the start, if there is one."""
        rows = np.flatnonzero((~np.isfinite(self._predictor.predict(start)) & (self._data.weights > 0)).any(axis=0))
        if len(rows) == 0:
            return []
        row, reasons = self._predictor.failure or (int(rows[0]), [])
        hint = "check this row, or start from other values with --set"
        about = self._data.about_row(row, "the model has no solution at the starting values", hint)
        return [about, *(reason for reason in reasons if reason.severity == "error")]

    def _outcome(self, found: Estimate, uncertainty: Statistics, count: int) -> FitOutcome:
        failure = self._predictor.verify(found.x) if found.converged else None
        data, fitted = self._data, self._predictor.predict(found.x)
        numbers = np.c_[
            found.x, uncertainty.standard_errors, found.x - uncertainty.half_widths, found.x + uncertainty.half_widths
        ]
        stats = {
            name: getattr(found, name)
            for name in ("method", "iterations", "function_evaluations", "jacobian_evaluations")
        }
        hint = "start from other values with --set, or give bounds"
        if failure:
            text = f"no fit found: at the best estimates the model has no solution, as {failure.messages[0].text}"
            messages = [data.about_row(failure.row, text, hint)]
        elif found.converged:
            messages = self._doubts(found, uncertainty, count)
        else:
            messages = [Message(f"no fit found: {found.reason}", hint=hint)]
        return FitOutcome(
            "converged" if found.converged and not failure else "failed",
            *self._files,
            [Parameter(named, *row) for named, row in zip(self._estimated, numbers.tolist(), strict=True)],
            uncertainty.correlations,
            float(found.rss),
            [*([data.time] if data.time else []), *data.inputs],
            [Response(*parts) for parts in zip(data.responses, data.measured, fitted, data.weights, strict=True)],
            data.lines,
            data.runs,
            data.run_names,
            data.time is not None,
            stats | {"measurements": count, "degrees_of_freedom": count - len(found.x)},
            messages + self._notes,
        )

    def _doubts(self, found: Estimate, uncertainty: Statistics, count: int) -> list[Message]:
        """Warnings of estimates that the data do not determine well."""
        names, doubts = [named.name for named in self._estimated], []
        for group in uncertainty.confounded:
            if len(group) == 1:
                doubts.append(
                    (group[0], f"the data say nothing of {names[group[0]]}", "leave it out, or measure what it affects")
                )
            else:
                doubts.append(
                    (
                        group[0],
                        f"the data cannot tell {listed([names[k] for k in group])} apart",
                        "estimate fewer of them, or add other experiments",
                    )
                )
        for i, j in np.argwhere(np.triu(np.abs(uncertainty.correlations) > NEARLY_CONFOUNDED, 1))[:5].tolist():
            if uncertainty.standard_errors[i] > 0.5 * abs(found.x[i]) or uncertainty.standard_errors[j] > 0.5 * abs(
                found.x[j]
            ):
                text = f"the data can hardly tell {names[i]} and {names[j]} apart: their correlation is {uncertainty.correlations[i, j]:.6f}"
                doubts.append((i, text, "estimate one of them, or widen the range of the experiments"))
        for k in np.flatnonzero(found.at_bound).tolist():
            amount = self._estimated[k].amount(found.x[k], 6)
            doubts.append((k, f"{names[k]} sits on its bound, {amount}, so it has no standard error", ""))
        if count == len(names):
            doubts.append((0, "there are only as many measurements as estimates, so there are no standard errors", ""))
        spans = [self._catalogue.own_span(named) for named in self._estimated]
        return [Message(text, spans[k], hint, severity="warning") for k, text, hint in doubts]


class Unstartable(Exception):
    """The model could not be evaluated at any point, for the reasons in its arguments."""
