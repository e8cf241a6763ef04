"""From a model's statements to an optimum: what is varied, where the search starts, and what it has found."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import InputError, Message, Span
from flowsheet.language.modules import Module
from flowsheet.steady.solve import Solution
from flowsheet.studies.catalogue import Catalogue
from flowsheet.studies.optimization.decisions import compiled, stated
from flowsheet.studies.optimization.findings import Constraint, constraints, explanations
from flowsheet.studies.optimization.flowsheet_nlp import FlowsheetNlp, NlpChanged, OutOfSolves
from flowsheet.studies.optimization.nlp import NlpPoint, SearchResult
from flowsheet.studies.optimization.probing import NOISY, variables_without_effect
from flowsheet.studies.optimization.search import search

# If a small model does not solve at its start, or is infeasible from there, other starts are tried. These are how
# many, how many of them get the full solver, and how many are searched from.
MAX_STARTS, FULL_SOLVES, MAX_SEARCHES = 400, 5, 8
SHARE_FOR_OTHER_STARTS = 0.1
_MAX_DESCRIBED = 6

# Takes the iteration's number, the objective, and the number of limits missed.
OptimizationObserver = Callable[[int, float, int], None]


class Found(NamedTuple):
    """An optimum; or, if the solution has failed, the best point."""

    solution: Solution
    constraints: list[Constraint]
    is_solved: bool = True


class Optimization:
    """A model compiled for optimization. `run` searches it."""

    def __init__(self, module: Module, settings: tuple[Setting, ...], start: Mapping[str, float] | None = None) -> None:
        """`start` has SI values by name: guesses for the unknowns, and the start of what is varied and not set."""
        self.model, self.decisions = compiled(Catalogue(module, settings, optimizing=True), settings, start or {})
        self._lower, self._upper = np.array([(one.varied.lower, one.varied.upper) for one in self.decisions]).T
        self._start = np.clip([one.start for one in self.decisions], self._lower, self._upper)
        self._guesses = start
        self._stated_problem, self._objective = stated(self.model.system, module)
        self.sense = self._objective.kind
        self.objective = self._objective.named
        self._iterations, self._notes = 0, list(self._moved_starts())

    def _moved_starts(self) -> Iterator[Message]:
        said: set[Span] = set()
        for (varied, span, start), x in zip(self.decisions, self._start, strict=True):
            if abs(start - x) > 1e-12 * abs(x) and span not in said:
                said.add(span)
                text = (
                    f"'{varied.name}' is {varied.amount(start)}, outside this range, so it starts at {varied.amount(x)}"
                )
                yield Message(text, span, severity="note")

    def run(self, observe: OptimizationObserver | None = None) -> Found:
        def report_iterate(point: NlpPoint) -> None:
            self._iterations, self._latest = self._iterations + 1, point
            if observe:
                observe(self._iterations, nlp.sign * point.f, int(point.missed.sum()))

        model, box = self.model, (self._lower, self._upper)
        with np.errstate(all="ignore"):
            nlp = FlowsheetNlp(model, self._stated_problem, self._objective, box, self._start, report_iterate)
            first = model.solve(self._start, start=self._guesses)
            outcome = self._best(nlp, first)
            if outcome is None:
                return Found(self._with_stats(self._unstartable(first), nlp), [], is_solved=False)
            found = constraints(nlp, self._stated_problem, self.decisions, outcome)
            level = (
                variables_without_effect(outcome.point, NOISY * (outcome.kind == "kink")) if outcome.is_optimal else []
            )
            self._notes += self._warnings_of_no_effect(level)
            if outcome.kind == "kink" and len(level) == len(self.decisions):
                outcome = outcome._replace(kind="smooth")
            solution = nlp.within_bounds(outcome.point)
        said = explanations(
            outcome, self._objective, self.decisions, found, self._describe(outcome.point.x), nlp.beyond_the_edge
        )
        solution = replace(solution, messages=[*said, *solution.messages, *self._notes])
        if not outcome.is_optimal:
            solution.status, found = "failed", [one._replace(price=np.nan) for one in found]
        return Found(self._with_stats(solution, nlp), found)

    def _best(self, nlp: FlowsheetNlp, first: Solution) -> SearchResult | None:
        """Other starts are tried only where the first does not solve, or leads to no feasible point."""
        nearest = None
        for point in islice(self._starts(nlp, first), max(2, MAX_SEARCHES // self._cost)):
            outcome = self._searched(nlp, point)
            if outcome.kind != "infeasible":
                if not np.array_equal(point.x, self._start):
                    fault = "leads to no feasible point" if nlp.point(first) else "has no solution"
                    text = f"the start {fault}, so the search began at {self._describe(point.x)}"
                    self._notes.append(Message(text, severity="note"))
                return outcome
            nearest = nearest or outcome
            if nlp.share_spent > SHARE_FOR_OTHER_STARTS:
                break
        return nearest

    def _searched(self, nlp: FlowsheetNlp, point: NlpPoint) -> SearchResult:
        self._latest = point
        while True:
            try:
                with nlp.searching():
                    return search(point)
            except NlpChanged:
                point = nlp.point(self._latest.source) or point
            except OutOfSolves:
                return SearchResult("unproven", self._latest)

    @property
    def _cost(self) -> int:
        """The rough cost of a solve from the guesses, as a multiple of that of a small model."""
        return 1 + len(self.model.unknowns) // 20

    def _starts(self, nlp: FlowsheetNlp, first: Solution) -> Iterator[NlpPoint]:
        model, others = self.model, _spread(self._lower, self._upper, self._start, nlp.typical)
        if point := nlp.point(first) or nlp.past_bounds(first):
            yield point
        for count, x in enumerate(islice(others, MAX_STARTS // self._cost + FULL_SOLVES)):
            solution = model.solve(x) if count < FULL_SOLVES else nlp.settled(x, first)
            if point := nlp.point(solution):
                yield point

    def _unstartable(self, first: Solution) -> Solution:
        if first.status == "error":
            raise InputError(*first.messages)
        span, place = self._objective.span, self._describe(self._start)
        fault = "the model has no solution"
        if first.status == "converged":
            undefined = (
                one.span
                for one in self._stated_problem.limits
                if not np.isfinite(first.values[one.subject] - first.values[one.limit]).all()
            )
            span = next(undefined, span) if np.isfinite(first.values[self._objective.slot]) else span
            fault = "this is undefined"
        text = f"the search cannot start: {fault} at {place}, and no other point that was tried would serve"
        message = Message(text, span, "give a start at which the model solves, with --set or --start")
        return replace(first, status="failed", messages=[message, *first.messages])

    def _warnings_of_no_effect(self, level: list[int]) -> Iterator[Message]:
        idle = {self.decisions[k].span: self.decisions[k].varied.name for k in reversed(level)}
        for span, name in idle.items():
            text = (
                f"the objective does not change with '{name}' here, so other values may be as good or, far off, better"
            )
            yield Message(text, span, severity="warning")

    def _describe(self, x: Floats) -> str:
        shown = zip(self.decisions[:_MAX_DESCRIBED], x, strict=False)
        more = ", ..." * (len(x) > _MAX_DESCRIBED)
        return ", ".join(f"{one.varied.name} = {one.varied.amount(value)}" for one, value in shown) + more

    def _with_stats(self, solution: Solution, nlp: FlowsheetNlp) -> Solution:
        """The solution, with the counts of the whole search."""
        own = {"method": "slsqp", "iterations": self._iterations, "solves": nlp.solves + 1}
        stats = {
            "residual": np.nan,
            "tears": 0,
            **self.model.analysis.counts(),
            **solution.stats,
            **vars(self.model.work),
        }
        return replace(solution, stats=stats | own, history=[])


def _spread(lower: Floats, upper: Floats, start: Floats, typical: Floats) -> Iterator[Floats]:
    """The middle of the box and then seeded random points: in turn anywhere, by the decade, and round the start."""
    random, size, is_closed = np.random.default_rng(0), len(start), np.isfinite(upper - lower)
    yield np.where(is_closed, (lower + upper) / 2, np.clip(start + typical, lower, upper))
    while True:
        for width in 10.0 ** np.array([0, -1, 1, 2, 0, 4]):
            around = start + width * typical * random.normal(size=size)
            around = np.where(around < lower, 2 * lower - around, np.where(around > upper, 2 * upper - around, around))
            yield np.clip(np.where(is_closed, lower + (upper - lower) * random.random(size), around), lower, upper)
            decades = np.where(random.random(size) < 0.5, lower, upper)
            decades += ((lower + upper) / 2 - decades) * 10 ** (-6 * random.random(size) ** 2)
            yield np.clip(np.where(is_closed & (width > 1), decades, around), lower, upper)
