"""Which slots are unknown, where they start, their bounds, and the values of those that are fixed."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, joined, positions_in
from flowsheet.compiler.dimensions.affine_units import Scale
from flowsheet.compiler.flatten.specifications import Setting, Spec
from flowsheet.compiler.instances.tree import Elements, Frame, Group, Member, Statement, Value
from flowsheet.diagnostics import Message, Related, Span, input_error
from flowsheet.equations.graph import Graph
from flowsheet.equations.guesses import Guesses
from flowsheet.equations.moving_bounds import MovingBounds, MovingEnd
from flowsheet.equations.terms import ONE, Constant, Slots, Term, is_constant, per_row
from flowsheet.language import syntax
from flowsheet.system.start import Input, Start

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


class Bounds(NamedTuple):
    """The lower and upper bounds of a declaration's elements."""

    lower: Floats
    upper: Floats
    span: Span


class BoundsAndGuesses:
    """Collects the unknowns, their guesses and bounds, and the fixed values, from which a solve starts."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.bounds: dict[Member, Bounds] = {}
        self.inputs: dict[int, list[Input]] = {}
        self.released: list[tuple[Member, Ints]] = []
        self._guesses: list[tuple[Ints, Floats | Slots, Group | None]] = []
        self._retries: list[tuple[Ints, Ints]] = []
        self._fixed: list[tuple[Ints, Floats, Span]] = []
        self._fixed_lets: list[tuple[Ints, Floats]] = []
        self.bounds_may_move = False
        self._moving: list[MovingEnd] = []

    def declare(self, member: Member) -> None:
        """Reads the quantity, guess and bounds of a declaration."""
        context, declaration = self._context, member.declaration
        own = context.members.own_frame(member)
        sources: list[tuple[syntax.Var | syntax.Quantity, Frame]] = []
        if name := getattr(declaration, "quantity", None):
            quantity = member.placed.home.quantity_named(name)
            frame = own._replace(home=quantity.home, bindings={})
            if quantity.home.outer is None:
                frame = frame._replace(group=context.files[quantity.home], instances=np.zeros(member.size, np.intp))
            sources.append((quantity.statement, frame))
        if isinstance(declaration, syntax.Var):
            sources.append((declaration, own))
        for source, frame in sources:
            if source.guess is not None:
                value = context.expressions.number(source.guess, frame)
                context.members.adopt(member, value, source.guess.span)
                if member.role == "var":
                    self.guess(context.members.slots(member), value)
            if source.bounds is not None and member.role != "let":
                self.bounds[member] = self._read_bounds(member, source.bounds, frame)

    def _read_bounds(self, member: Member, bounds: syntax.Range, frame: Frame) -> Bounds:
        context, ends = self._context, []
        for end, is_upper in ((bounds.low, False), (bounds.high, True)):
            value = context.expressions.number(end, frame)
            if member.units:
                context.dimension_checks.given(member, value, end.span)
            else:
                context.members.adopt(member, value, end.span)
            # A port's bounds are merged with those at the other end of its connection, so they must be numbers.
            if (
                self.bounds_may_move
                and not is_constant(value.term)
                and not (member.group.is_port or member.group.is_in_prototype)
            ):
                sources = context.tape.slots_of(value.term, frame.size)
                self._moving.append((context.members.slots(member), is_upper, sources))
                ends.append(np.full(frame.size, np.inf if is_upper else -np.inf))
            else:
                ends.append(context.structural.numbers(value, frame, end.span, "a bound"))
        lower, upper = ends
        found = Bounds(lower, upper, bounds.span)
        self.check_range(bounds, found, value, Elements(member, np.arange(member.size)))
        return found

    def check_range(self, written: syntax.Range, bounds: Bounds, high: Value, of: Elements) -> None:
        if written.low == syntax.Number(0.0, span=written.span) and high.scale is Scale.READING and high.unit:
            text = f"a bare 0 is absolute zero, not 0 [{high.unit.text}]"
            self._context.tell(Message(text, written.low.span, "give both bounds their unit", severity="warning"))
        if (empty := (bounds.lower > bounds.upper) | (bounds.lower == np.inf) | (bounds.upper == -np.inf)).any():
            name = of.member.path(int(of.elements[np.argmax(empty)]))
            raise input_error(
                f"no value of '{name}' lies between these bounds", written.span, "the lower one comes first"
            )

    def narrow(self, member: Member, elements: Ints, other: Bounds, span: Span) -> None:
        """Intersects the elements' bounds with those of the variables that they are connected to."""
        unbounded = Bounds(np.full(member.size, -np.inf), np.full(member.size, np.inf), other.span)
        own = self.bounds.get(member, unbounded)
        lower, upper = own.lower.copy(), own.upper.copy()
        np.maximum.at(lower, elements, other.lower)
        np.minimum.at(upper, elements, other.upper)
        if (empty := lower > upper).any():
            related = [Related(own.span, "one side's bounds"), Related(other.span, "the other's")]
            raise input_error(
                f"the bounds on '{member.path(int(np.argmax(empty)))}' do not overlap across this connection",
                span,
                "",
                related,
            )
        self.bounds[member] = Bounds(lower, upper, own.span)

    def guess(self, slots: Ints, value: Value, stated_in: Group | None = None) -> None:
        """A later guess for a slot replaces an earlier one."""
        term, count = value.term, len(slots)
        source = per_row(term, count) if is_constant(term) else Slots(self._context.tape.slots_of(term, count))
        self._guesses.append((slots, source, stated_in))

    def read_retry(self, statement: syntax.Retry, frame: Frame) -> None:
        context = self._context
        if frame.size == 0:
            return
        context.tape.origin = Statement(statement.span, "", frame)
        spec = Spec((), statement.span, frame._replace(guarded=True), frame.instances, statement.value, is_guess=True)
        for member, entry in context.specifications.reach(spec, statement.target):
            if member.role != "var" or member.group is not frame.group:
                raise input_error("'retry' takes one of the model's own variables", statement.target.span)
            context.members.settle(member)
            value = context.specifications.value_of(entry, np.arange(len(entry.elements)))
            context.dimension_checks.given(member, value, statement.value.span)
            sources = context.tape.slots_of(value.term, len(entry.elements))
            self._retries.append((context.members.slots(member)[entry.elements], sources))

    def of_prototype(self, variables: list[Member]) -> tuple[Floats, Floats, Ints]:
        """The bounds of a prototype's variables and the slots of their guesses, which the flowsheet then forgets."""
        context, tape = self._context, self._context.tape
        for member in variables:
            for spec in sorted((spec for spec in member.specs if spec.is_guess), key=lambda spec: spec.rank):
                value = context.specifications.value_of(spec, np.arange(len(spec.elements)))
                context.dimension_checks.given(member, value, spec.span)
                self.guess(context.members.slots(member)[spec.elements], value)
        slots = joined([context.members.slots(member) for member in variables])
        sources, others = tape.slots_of(ONE, len(slots)).copy(), []
        for guessed, source, group in self._guesses:
            if len(guessed) and guessed[0] in slots:
                sources[positions_in(slots, guessed)] = tape.slots_of(source, len(guessed))
            else:
                others.append((guessed, source, group))
        self._guesses, lower, upper = others, np.full(len(slots), -np.inf), np.full(len(slots), np.inf)
        for member in variables:
            if bounds := self.bounds.pop(member, None):
                own = positions_in(slots, context.members.slots(member))
                lower[own], upper[own] = bounds.lower, bounds.upper
        return lower, upper, sources

    def release(self, member: Member, elements: Ints) -> None:
        self._context.members.slots(member)
        self.released.append((member, elements))

    def fix(self, member: Member, elements: Ints, value: Value, spec: Spec) -> None:
        assert is_constant(value.term)
        slots, numbers = self._context.members.slots(member)[elements], per_row(value.term, len(elements))
        if not np.isfinite(numbers).all() and isinstance(member.declaration, syntax.Var):
            raise input_error(f"'{member.name}' cannot be fixed at a value that is not finite", spec.span)
        self.check_bounds(member, elements, value, spec.span)
        self._fixed.append((slots, numbers, spec.span))
        if spec.setting:
            bounds = self.bounds.get(member)
            lower, upper = (bounds.lower[elements].max(), bounds.upper[elements].min()) if bounds else (-np.inf, np.inf)
            self.inputs.setdefault(id(spec.setting), []).append(Input(slots, lower, upper))

    def fix_let(self, slots: Ints, value: Constant, spec: Spec) -> Term:
        """Records that a `fix` holds a let, and returns the term that the let must equal."""
        self._fixed_lets.append((slots, per_row(value, len(slots))))
        if not (spec.setting and spec.setting.live):
            return value
        holders = self._context.tape.allocate(len(slots))
        self._context.tape.store(holders, value)
        self.inputs.setdefault(id(spec.setting), []).append(Input(holders, -np.inf, np.inf))
        return Slots(holders)

    def inputs_of(self, setting: Setting) -> list[Input]:
        return self.inputs.get(id(setting), [])

    def check_bounds(self, member: Member, elements: Ints, value: Value, span: Span) -> None:
        bounds = self.bounds.get(member)
        if bounds and is_constant(value.term):
            numbers, lower, upper = per_row(value.term, len(elements)), bounds.lower[elements], bounds.upper[elements]
            # The same value in two units may differ in its last digit.
            slack = 1e-14 * np.abs(np.nan_to_num(numbers))
            if (outside := (numbers < lower - slack) | (numbers > upper + slack)).any():
                k = int(np.argmax(outside))
                unit = value.unit
                shown, low, high = (f"{unit.from_si(x[k]) if unit else x[k]:.6g}" for x in (numbers, lower, upper))
                suffix = f" {unit.text}" if unit else ""
                text = f"'{member.path(int(elements[k]))}' is given {shown}{suffix}, outside its bounds {low}..{high}{suffix}"
                raise input_error(text, span, related=[Related(bounds.span, "the bounds")])

    def finish(self, unknowns: Ints, graph: Graph) -> Start:
        tape = self._context.tape
        values, source = tape.initial_values(), np.full(tape.size, -1)
        lower, upper = np.full(tape.size, -np.inf), np.full(tape.size, np.inf)
        for member, bounds in self.bounds.items():
            if member.slots is not None:
                lower[member.slots], upper[member.slots] = bounds.lower, bounds.upper
        guesses, nominal = np.full(tape.size, np.nan), np.full(tape.size, np.nan)
        is_stated, guesses_itself = np.zeros((2, tape.size), bool)
        for slots, guess, group in self._guesses:
            if isinstance(guess, Slots):
                source[slots] = guess.index
            else:
                guesses[slots], source[slots] = guess, -1
                nominal[slots] = np.where(np.isfinite(guess) & (guess != 0), np.abs(guess), nominal[slots])
            if group:
                is_stated[slots], guesses_itself[slots] = True, tape.origin_of(int(slots[0])).group is group
        guessed = np.isfinite(guesses)
        values[unknowns] = np.clip(np.where(guessed, guesses, 1.0), lower, upper)[unknowns]
        for slots, numbers, _ in self._fixed:
            values[slots] = numbers
        derived = np.flatnonzero(source >= 0)
        guessed[derived] = True
        fixed = [(slots, span) for slots, _, span in self._fixed]
        retries = np.full(tape.size if len(derived) or self._retries else 0, -1)
        for slots, sources in self._retries:
            retries[slots] = sources
        made_of_others = Guesses(graph, derived, source[derived], retries, lower, upper) if len(retries) else None
        moving = MovingBounds(graph, self._moving, lower, upper) if self._moving else None
        return Start(
            values,
            lower,
            upper,
            nominal,
            guessed,
            is_stated,
            guesses_itself,
            made_of_others,
            fixed,
            self._fixed_lets,
            moving,
        )

    def unknowns(self, alive: dict[Member, Flags]) -> Ints:
        return joined(
            [
                self._context.members.slots(member)[elements[alive[member][elements]]]
                for member, elements in self.released
                if member in alive
            ]
        )
