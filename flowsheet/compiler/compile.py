"""Compiles a loaded file: builds its instances, decides what is known, and writes its equations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from flowsheet.arrays import Flags, Ints, by_value, joined
from flowsheet.compiler.cache import kept_or_compiled
from flowsheet.compiler.declarations.chemistry import Chemistry
from flowsheet.compiler.declarations.scopes import ForOptimize, Placed, ScopeBuilder
from flowsheet.compiler.flatten.context import Context
from flowsheet.compiler.flatten.merging import Merging
from flowsheet.compiler.flatten.optimization_problem import StatedProblemReader
from flowsheet.compiler.flatten.specifications import Setting, Spec
from flowsheet.compiler.flatten.static_checks import check_expansion, unknown_names
from flowsheet.compiler.flatten.survey import Survey
from flowsheet.compiler.flatten.time_derivative import winning_inits
from flowsheet.compiler.freezing import Freezer
from flowsheet.compiler.instances.tree import (
    CannotMerge,
    Elements,
    Frame,
    Group,
    Kind,
    Member,
    Statement,
    Value,
    number_declarations,
)
from flowsheet.compiler.limits import MAX_DEFINITION_CHAIN
from flowsheet.diagnostics import InputError, Message, Related, input_error
from flowsheet.equations.graph import Graph
from flowsheet.equations.sympy_form import WrittenEquations
from flowsheet.equations.terms import Slots, Term, is_constant
from flowsheet.language import syntax
from flowsheet.language.interpreter import deep_recursion, paused_collection
from flowsheet.language.modules import Module
from flowsheet.system.dae import Initial
from flowsheet.system.flat_model import System

_FRAMES_PER_DEFINITION = 40


def compile_module(
    module: Module,
    settings: tuple[Setting, ...] = (),
    *,
    dynamic: bool = False,
    moving_bounds: bool = False,
    optimizing: bool = False,
) -> System:
    """Compiles a loaded file with values set from outside, or takes the result from the cache.

    With `moving_bounds`, a bound may depend on live settings. The objective and the constraints are read only if
    `optimizing`.
    """
    options = dynamic, moving_bounds, optimizing

    def elaborate() -> System:
        with _compiling():
            if any(imported.source.shipped for imported in module.with_imports()):
                with suppress(CannotMerge, InputError):
                    return _Elaboration(module, settings, *options, merges=True).run()
            return _Elaboration(module, settings, *options).run()

    # A Python function cannot be told from another of the same name, so a model that has one is not cached.
    return elaborate() if module.functions else kept_or_compiled(module, settings, options, elaborate)


def written_equations(module: Module, settings: tuple[Setting, ...] = ()) -> tuple[System, WrittenEquations]:
    """The compiled model, and its steady-state equations with the params left as names."""
    with _compiling():
        return _Elaboration(module, settings, False, False, False).run_and_write()


@contextmanager
def _compiling() -> Iterator[None]:
    with deep_recursion(_FRAMES_PER_DEFINITION * MAX_DEFINITION_CHAIN), paused_collection(), np.errstate(all="ignore"):
        yield


class _Elaboration:
    """One run of the compiler: builds the instances, decides what is known, and writes the equations."""

    def __init__(
        self,
        module: Module,
        settings: tuple[Setting, ...],
        dynamic: bool,
        moving_bounds: bool,
        optimizing: bool,
        *,
        merges: bool = False,
    ) -> None:
        """With `merges`, like units share a group, and the first error ends the run."""
        survey = Survey(module, settings)
        chemistry = Chemistry(survey.modules)
        self._settings, self._scopes = settings, ScopeBuilder(module, chemistry, optimizing)
        self._context = Context(survey, chemistry, dynamic, merges)
        self._context.bounds_and_guesses.bounds_may_move = moving_bounds
        self._stated_problem = StatedProblemReader(self._context, is_live=moving_bounds) if optimizing else None
        self._alive: dict[Group, Flags] = {}
        self._owners_met: Counter[Group] = Counter()
        self._equations: list[Ints] = []
        # Unless the equations are read again, the tape's rows are dropped once they are in a graph, to save memory.
        self._is_read_again = False

    def run(self) -> System:
        context = self._context
        self._run_static_checks()
        for file in self._scopes.files:
            is_main = file is self._scopes.main
            context.files[file] = Group(file, [], np.zeros(1, np.intp), 0 if is_main else 1)
            context.specifications.queue(context.files[file], self._settings if is_main else ())
        if context.is_merging:
            Merging(context).merge(context.files[self._scopes.main], self._settings)
        for group in context.files.values():
            self._instantiate(group)
        if any(count < len(group.owners) for group, count in self._owners_met.items()):
            raise CannotMerge
        number_declarations(self._alive)
        for group in self._alive:
            if not _is_private_formula(group):
                context.specifications.read_all(group)
        if context.is_merging:
            self._place_variables()
        members = {m: alive[m.layout.instances] for group, alive in self._alive.items() for m in self._settled(group)}
        for link in context.connections.links:
            with context.keeping_errors():
                context.connections.reconcile(link)
        for group in self._alive:
            self._read_statements(group)
        for member, alive in members.items():
            with context.keeping_errors(member.group):
                self._specify(member, alive)
        with context.keeping_errors():
            return self._finish(members)
        raise InputError(*context.messages)

    def run_and_write(self) -> tuple[System, WrittenEquations]:
        self._is_read_again = True
        system = self.run()
        return system, self._context.shadows.written(system.names, self._alive, system.unknowns)

    def _run_static_checks(self) -> None:
        for message in [
            *self._scopes.errors,
            *self._scopes.warnings,
            *unknown_names(self._scopes, {*self._context.labels, *self._context.procedures.functions}),
        ]:
            self._context.keep(message)
        try:
            check_expansion(self._scopes)
        except InputError as error:
            raise InputError(*self._context.messages, *error.messages) from None
        if self._scopes.errors:
            raise InputError(*self._context.messages)

    def _instantiate(self, group: Group) -> None:
        """Builds a group and the groups inside it.

        Outer connections come first, so that the inside of a port that another port feeds is never built.
        """
        context = self._context
        alive = context.connections.alive(group)
        if not alive.any():
            return
        self._alive[group] = alive
        context.specifications.read_all(group, connections_only=True)
        for member in group.all_members():
            if isinstance(member.declaration, syntax.Instance):
                with context.keeping_errors(group):
                    if len(context.frames.layout(member).instances):
                        child = context.members.child(member)
                        # A group comes after all those that hold it.
                        self._owners_met[child] += 1
                        if self._owners_met[child] == len(child.owners):
                            self._instantiate(child)

    def _place_variables(self) -> None:
        """Gives the variables their slots in the order of the text, in which messages list them.

        The lets of the library's streams and stages wait, because each reads a phase that many others share.
        """
        for group in self._alive:
            if not group.scope.shipped or any(member.is_port for member in group.all_members()):
                self._settled(group)
            else:
                for variable in (member for member in group.all_members() if member.role == "var"):
                    self._context.members.settle(variable)
                    self._context.members.slots(variable)

    def _settled(self, group: Group) -> list[Member]:
        """Works out the group's numeric members, and gives each its slots in the value vector."""
        context, found = self._context, []
        for member in group.all_members():
            if member.is_private and member.role != "var" and not member.specs:
                continue
            with context.keeping_errors(group):
                if member.placed.block:
                    context.references.present(group.members[member.name], np.arange(group.size))
                if member.is_alias:
                    for _, target, *_ in context.references.targets_of(member):
                        # A private number that has a public alias is reported, so it is needed although nothing reads
                        # it.
                        if target.is_private and not isinstance(target.declaration, syntax.Instance):
                            context.members.settle(target)
                            context.members.slots(target)
                elif not isinstance(member.declaration, syntax.Instance):
                    context.members.settle(member)
                    if member.kind is Kind.NUMBER:
                        context.members.slots(member)
                        found.append(member)
        return found

    def _read_statements(self, group: Group) -> None:
        for placed in group.scope.statements:
            if group.has_results and isinstance(placed.statement, syntax.Equation | syntax.Guess):
                continue
            with self._context.keeping_errors(group):
                if isinstance(placed.statement, syntax.Equation):
                    if (frame := self._live_frame(placed, group)).size:
                        self._equations.append(self._context.expressions.equation(placed.statement, frame))
                elif isinstance(placed.statement, syntax.Guess | syntax.Init):
                    self._context.specifications.read_statement(placed, group)
                elif isinstance(placed.statement, syntax.Retry):
                    self._context.bounds_and_guesses.read_retry(placed.statement, self._live_frame(placed, group))
                elif isinstance(placed.statement, syntax.Mark | syntax.Supply | syntax.Check):
                    self._context.annotations.read(placed, group, self._live_frame(placed, group))
                elif self._stated_problem and isinstance(placed.statement, ForOptimize):
                    self._stated_problem.read(placed, self._live_frame(placed, group))

    def _live_frame(self, placed: Placed[Any], group: Group) -> Frame:
        frame, alive = self._context.frames.of(group, placed.block, placed.home), self._alive[group]
        return frame if alive.all() else frame.take(np.flatnonzero(alive[frame.instances]))

    def _equate(self, left: Term, right: Term) -> None:
        tape = self._context.tape
        self._equations.append(tape.residuals(left, right, tape.origin.frame.size))

    def _specify(self, member: Member, alive: Flags) -> None:
        """Fixes variables and lets, and reads the guesses. A param's value was decided when it was first read."""
        context = self._context
        context.tape.origin = member
        if member.size and member.role != "param":
            decision, unknown = context.specifications.decide(member), np.ones(member.size, bool)
            if member.role == "let":
                _refuse_freeing(member)
            for spec, rows in decision.values:
                rows = rows[alive[spec.elements[rows]]]
                if len(rows):
                    self._fix(member, spec, rows, decision.freed[spec.elements[rows]], unknown)
            if member.role == "var":
                context.bounds_and_guesses.release(member, np.flatnonzero(unknown))
        for spec, rows in _ranked_guesses(member):
            if member.role == "let":
                raise input_error(
                    f"'{member.name}' is a let, so it takes no guess", spec.span, "guess the variables it is made of"
                )
            if len(rows):
                value, elements = self._given(member, spec, rows), spec.elements[rows]
                context.bounds_and_guesses.guess(context.members.slots(member)[elements], value, spec.frame.group)
        for spec, rows in winning_inits(member):
            if len(rows := rows[alive[spec.elements[rows]]]):
                self._initialise(member, spec, rows)

    def _initialise(self, member: Member, spec: Spec, rows: Ints) -> None:
        """Writes an `init` statement as an equation that holds at time zero.

        For a steady state, only checks its dimension.
        """
        context, elements = self._context, spec.elements[rows]
        value, slots = self._given(member, spec, rows), context.members.slots(member)[elements]
        if context.time_derivatives.time is None:
            return
        context.bounds_and_guesses.check_bounds(member, elements, value, spec.span)
        if member.role == "var":
            context.bounds_and_guesses.guess(slots, value)
        context.tape.origin = Statement(spec.span, "", spec.frame.take(rows), fixes=Elements(member, elements))
        self._equate(Slots(slots), value.term)
        context.time_derivatives.initials.append(Initial(self._equations[-1], slots, spec.span))
        context.tape.origin = member

    def _given(self, member: Member, spec: Spec, rows: Ints) -> Value:
        assert spec.value is not None
        context = self._context
        value = context.specifications.value_of(spec, rows)
        if spec.is_guess and member.units:
            context.dimension_checks.given(member, value, spec.value.span)
        else:
            context.members.adopt(member, value, spec.value.span, spec.elements[rows])
        return value

    def _fix(self, member: Member, spec: Spec, rows: Ints, freed: Flags, unknown: Flags) -> None:
        context = self._context
        value, elements = self._given(member, spec, rows), spec.elements[rows]
        slots, is_variable = context.members.slots(member)[elements], member.role == "var"
        if is_variable and (freed.any() or not is_constant(value.term)):
            context.bounds_and_guesses.guess(slots, value)
        kept = np.flatnonzero(~freed)
        if len(kept) == 0:
            return
        if is_variable and is_constant(value.term):
            context.bounds_and_guesses.fix(member, elements[kept], value.take(kept), spec)
            unknown[elements[kept]] = False
        else:
            context.tape.origin = Statement(
                spec.span, "", spec.frame.take(rows[kept]), fixes=Elements(member, elements[kept]), source=spec.value
            )
            term = value.take(kept).term
            if is_constant(term):
                term = context.bounds_and_guesses.fix_let(slots[kept], term, spec)
            self._equate(Slots(slots[kept]), term)
            context.tape.origin = member

    def _finish(self, members: dict[Member, Flags]) -> System:
        context = self._context
        if context.error_count:
            context.graph()
            raise InputError()
        unknowns, equations = np.sort(context.bounds_and_guesses.unknowns(members)), joined(self._equations)
        graph = context.graph()
        if not self._is_read_again:
            context.tape.chunks, context.tape.definitions = [], None
        start = context.bounds_and_guesses.finish(unknowns, graph)
        _refuse_gaps(context, graph, equations, start.values)
        inputs = [context.bounds_and_guesses.inputs_of(setting) for setting in self._settings]
        if context.time_derivatives.initials:
            equations = np.setdiff1d(
                equations, joined([initial.equations for initial in context.time_derivatives.initials])
            )
        dae, freezer = context.time_derivatives.structure(), Freezer(context)
        system = System(
            graph,
            unknowns,
            equations,
            start,
            inputs,
            freezer.names(context.files[self._scopes.main], self._alive, self._equations),
            freezer.annotations(),
            context.databank.provenance(),
            context.ramp,
            context.messages,
            dae,
            freezer.stated_problem(self._stated_problem.stated_problem()) if self._stated_problem else None,
            context.procedures.called,
        )
        if system.procedures:
            system.graph = _without_idle_nodes(system, [m.slots for m in members if not m.is_private])
        return system


