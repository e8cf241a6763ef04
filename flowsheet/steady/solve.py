"""The steady state of a whole model: starting values, the blocks in order, and then its checks and its audit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from flowsheet.arrays import Flags, Floats, joined, pieces, positions_in
from flowsheet.diagnostics import Message
from flowsheet.equations.evaluator import Evaluator
from flowsheet.solvers.methods.driver import Iteration
from flowsheet.solvers.problem import Work
from flowsheet.steady.attempts import Attempt, Stop
from flowsheet.steady.block_problem import Workspace
from flowsheet.steady.blocks.schedule import BlockSequence
from flowsheet.steady.blocks.solve_block import Solved
from flowsheet.steady.diagnosis.analysis import Analysis
from flowsheet.steady.diagnosis.nonconvergence import Failure, singular, with_likely_cause
from flowsheet.steady.diagnosis.rank_deficiency import find_dependence
from flowsheet.steady.diagnosis.shortfall import shortfall_message
from flowsheet.steady.diagnosis.structure_messages import dependent
from flowsheet.steady.initialisation.sequential_modular import SequentialModular
from flowsheet.steady.initialisation.state import FAILURE_BUDGET, InitialisationState
from flowsheet.steady.initialisation.subsystem import Subsystem
from flowsheet.steady.initialisation.warm_start import Earlier, start_from
from flowsheet.steady.naming import Naming
from flowsheet.steady.options import Options
from flowsheet.steady.verification.assertions import Checks, messages_at
from flowsheet.steady.verification.balances import Balance, audit
from flowsheet.steady.verification.empty_streams import purities_of_empty_streams
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT

MAX_SINGULAR_BLOCKS = 50
MAX_INITIALISED_UNITS = 50_000
MAX_HISTORY = 10_000
# The residuals of a block with more equations than this are taken from its convergence test, and not evaluated again.
MEASURED_ONCE = 200
# Initialisation has already searched, unit by unit, so the solve itself gets less effort.
EFFORT_AFTER_INITIALISATION, EFFORT_AFTER_GIVING_UP = 0.3, 0.05


@dataclass
class Solution:
    """The root; if the status is "failed", the best point found; if it is "error", nothing."""

    status: Literal["converged", "failed", "error"]
    values: Floats
    stats: dict[str, Any]
    messages: list[Message] = field(default_factory=list)
    balances: list[Balance] = field(default_factory=list)
    # The slots that were torn, and the first iterations of the solve itself, after those for starting values.
    tears: list[int] = field(default_factory=list)
    history: list[Iteration] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)


def solve_steady(analysis: Analysis, values: Floats, start: Earlier | None, options: Options) -> Solution:
    """Solves a model. `values` holds its known values and declared guesses, and `start` any earlier result.

    A plant that uses `ramp` or `usual` is initialised first, unless the start gives all its unknowns. If a first run
    had a start or no initialisation, and fails, a second run initialises the plant from its guesses.
    """
    system = analysis.system
    if analysis.errors:
        return Solution("error", values, analysis.counts(), [*analysis.errors, *analysis.notes])
    plant, work, notes = system.plant, Work(), list[Message]()
    can_initialise = 0 < plant.unit_count <= MAX_INITIALISED_UNITS
    needs_initialisation = can_initialise and (system.ramp is not None or bool(system.annotations.usual))
    history, attempts, given = list[Iteration](), list[Attempt](), options

    def record(iteration: Iteration) -> None:
        if len(history) < MAX_HISTORY:
            history.append(iteration)
        if given.observe:
            given.observe(iteration)

    def record_attempt(attempt: Attempt) -> None:
        attempts.append(attempt)
        given.progress.attempt = str(attempt)
        if given.observe_attempt:
            given.observe_attempt(attempt)

    options = replace(options, observe=record, observe_attempt=record_attempt)
    first_values, is_given = values.copy(), np.zeros(len(values), bool)
    if start is not None:
        is_given, notes = start_from(system, first_values, start)
    runs = [_Run(analysis, first_values, is_given, work)]
    initialises = needs_initialisation and (start is None or not is_given[system.unknowns].all())
    may_retry = (
        options.method == "auto" and can_initialise and (start is not None or not initialises) and bool(plant.streams)
    )
    if may_retry and needs_initialisation and not initialises:
        # If the start does not serve, initialisation will do better than a long search.
        converged = runs[0].solve(replace(options, method="dogleg"), initialises=False) or runs[0].follow_start(options)
    else:
        converged = runs[0].solve(options, initialises)
    # At a singular root an unknown may just have kept its value from the start, as a recycle's pressure can.
    if may_retry and (not converged or (start is not None and runs[0].is_singular)):
        record_attempt(Attempt("", "start" if start is not None else "guesses", "abandoned", work.iterations))
        runs.append(_Run(analysis, values, np.zeros(len(values), bool), work))
        runs[1].solve(options, initialises=True)
    best = next((run for run in reversed(runs) if run.converged), runs[-1 if needs_initialisation else 0])
    if isinstance(start, Mapping) and best is not runs[0]:
        fault = "an answer that is not unique" if converged else "no solution"
        notes.append(
            Message(
                f"the start led to {fault}, so it was abandoned and the plant was initialised afresh", severity="note"
            )
        )
    solution = best.solution(options)
    return replace(solution, messages=solution.messages + notes, tears=best.tears, history=history, attempts=attempts)


class _Run:
    """One run of the solver on the model, from one start."""

    def __init__(self, analysis: Analysis, values: Floats, is_given: Flags, work: Work) -> None:
        self._analysis, self._system, self._is_given = analysis, analysis.system, is_given
        start = self._system.start
        lower, upper, unknowns = start.lower, start.upper, self._system.unknowns
        if start.moving_bounds:
            lower, upper = start.moving_bounds.at(values)
            values[unknowns] = np.clip(values, lower, upper)[unknowns]
        self._first = self._state = Workspace(
            self._system.graph, values, lower, upper, start.guessed | is_given, start.nominal, work
        )
        self.converged = False
        self._stop: Stop | None = None

    @property
    def is_singular(self) -> bool:
        return any(block.outcome.convergence.singular for block in self._sequence.solved.values())

    @property
    def tears(self) -> list[int]:
        return [slot for block in self._sequence.solved.values() for slot in block.tears]

    def solve(self, options: Options, initialises: bool) -> bool:
        system, decomposition, shared = self._system, self._analysis.decomposition, self._shared(options)
        if initialises:
            initialiser = SequentialModular(shared, decomposition)
            initialiser.run()
            self._stop = initialiser.stop
            effort = EFFORT_AFTER_GIVING_UP if self._stop else EFFORT_AFTER_INITIALISATION
            options = replace(options, effort=effort, backtracks=False, starts_near=not self._stop)
        elif system.ramp is not None and shared.uninitialised.any():
            Subsystem(shared, *decomposition.whole[1:]).solve()
        else:
            shared.guess(np.flatnonzero(shared.uninitialised))
        return self._converge(shared, options)

    def follow_start(self, options: Options) -> bool:
        """Goes from the start by a Newton homotopy, which moves a column's profile where a descent method cannot."""
        self._state.values[:] = self._first.start
        shared = self._shared(options)
        has_followed = Subsystem(shared, *self._analysis.decomposition.whole[1:]).resume("start")
        shared.report()
        return has_followed and self._converge(shared, replace(options, method="dogleg", starts_near=True))

    def _shared(self, options: Options) -> InitialisationState:
        options.progress.work, options.progress.blocks = self._state.work, 0
        shared = InitialisationState(self._system, self._state, options.observe_attempt)
        shared.is_given[:], shared.uninitialised[self._is_given] = self._is_given, False
        return shared

    def _converge(self, shared: InitialisationState, options: Options) -> bool:
        """Solves the blocks in order. From a root at which a `fail` check holds, it goes on from the `retry` values."""
        decomposition, checks = self._analysis.decomposition, Checks(self._system)
        shared.uninitialised[:], shared.budget = False, FAILURE_BUDGET
        for may_retry in (True, False):
            shared.report()
            self._state = replace(self._state)
            self._sequence = BlockSequence(self._state, decomposition, options)
            self.converged = self._sequence.run()
            if not (self.converged and checks and len(checks.suspects(shared.values))):
                break
            self.converged, before = False, shared.values.copy()
            if not (may_retry and Subsystem(shared, *decomposition.whole[1:]).settle(checks)):
                shared.values[:] = before
                break
        shared.report()
        return self.converged

    def solution(self, options: Options) -> Solution:
        system, analysis, values = self._system, self._analysis, self._state.values
        solved, words = list(self._sequence.solved.values()), Naming(system)
        stats = {"method": _method(solved, self._sequence.used_plain_newton, options), **vars(self._state.work)}
        stats |= {
            "residual": _worst_residual(system, values, solved),
            **analysis.counts(),
            "tears": len(self.tears),
        }
        failed_block = solved[-1] if solved and not solved[-1].outcome.converged else None
        # Only the checks of units that the solve has reached mean anything.
        units = (
            np.unique(system.plant.owners[np.r_[failed_block.block[1:]]])
            if failed_block and system.annotations.assertions
            else None
        )
        if refusals := list(messages_at(system, values, ("refuse",), units)):
            return Solution("error", values, stats, [*refusals, *analysis.notes])
        # In a recycle that has not converged, a unit's inlets are not real ones, so its checks prove nothing.
        is_loop = units is not None and len(np.setdiff1d(units, [NO_UNIT])) > 1
        proven = ~system.graph.downstream_of(failed_block.block.unknowns) if failed_block else None
        trusted = proven if is_loop or (self._stop and self._stop.shortfall) else None
        if proven is not None and trusted is None:
            # A stage's test of stability means nothing at a point that is no root.
            trusted, checks = np.ones(len(values), bool), Checks(system)
            tests = np.setdiff1d(checks.with_retry, checks.of_units(range(system.plant.unit_count)).with_retry)
            trusted[tests] = proven[tests]
        errors, notes = list(messages_at(system, values, ("fail",), units, trusted)), list[Message]()
        doubtful = [block for block in solved if block.outcome.convergence.singular or block is failed_block][
            -MAX_SINGULAR_BLOCKS:
        ]
        for block in [] if errors else doubtful:
            if dependence := find_dependence(self._state, block.block, system.unknowns):
                return Solution("error", values, stats, [dependent(dependence, words), *analysis.notes])
        if singular_blocks := [block for block in doubtful if block is not failed_block]:
            notes.append(singular(singular_blocks, words))
        if failed_block:
            failure = Failure(system, analysis.decomposition, failed_block, self._state, self._stop)
            causes = [*messages_at(system, values, ("warn",), units, proven), *analysis.notes]
            errors = (
                [failure.with_cause(_blamed(system, values, errors[0], causes)), *errors[1:]]
                if errors
                else [failure.message(causes)]
            )
            return Solution("failed", values, stats, [*errors, *analysis.notes, *notes])
        if self._sequence.has_backtracked:
            text = "the root nearest to the guesses left later equations with no solution, so another was taken"
            notes.append(Message(text, severity="note"))
        solution = checked(analysis, values, stats)
        if solution.status == "failed" and self._stop and self._stop.shortfall:
            # The solve has gone on to a false root, so what initialisation fell short of is the cause.
            return replace(solution, messages=[shortfall_message(words, system, self._stop.shortfall), *analysis.notes])
        return replace(solution, messages=solution.messages + notes)


