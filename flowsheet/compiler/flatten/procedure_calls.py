"""Calls of procedures: a model with a `procedure` statement, and a Python function.

The variables of such a model are no unknowns of the flowsheet. They are the results of a procedure, which is given the
model's params. The model is compiled once more for that, as a prototype: a single instance whose params are the
procedure's inputs. Instances that have the same words and constants share one prototype, and so are run in one batch.
"""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.arrays import Floats, Ints, by_value, joined
from flowsheet.compiler.dimensions.affine_units import Scale
from flowsheet.compiler.dimensions.inference import powers_of
from flowsheet.compiler.instances.tree import Frame, Group, Kind, Member, Value
from flowsheet.diagnostics import Related, Span, did_you_mean, input_error
from flowsheet.equations.procedures import Output, Procedure
from flowsheet.equations.python_functions import Conversion, PythonProcedure
from flowsheet.equations.subgraph import ProcedureModel
from flowsheet.equations.terms import ONE, Slots, Term, is_constant, take
from flowsheet.language import syntax
from flowsheet.language.modules import PythonFunction
from flowsheet.language.walking import walk
from flowsheet.system.tree import Piece

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context

# Each procedure's module and class. The class may list the params that it `takes`, the lets that it `reads` and the
# variables that it `gives`. One that lists no variables solves the model's equations.
PROCEDURES = {
    "newton": ("flowsheet.equations.implicit_functions", "ImplicitFunction"),
    "rachford_rice": ("flowsheet.equilibrium.procedures", "RachfordRice"),
    "tangent_plane": ("flowsheet.equilibrium.procedures", "TangentPlane"),
    "flash": ("flowsheet.equilibrium.procedures", "Flash"),
    "saturation": ("flowsheet.equilibrium.procedures", "Saturation"),
    "column_profile": ("flowsheet.equilibrium.column_procedures", "ColumnProfile"),
    "stage_of_profile": ("flowsheet.equilibrium.column_procedures", "StageOfProfile"),
}
_MAX_VARIABLES = 200


class ProcedureCalls:
    """Builds each procedure once, and writes its calls as terms."""

    def __init__(self, context: Context, functions: Mapping[str, tuple[PythonFunction, int]]) -> None:
        self._context, self.functions = context, functions
        self._python: dict[PythonFunction, Procedure] = {}
        # Each prototype's procedure, and the slots outside the model that it reads.
        self._procedures: dict[Any, tuple[Procedure, Ints]] = {}
        self._results: dict[Group, list[tuple[Ints, Procedure, list[Term]]]] = {}

    @property
    def called(self) -> list[Procedure]:
        return [*self._python.values(), *(procedure for procedure, _ in self._procedures.values())]

    def python_call(self, expr: syntax.Call, frame: Frame) -> Value:
        context, (function, row) = self._context, self.functions[expr.function.text]
        if len(expr.arguments) != len(function.inputs):
            raise input_error(
                f"'{function.name}' takes {len(function.inputs)} inputs, not {len(expr.arguments)}", expr.span
            )
        terms = []
        for k, (argument, unit) in enumerate(zip(expr.arguments, function.inputs, strict=True), 1):
            value, rule = (
                context.expressions.number(argument, frame),
                f"input {k} of '{function.name}' is in [{unit.text}]",
            )
            context.dimension_checks.require(powers_of(unit.dimension), value, argument.span, rule)
            terms.append(context.tape.leaf(value.term, frame.size))
        if function not in self._python:
            units = Conversion.of(function.inputs), Conversion.of(function.outputs)
            self._python[function] = PythonProcedure(function.name, function.function, function.jacobian, *units)
        term, unit = context.tape.apply(frame.size, Output(self._python[function], row), *terms), function.outputs[row]
        return Value(term, powers_of(unit.dimension), scale=Scale.POINT if unit.offset else Scale.UNKNOWN, unit=unit)

    def results(self, member: Member) -> list[tuple[Ints, Value]]:
        """The elements of one of a procedure model's variables, each with the result that gives it."""
        group, tape, parts = member.group, self._context.tape, []
        if group not in self._results:
            self._results[group] = self._calls(group)
        earlier = _variables(group)[: _variables(group).index(member)]
        for instances, procedure, arguments in self._results[group]:
            first = sum(int(self._context.frames.layout(one).counts[instances[0]]) for one in earlier)
            for k in range(member.layout.counts[instances[0]]):
                term = tape.apply(len(instances), Output(procedure, first + k), *arguments)
                parts.append((member.layout.first[instances] + k, Value(term)))
        return parts

    def _calls(self, group: Group) -> list[tuple[Ints, Procedure, list[Term]]]:
        """The group's instances, gathered by their words and the sizes of their arrays, with the call for each kind."""
        context, kind = self._context, _procedure_class(group)
        params = [one for one in group.all_members() if one.role == "param" and not one.name.startswith("_")]
        shapes = [context.frames.layout(one).counts for one in (*params, *_variables(group))]
        values = {one: self._value(one) for one in params if one.size}
        for one, value in values.items():
            if value.kind is Kind.OBJECT:
                shapes.append(context.structural.codes(value, one.frame)[one.layout.first])
        calls = []
        for _, instances in by_value(
            np.unique(np.c_[np.zeros(group.size), *shapes], axis=0, return_inverse=True)[1].ravel()
        ):
            constants, arguments = dict[str, Floats](), list[Term]()
            for one, value in values.items():
                elements = one.layout.elements_of(instances)[1].reshape(len(instances), -1)
                numbers = np.broadcast_to(value.term, one.size)[elements] if is_constant(value.term) else None
                is_shared = numbers is not None and np.array_equal(numbers, numbers[[0] * len(numbers)], equal_nan=True)
                if numbers is not None and is_shared and one.name not in getattr(kind, "takes", ()):
                    constants[one.name] = numbers[0]
                else:
                    arguments += [take(value.term, column) for column in elements.T]
            sizes = tuple(int(counts[instances[0]]) for counts in shapes)
            key = group.scope, sizes, tuple((name, numbers.tobytes()) for name, numbers in constants.items())
            if key not in self._procedures:
                self._procedures[key] = _Prototype(context, group, params, constants).procedure(kind)
            procedure, outside = self._procedures[key]
            arguments += [Slots(np.full(len(instances), slot)) for slot in outside.tolist()]
            calls.append((instances, procedure, arguments or [ONE]))
        return calls

    def _value(self, param: Member) -> Value:
        elements = np.arange(param.size)
        return self._context.members.read(Piece(elements, param, elements), param.frame, param.span)