def _without_idle_nodes(system: System, reported: list[Any]) -> Graph:
    """Leaves out the prototypes, and the procedures that only guesses call, so that evaluating every node is cheap."""
    graph, dae = system.graph, system.dae
    wanted = [*reported, *system.names.statements, *system.annotations.usual]
    wanted += [target.member.slots for targets in system.names.tree.aliases.values() for target in targets]
    wanted += [system.stated_problem.slots()] if system.stated_problem else []
    wanted += [slots for switch in dae.switches for slots in (switch.held, switch.guard)] if dae else []
    is_differentiated = graph.upstream_of(joined([slots for slots in wanted if slots is not None]))
    is_idle = graph.is_node & ~is_differentiated & ~graph.upstream_of(system.annotations.slots())
    system.start.values[is_idle] = np.nan
    return graph.restricted(~is_idle, is_differentiated)


def _is_private_formula(group: Group) -> bool:
    """Whether the group has nothing to solve or to report, so that its arguments can wait until they are read."""
    has_variables = any(member.role == "var" or member.is_instance for member in group.all_members())
    return group.owner is not None and group.owner.is_private and not has_variables


def _ranked_guesses(member: Member) -> list[tuple[Spec, Ints]]:
    """The guesses, each with its rows, and the winner last.

    Of two guesses at one level, the one from the unit that holds the variable wins.
    """
    ranked = []
    for spec in (spec for spec in member.specs if spec.is_guess and not spec.is_init):
        group, own = spec.frame.group, member.group.number_of(member.layout.instances[spec.elements])
        declarations = group.declarations[spec.frame.instances]
        is_holder = (group.numbers[declarations] <= own) & (own < group.ends[declarations])
        for holds, rows in by_value(is_holder.astype(np.intp)) or [(0, spec.elements)]:
            ranked.append(((spec.rank[:2], holds, spec.rank[2:]), spec, rows))
    return [(spec, rows) for _, spec, rows in sorted(ranked, key=lambda entry: entry[0])]


def _refuse_freeing(let: Member) -> None:
    specs = [spec for spec in let.specs if not spec.is_init]
    if specs and all(spec.value is None for spec in specs):
        hint = "free one of the params or fixed variables that it is made of"
        raise input_error(f"'{let.name}' is a let that nothing fixes, so it cannot be freed", specs[0].span, hint)


def _refuse_gaps(context: Context, graph: Graph, equations: Ints, values: np.ndarray) -> None:
    """Refuses an equation that reads a constant with no value, unless a condition can keep that constant out."""
    unusable = ~np.isfinite(graph.rows.weight) | graph.rows_reading(np.isnan(values))
    if not unusable.any():
        return
    needed = graph.surely_upstream_of(equations)
    for node in graph.rows.target[unusable & needed[graph.rows.target] & ~graph.is_conditional][:1]:
        origin = context.tape.origin_of(node)
        gap = getattr(origin, "gap", None) or Message("this has a constant that is infinite or undefined", origin.span)
        related = (*gap.related, Related(origin.span, "it is needed here")) if gap.span != origin.span else gap.related
        raise InputError(replace(gap, related=related))
