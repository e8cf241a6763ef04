"""Says why a block could not be solved: where, by how much, and what stands in the way."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.diagnostics import Message, Related
from flowsheet.equations.evaluator import Evaluator
from flowsheet.equations.python_functions import PythonProcedure
from flowsheet.solvers.problem import Work
from flowsheet.steady.attempts import Stop
from flowsheet.steady.block_problem import BlockProblem, Workspace
from flowsheet.steady.block_triangular import Decomposition
from flowsheet.steady.blocks.solve_block import Solved
from flowsheet.steady.diagnosis.domain_errors import find_domain_error
from flowsheet.steady.diagnosis.shortfall import shortfall_message
from flowsheet.steady.naming import FLOW_UNITS, Given, Naming, counted, distinct, listed
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT

MAX_WORST, MAX_BOUNDS, MAX_GIVEN = 3, 3, 4
# A flow this many times all that is fed has no steady state to reach.
RUNAWAY_FLOW = 1e4
# A relative residual below this may be only the noise of a user's function.
_NOISE = 1e-3
# An equation that is out by less than this is about a trace, whatever share of its size that is.
_TRACE = 1e-30
_RESTART = "to go on from the best point, save it with -o best.json and give it to --start"


class Failure:
    """Writes the message for a block that did not converge."""

    def __init__(
        self, system: System, decomposition: Decomposition, solved: Solved, state: Workspace, stop: Stop | None
    ) -> None:
        """`stop` says where initialisation ended, if it found no start."""
        self._stop = stop
        self._system, self._decomposition, self._state = system, decomposition, state
        self._block, self._outcome, self._naming = solved.block, solved.outcome, Naming(system)
        self._errors = solved.outcome.convergence.errors
        # In a recycle every unit is out of balance, but initialisation knows which was the first.
        owners, equations = system.plant.owners, solved.block.equations
        self._first = np.intersect1d(stop.failed if stop else equations[:0], solved.block.unknowns)
        is_telling = ~(np.abs(solved.outcome.convergence.residual) < _TRACE) & (self._errors > 1e-6)
        is_first = is_telling & np.isin(owners[equations], owners[self._first])
        self._ranked = np.lexsort((-self._errors, ~is_telling, ~is_first))[:MAX_WORST]
        self._worst = int(solved.block.equations[self._ranked[0]])

    def message(self, warnings: list[Message]) -> Message:
        """`warnings` are those that hold whatever the block's unknowns may be."""
        shortfall = self._stop.shortfall if self._stop else None
        message = shortfall_message(self._naming, self._system, shortfall) if shortfall else self._where_it_stopped()
        return with_likely_cause(message, warnings) if shortfall or self._naming.is_shipped(self._worst) else message

    def _where_it_stopped(self) -> Message:
        naming, bounds, domain_error, runaway = self._naming, self._bounds(), self._domain_errors(), self._runaway()
        ranked = [k for k in self._ranked.tolist() if k == self._ranked[0] or self._errors[k] > 1e-6]
        kinds = [(naming.span(slot), naming.plain_equation(slot)) for slot in self._block.equations[ranked].tolist()]
        worst = [self._residual_text(k) for n, k in enumerate(ranked) if kinds[n] not in kinds[:n]]
        causes = [*runaway, *bounds, *domain_error]
        text = f"no solution found for {self._subject()}: {(causes or worst)[0].text}"
        if runaway:
            hint = "something that is fed to the recycle, or made in it, has no way out: add a purge"
        elif unusual := self._unusual():
            hint = f"{listed(unusual)} may be out of reach: solve with a usual specification instead, to see its range"
        elif bounds and naming.is_shipped(self._worst):
            hint = f"check the size and the sign of each value given to {listed(naming.units(self._block.equations))}"
        elif bounds:
            hint = "check the specifications and the equation's signs, or widen the bound"
        elif domain_error:
            hint = "give guesses or bounds that keep it defined, or check that a solution exists"
        elif self._errors.max() < _NOISE and self._calls_python():
            hint = "if a Python function is noisy, as one that iterates is, tighten its tolerance or loosen `tol`"
        else:
            hint = f"check the specifications, or give better guesses; {_RESTART}"
        if not causes and not naming.is_shipped(self._worst):
            text += f" ({self._outcome.reason})"
        span = (causes or worst)[0].span if naming.is_shipped(self._worst) else naming.span(self._worst)
        related = [*causes[1:], *worst[0 if causes else 1 :], *naming.places_of(self._given)[:MAX_GIVEN]]
        related += [Related(cause.span, "here") for cause in causes[:1] if cause.span != span]
        return Message(text, span, hint, tuple(related))

    def with_cause(self, cause: Message) -> Message:
        """A model's own account of the failure, with where the solve stopped."""
        stopped = Related(self._naming.span(self._worst), f"the solve stopped at {self._subject()}")
        return replace(cause, related=(*cause.related, *self._naming.places_of(self._given)[:MAX_GIVEN], stopped))

    def _calls_python(self) -> bool:
        return any(isinstance(procedure, PythonProcedure) for procedure in self._system.procedures)

    def _subject(self) -> str:
        naming, decomposition, (_, equations, unknowns) = self._naming, self._decomposition, self._block
        number = np.count_nonzero(decomposition.sizes[: decomposition.blocks_of(unknowns[:1])[0] + 1])
        block = f"block {number:,} of {np.count_nonzero(decomposition.sizes):,}, {counted(len(equations), 'equation')}"
        if naming.is_shipped(self._worst) or (
            len(equations) > 10 and any(map(naming.is_shipped, equations[:50].tolist()))
        ):
            return listed(naming.units(self._first if len(self._first) else equations))
        return f"{naming.variables(np.sort(unknowns))} ({block})"

    def _residual_text(self, k: int) -> Related:
        slot, error = int(self._block.equations[k]), self._errors[k]
        if np.isinf(error):
            how = "is undefined"
        elif error > 1e-9:
            how = f"is out by {self._naming.imbalance(slot, self._outcome.convergence.residual[k])}, {error:.2g} of its size"
        else:
            how = "has no root here"
        return Related(self._naming.span(slot), f"{self._naming.plain_equation(slot)} {how}")

    def _bounds(self) -> list[Related]:
        naming, state, found = self._naming, self._state, []
        blocked = self._system.names.one_for_each_statement(
            self._block.unknowns[self._outcome.convergence.blocked]
        ).tolist()
        for slot in sorted(filter(self._is_familiar, blocked), key=lambda slot: naming.name(slot).count("."))[
            :MAX_BOUNDS
        ]:
            value, lower, upper = state.values[slot], state.lower[slot], state.upper[slot]
            side, bound = ("below its lower", lower) if value - lower <= upper - value else ("above its upper", upper)
            text = f"'{naming.name(slot)}' would have to go {side} bound, {naming.amount(slot, bound)}"
            if bound == 0 == lower and self._system.names.variable(slot).si_unit in FLOW_UNITS:
                text += " (a negative flow)"
            found.append(Related(naming.span(slot), text))
        return found

    def _is_familiar(self, slot: int) -> bool:
        """Whether a user would know the variable: their own, or one of the library's that could be a specification."""
        system, naming = self._system, self._naming
        if not naming.is_shipped(slot) or not naming.is_public(slot):
            return naming.is_public(slot)
        is_inner = system.start.guesses_itself[slot] or system.start.has_retry(np.array([slot]))[0]
        has_meaning = system.names.variable(slot).si_unit or system.names.member(slot).group.is_port
        return slot in joined(system.annotations.usual) or bool(has_meaning and not is_inner)

    def _domain_errors(self) -> list[Related]:
        """The operation that is undefined at the best point or, if there is none, one Newton step from it."""
        state = replace(self._state, values=self._state.values.copy(), work=Work())
        problem, x = BlockProblem(state, self._block), state.values[self._block.unknowns]
        graph, equations, how = state.graph, self._block.equations, "is undefined"
        with np.errstate(all="ignore"):
            Evaluator(graph, graph.nodes_behind(equations, graph.is_node)).evaluate(state.values)
            residual = problem.residual(x)
            if np.isfinite(residual).all() and not self._naming.is_shipped(self._worst):
                x = np.clip(x - problem.jacobian(x).solve(residual), problem.lower, problem.upper)
                residual, how = (
                    problem.residual(x) if np.isfinite(x).all() else residual,
                    "is undefined, and the way to a root leads there",
                )
        for equation in equations[~np.isfinite(residual)][:1].tolist():
            # An overflow at a huge value is no sign that a function has left its domain.
            if (domain_error := find_domain_error(graph, state.values, equation)) and np.abs(
                domain_error.operands
            ).max() < 1e100:
                is_own = not self._naming.is_shipped(domain_error.node)
                span = self._system.names.span(domain_error.node) if is_own else self._naming.span(equation)
                return [Related(span, f"{domain_error} {how}")]
        return []

    def _runaway(self) -> list[Related]:
        system, unknowns = self._system, self._block.unknowns
        if not 0 < len(system.plant.streams) < 2000:
            return []
        slots = (
            slot
            for stream in system.plant.streams
            for slots in stream.variables().values()
            for slot in slots[:1].tolist()
        )
        flows = np.array([slot for slot in slots if system.names.variable(slot).si_unit in FLOW_UNITS], np.intp)
        upstream = system.graph.upstream_of(self._block.equations)
        inner, fed = flows[np.isin(flows, unknowns)], flows[~np.isin(flows, unknowns) & upstream[flows]]
        values = np.abs(self._state.values)
        accumulating = self._stop.accumulating if self._stop else None
        least = 0 if accumulating is not None else RUNAWAY_FLOW * values[fed].sum() or np.inf
        if len(inner) == 0 or not values[inner].max() > least:
            return []
        slot = int(inner[np.argmax(values[inner])])
        text = f"'{self._naming.name(slot)}' grows without limit"
        if accumulating is not None and (name := self._naming.name(accumulating)).endswith("]"):
            text += f", as {name.rpartition('[')[2][:-1]} builds up"
        return [Related(self._naming.span(slot), text)]

    @cached_property
    def _given(self) -> list[Given]:
        """The specifications of the block's own units, the last written first."""
        owners, equations = self._system.plant.owners, self._system.equations
        units = np.setdiff1d(owners[self._block.equations], [NO_UNIT])
        given = self._naming.given(np.union1d(self._block.equations, equations[np.isin(owners[equations], units)]))
        own = {NO_UNIT, *units.tolist()}
        return sorted((one for one in given if owners[one.target] in own), key=lambda one: -one.span.start)

    def _unusual(self) -> list[str]:
        """The design specifications: values that are given to variables that a library unit would normally compute."""
        usual = set(joined(self._system.annotations.usual).tolist())
        targets = (one.target for one in self._given if one.target not in usual and self._naming.is_shipped(one.target))
        return [self._naming.name(slot) for slot in targets]


def with_likely_cause(error: Message, warnings: list[Message]) -> Message:
    """The first warning that says what to change, as a hint or after a colon, is taken for the likely cause."""
    for warning in warnings:
        if warning.severity == "warning" and (warning.hint or warning.text.count(": ") > 1):
            hint = f'first see to this warning, a likely cause: "{warning.text}"'
            return replace(error, hint=f"{hint}; otherwise {error.hint}" if error.hint else hint)
    return error


def singular(blocks: list[Solved], naming: Naming) -> Message:
    """One warning for all the blocks whose Jacobians are singular at the solution."""
    unknowns: Ints = np.sort(np.concatenate([solved.block.unknowns for solved in blocks]))
    first, *others = distinct(line for solved in blocks for line in naming.lines(solved.block.equations))
    text = f"the Jacobian is singular at the solution, so {naming.variables(unknowns)} may be imprecise or not unique"
    return Message(text, first.span, related=tuple(others[:3]), severity="warning")