class _Prototype:
    """The instance from which a procedure is built. It stands outside the instance tree."""

    def __init__(self, context: Context, original: Group, params: list[Member], constants: dict[str, Floats]) -> None:
        assert original.owner is not None
        self._context, self._first_chunk = context, len(context.tape.chunks)
        owner = Member(original.owner.group, original.owner.placed)
        owner.layout, owner.frame, owner.is_prototype = original.owner.layout, original.owner.frame, True
        self._group = owner.child = Group(original.scope, [owner], np.zeros(1, np.intp), original.depth)
        # Its params take their values from here, and not from statements.
        self._group.given = {one.name: (one, constants.get(one.name)) for one in params}
        self._span = original.scope.marked("procedure")[-1].span

    def procedure(self, kind: Any) -> tuple[Procedure, Ints]:
        context, group = self._context, self._group
        origin, gives = context.tape.origin, getattr(kind, "gives", None)
        context.specifications.queue(group)
        context.specifications.read_all(group)
        self._refuse_inner_variables(group)
        variables = _variables(group)
        if gives is not None and tuple(one.name for one in variables) != gives:
            raise input_error(f"this procedure needs the variables {', '.join(gives)}, in that order", self._span)
        names = [name for name, (_, constant) in group.given.items() if constant is None]
        inputs, slots = (
            joined([self._slots(name) for name in names]),
            joined([self._slots(one.name) for one in variables]),
        )
        named = {name: self._slots(name) for name in getattr(kind, "takes", ())}
        named |= {name: self._read(name) for name in getattr(kind, "reads", ())}
        equations = self._equations() if gives is None else slots[:0]
        if gives is None and not 0 < len(equations) == len(slots) <= _MAX_VARIABLES:
            text = f"the procedure of {group.scope.name} has {len(equations):,} equations for {len(slots):,} variables"
            raise input_error(text, self._span, f"it needs as many of each, and at most {_MAX_VARIABLES}")
        lower, upper, guesses = context.bounds_and_guesses.of_prototype(variables)
        context.tape.origin = origin
        # A procedure has at least one input.
        spare, wanted = context.tape.allocate(1), joined([equations, guesses, *named.values()])
        graph, used = context.graph_since(self._first_chunk, np.r_[wanted, inputs, slots, spare])
        own = used.searchsorted
        outside = self._changing(
            np.setdiff1d(used[graph.upstream_of(own(wanted)) & ~graph.is_node], np.r_[inputs, slots])
        )
        inputs = np.r_[inputs, outside] if len(inputs) + len(outside) else spare
        values, named = context.tape.initial_values()[used], {name: own(held) for name, held in named.items()}
        model = ProcedureModel(
            group.scope.name, graph, values, own(inputs), named, own(slots), lower, upper, own(guesses), own(equations)
        )
        return kind(model), outside

    def _slots(self, name: str) -> Ints:
        if name not in self._group.members:
            raise input_error(f"this procedure needs '{name}', which {self._group.scope.name} lacks", self._span)
        context, members = self._context, self._group.members[name]
        pieces = context.references.present(members, np.zeros(1, np.intp))
        for piece in pieces:
            context.members.settle(piece.member)
        return joined([context.members.slots(piece.member) for piece in pieces])

    def _read(self, name: str) -> Ints:
        """Slots that hold a let, or all the elements of an array, which may lie inside one of the model's units."""
        context, span = self._context, self._span
        frame = context.frames.of(self._group, None, self._group.scope)._replace(guarded=True)
        ref = syntax.Ref(tuple(syntax.Part(part, span=span) for part in name.split(".")), span=span)
        (piece,) = context.references.resolve(ref, frame, "keep")
        elements = piece.member.layout.elements_of(piece.places)[1] if piece.whole else piece.places
        slots, whole = np.empty(len(elements), np.intp), Piece(np.arange(len(elements)), piece.member, elements)
        for part in context.references.through_alias(whole) if piece.member.is_alias else [whole]:
            slots[part.rows] = context.tape.slots_of(context.members.read(part, frame, span).term, len(part.rows))
        return slots

    def _equations(self) -> Ints:
        context, group, found = self._context, self._group, []
        for placed in group.scope.statements:
            statement, frame = placed.statement, context.frames.of(group, placed.block, placed.home)
            if isinstance(statement, syntax.Guess):
                context.specifications.read_statement(placed, group)
            elif isinstance(statement, syntax.Equation) and frame.size:
                for call in (node for node in walk(statement) if isinstance(node, syntax.Call)):
                    if call.function.text == "der":
                        raise input_error("a procedure has no memory, so its equations cannot use 'der'", call.span)
                found.append(context.expressions.equation(statement, frame))
        return joined(found)

    def _changing(self, read: Ints) -> Ints:
        """Those of the slots outside the model that can change, such as a fluid's param that is being fitted."""
        context = self._context
        changes = ~context.tape.stored()[read]
        for k, slot in enumerate(read.tolist()):
            origin = context.tape.origin_of(slot)
            is_own = isinstance(origin, Member) and origin.slots is not None and slot in origin.slots
            changes[k] |= slot in (context.ramp, context.time_derivatives.time) or (
                is_own and origin.name in context.differentiated_by
            )
        return read[changes]

    def _refuse_inner_variables(self, group: Group) -> None:
        for member in group.all_members():
            if member.is_instance and len(self._context.frames.layout(member).instances):
                child = self._context.members.child(member)
                for inner in (one for one in child.all_members() if one.role == "var"):
                    text = f"a procedure solves only its own variables, but '{member.name}' has the variable '{inner.name}'"
                    raise input_error(text, member.span, related=[Related(self._span, "the procedure")])
                self._context.specifications.read_all(child)
                self._refuse_inner_variables(child)


def _variables(group: Group) -> list[Member]:
    return [member for member in group.all_members() if isinstance(member.declaration, syntax.Var)]


def _procedure_class(group: Group) -> Any:
    name: Span = group.scope.marked("procedure")[-1].span
    if name.text not in PROCEDURES:
        hint = did_you_mean(name.text, PROCEDURES) or f"the procedures are {', '.join(PROCEDURES)}"
        raise input_error(f"there is no procedure named '{name.text}'", name, hint)
    module, attribute = PROCEDURES[name.text]
    return getattr(import_module(module), attribute)
