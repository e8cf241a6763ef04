"""What the parts of the compiler share while one model is compiled.

Statements may come in any order, so nothing is worked out until it is asked for, and then only `once`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from flowsheet.arrays import Ints
from flowsheet.compiler.declarations.chemistry import Chemistry
from flowsheet.compiler.declarations.scopes import Scope
from flowsheet.compiler.dimensions.inference import Inference, Powers
from flowsheet.compiler.flatten.annotations import AnnotationReader
from flowsheet.compiler.flatten.bounds_and_guesses import BoundsAndGuesses
from flowsheet.compiler.flatten.calls import Calls
from flowsheet.compiler.flatten.connections import Connections
from flowsheet.compiler.flatten.databank import Databank
from flowsheet.compiler.flatten.dimension_checks import DimensionChecks
from flowsheet.compiler.flatten.expressions import Expressions
from flowsheet.compiler.flatten.frames import Frames
from flowsheet.compiler.flatten.lists import Lists
from flowsheet.compiler.flatten.members import Members
from flowsheet.compiler.flatten.name_resolution import References
from flowsheet.compiler.flatten.procedure_calls import ProcedureCalls
from flowsheet.compiler.flatten.specifications import Circular, Specifications
from flowsheet.compiler.flatten.structural_parameters import StructuralParameters
from flowsheet.compiler.flatten.survey import Survey
from flowsheet.compiler.flatten.symbolic_form import Shadows
from flowsheet.compiler.flatten.time_derivative import TimeDerivatives
from flowsheet.compiler.flatten.zero_crossings import Switches
from flowsheet.compiler.instances.objects import Objects
from flowsheet.compiler.instances.tree import CannotMerge, Frame, Group, Member, Stage, Value
from flowsheet.compiler.limits import MAX_DEFINITION_CHAIN, MAX_ERRORS
from flowsheet.diagnostics import InputError, Message, Related, input_error
from flowsheet.equations.graph import Graph
from flowsheet.equations.tape import Chunk, Tape
from flowsheet.equations.terms import ONE
from flowsheet.language.units import Dimension
from flowsheet.structure.levels import Cycle
from flowsheet.system.names import Named

_MAX_LISTED = 1000


class Context:
    """Holds the tape, the parts of the compiler, and the messages so far."""

    def __init__(self, survey: Survey, chemistry: Chemistry, is_dynamic: bool, is_merging: bool) -> None:
        self.labels, self.checks_dimensions = survey.labels | chemistry.labels, survey.uses_units
        self.differentiated_by, self.own_units = survey.differentiated_by, survey.own_units
        self.databank, self.annotations = Databank(self, chemistry), AnnotationReader(self)
        self.ramp: int | None = None
        self.files: dict[Scope, Group] = {}
        self.tape, self.objects, self.inference = Tape(), Objects(), Inference()
        self.tape.definitions = {} if self.differentiated_by or is_dynamic else None
        self.time_derivatives, self.switches = TimeDerivatives(self, is_dynamic), Switches(self.tape)
        self.dimension_checks, self.structural = DimensionChecks(self), StructuralParameters(self)
        self.frames, self.bounds_and_guesses = Frames(self), BoundsAndGuesses(self)
        self.references, self.expressions = References(self), Expressions(self)
        self.calls, self.lists, self.members = Calls(self), Lists(self), Members(self)
        self.specifications, self.connections = Specifications(self), Connections(self)
        self.procedures, self.shadows = ProcedureCalls(self, survey.functions), Shadows(self)
        self.error_count = 0
        # While like units are merged, an error may come of the merging, or may not name the right unit.
        self.is_merging = is_merging
        self._messages: dict[object, Message] = {}
        self._active: list[Member] = []

    @property
    def messages(self) -> list[Message]:
        return list(self._messages.values())

    def ramp_slot(self) -> int:
        if self.ramp is None:
            self.ramp = int(self.tape.allocate(1)[0])
            self.tape.store(self.ramp, ONE)
        return self.ramp

    def tell(self, message: Message | None) -> None:
        """Raises the message if it is an error, and keeps it if it is a warning or a note."""
        if self.shadows.are_read:
            return
        if message and message.severity == "error":
            raise InputError(message)
        if message:
            self.keep(message)

    def keep(self, message: Message, group: Group | None = None) -> None:
        """Keeps one message for each place, however many units share the line."""
        if self.is_merging and message.severity == "error":
            raise CannotMerge
        key = message.span if message.span and message.severity == "error" else (message.span, message.text)
        if key in self._messages or len(self._messages) > 10 * MAX_ERRORS:
            return
        owners = [inner.owner for inner in group.lineage if inner.owner] if group else []
        inside = [Related(owner.span, f"in '{owner.name}'") for owner in owners if not owner.span.source.shipped]
        if message.span and message.span.source.shipped and inside:
            # The user can change only their own file, so the message points there.
            in_library = Related(message.span, "the library's line")
            self._messages[key] = replace(message, span=inside[0].span, related=(*message.related, in_library))
        else:
            self._messages[key] = replace(message, related=(*message.related, *inside[:1]))
        self.error_count += message.severity == "error"

    @contextmanager
    def keeping_errors(self, group: Group | None = None) -> Iterator[None]:
        """Lets the compiler go on after an error, so that one run reports several."""
        if self.error_count >= MAX_ERRORS:
            raise InputError(*self.messages)
        try:
            yield
        except InputError as error:
            for message in error.messages:
                self.keep(message, group)

    def once(self, member: Member, stage: str, work: Callable[[Member], None]) -> None:
        """Runs one stage of a member's compilation, unless it has run.

        An error is recorded once, and whatever needs the member then fails without a message of its own.
        """
        state = member.stages.get(stage)
        if state is Stage.DONE:
            return
        if state is Stage.BUSY:
            raise self.circular(member)
        if state is Stage.FAILED:
            raise InputError()
        origin, self.tape.origin, member.stages[stage] = self.tape.origin, member, Stage.BUSY
        self._active.append(member)
        reads_shadows, self.shadows.are_read = self.shadows.are_read, False
        try:
            if len(self._active) > MAX_DEFINITION_CHAIN:
                raise input_error(
                    f"more than {MAX_DEFINITION_CHAIN:,} definitions in a row each use a later one", member.span
                )
            work(member)
            member.stages[stage] = Stage.DONE
        except Circular:
            del member.stages[stage]
            raise
        except InputError as error:
            member.stages[stage] = Stage.FAILED
            for message in error.messages:
                self.keep(message, member.group)
            raise InputError() from None
        finally:
            self._active.pop()
            self.tape.origin, self.shadows.are_read = origin, reads_shadows

    def circular(self, member: Member) -> Circular:
        return _circle(self._active[self._active.index(member) :])

    def graph(self) -> Graph:
        """The rows on the tape so far, as a graph. A circular definition is an error."""
        return self._without_circles(Graph(self.tape.size, self.tape.chunks), range(self.tape.size))

    def graph_since(self, first_chunk: int, others: Ints) -> tuple[Graph, Ints]:
        """The latest rows as a graph of their own slots and some `others`, and what those slots are on the tape."""
        chunks = self.tape.chunks[first_chunk:]
        slots = np.unique(np.hstack([others, *(own for chunk in chunks for own in (chunk.targets, *chunk.arguments))]))
        place: Any = slots.searchsorted
        chunks = [Chunk(c.template, place(c.targets), c.weight, tuple(map(place, c.arguments))) for c in chunks]
        return self._without_circles(Graph(len(slots), chunks), slots), slots

    def _without_circles(self, graph: Graph, slots: Ints | range) -> Graph:
        try:
            graph.levels  # noqa: B018
        except Cycle as cycle:
            raise InputError(*_circle([self.tape.origin_of(slots[node]) for node in cycle.nodes]).messages) from None
        return graph

    def dimension_of(self, powers: Powers | None) -> Dimension | None:
        """The inferred dimension, or None where nothing decides it, as in a model that uses no units."""
        return self.inference.settled(powers) if self.checks_dimensions else None

    def named(self, name: str, slots: Ints, shown_as: Value) -> Named:
        """Slots that hold an expression, under a name and in the expression's own unit."""
        return Named([name], slots, "let", self.dimension_of(shown_as.dimension), shown_as.unit, False)

    def where(self, frame: Frame, row: int) -> str:
        """Says which copy of a statement a row is, as text for the end of a message."""
        return frame.copies(self.objects).where(row)


def _circle(members: list[Member]) -> Circular:
    members = sorted(dict.fromkeys(members), key=lambda member: (member.span.source.name, member.span.start))
    names = ", ".join(f"'{member.name}'" for member in members[:5]) + ", ..." * (len(members) > 5)
    text = f"{names} is defined by itself" if len(members) == 1 else f"{names} are defined by one another"
    related = [Related(member.span, f"'{member.name}' is on the circle") for member in members[1:_MAX_LISTED]]
    related += [
        Related(spec.span, "a value is given here") for member in members[:_MAX_LISTED] for spec in member.specs
    ]
    hint = "if they must be solved together, declare them with 'var' and write equations"
    return Circular(Message(f"circular definition: {text}", members[0].span, hint, tuple(related)))