def checked(analysis: Analysis, values: Floats, stats: dict[str, Any]) -> Solution:
    """The solution at a root, after the model's own checks and the audit. The lets must have been evaluated."""
    system, notes = analysis.system, analysis.notes
    if refusals := list(messages_at(system, values, ("refuse",))):
        return Solution("error", values, stats, [*refusals, *notes])
    if errors := list(messages_at(system, values, ("fail",))):
        warnings = list(messages_at(system, values, ("warn", "note")))
        errors[0] = _blamed(system, values, errors[0], warnings)
        return Solution("failed", values, stats, [*errors, *notes, *warnings])
    if system.annotations.conserved and (errors := list(purities_of_empty_streams(system, analysis.given, values))):
        return Solution("failed", values, stats, [*errors, *notes])
    balances, warnings = audit(system, values)
    return Solution(
        "converged", values, stats, [*notes, *messages_at(system, values, ("warn", "note")), *warnings], balances
    )


def _blamed(system: System, values: Floats, error: Message, warnings: list[Message]) -> Message:
    """A phase that is not stable is no cause in itself, unlike a check such as that for a temperature cross."""
    return with_likely_cause(error, warnings) if (values[Checks(system).with_retry] == 1).any() else error


def _worst_residual(system: System, values: Floats, solved: list[Solved]) -> float:
    """The largest residual relative to its equation's size. This also evaluates the lets that no equation uses."""
    graph = system.graph
    # The convergence test has already measured the equations of a large block.
    measured = [block for block in solved if block.outcome.converged and len(block.block.equations) > MEASURED_ONCE]
    is_left = graph.is_node.copy()
    is_left[joined([block.block.equations for block in measured])] = False
    nodes, equations = np.flatnonzero(is_left), system.equations[is_left[system.equations]]
    if measured:
        nodes = nodes[np.argsort(graph.levels[nodes], kind="stable")]
        for piece in pieces(len(nodes)):
            Evaluator(graph, nodes[piece]).evaluate(values)
        nodes = np.flatnonzero(graph.upstream_of(equations) & graph.is_node)
    evaluator = Evaluator(graph, nodes)
    evaluator.evaluate(values)
    size = evaluator.magnitudes(values)[0][positions_in(evaluator.nodes, equations)]
    residuals = np.abs(values[equations])
    with np.errstate(all="ignore"):
        errors = np.where(residuals < 1e-300, 0.0, residuals / np.fmax(size, residuals))
    return float(np.max([errors.max(initial=0), *(block.outcome.convergence.errors.max() for block in measured)]))


def _method(solved: list[Solved], used_plain_newton: bool, options: Options) -> str:
    """The method to report. Under `auto` it is the last one other than the dogleg that solved a block, if any did."""
    if options.method != "auto":
        return options.method
    methods = [block.outcome.method for block in solved] or ["newton" if used_plain_newton else "substitution"]
    return next((method for method in reversed(methods) if method != "dogleg"), "dogleg")
