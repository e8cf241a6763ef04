"""Makes the frames of loops and of `if` blocks, and lays out arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowsheet.arrays import Ints, by_value, repeats, starts_of
from flowsheet.compiler.declarations.scopes import ControlBlock, Scope
from flowsheet.compiler.instances.objects import IndexSet
from flowsheet.compiler.instances.tree import Frame, Group, Kind, Member, Stage, Value
from flowsheet.diagnostics import Related, Span, input_error
from flowsheet.equations.tape import MAX_ELEMENTS, too_large
from flowsheet.language import syntax
from flowsheet.language.walking import walk
from flowsheet.system.tree import Extent, Layout

if TYPE_CHECKING:
    from flowsheet.compiler.flatten.context import Context


class Frames:
    """Makes and remembers the frame of each block of statements, and the layout of each array."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._branches: dict[tuple[Group, Span], Ints] = {}
        self._layouts: dict[
            tuple[Group, ControlBlock | None, Scope, tuple[syntax.Axis, ...]], tuple[Frame, Layout]
        ] = {}

    def of(self, group: Group, block: ControlBlock | None, home: Scope) -> Frame:
        if block is None:
            return Frame(group, home, group.instances, {})
        if block not in group.frames:
            frame = self.of(group, block.outer, home)
            if isinstance(block.node, syntax.For):
                frame = self.expand(frame, block.node.axes)[0]
            else:
                frame = frame.take(np.flatnonzero(self._branch_taken(block.node, frame) == block.branch))
            group.frames[block] = frame
        return group.frames[block]

    def _branch_taken(self, node: syntax.If, frame: Frame) -> Ints:
        if (frame.group, node.span) not in self._branches:
            taken, open_rows = np.full(frame.size, len(node.branches)), np.arange(frame.size)
            for branch, (condition, _) in enumerate(node.branches):
                if len(open_rows):
                    holds = self._context.structural.holds(condition, frame.take(open_rows))
                    taken[open_rows[holds]], open_rows = branch, open_rows[~holds]
            self._branches[frame.group, node.span] = taken
        return self._branches[frame.group, node.span]

    def expand(self, frame: Frame, axes: tuple[syntax.Axis, ...]) -> tuple[Frame, Ints]:
        """A row for each turn of the loops, and the row of `frame` that each comes from."""
        origin = np.arange(frame.size)
        for axis in axes:
            if frame.size:
                frame, rows = self._repeat(frame, axis, *self._domain(axis, frame))
                origin = origin[rows]
        return frame, origin

    def _domain(self, axis: syntax.Axis, frame: Frame) -> tuple[Ints, Ints, list[tuple[IndexSet, Ints]]]:
        """The range of a loop in each row, as its first index and its length.

        Also the named sets, each with the rows that use it.
        """
        context, domain, frame = self._context, axis.domain, frame._replace(target=None)
        if isinstance(domain, syntax.Range):
            low, high = (
                context.structural.whole(end, frame, "the end of a range") for end in (domain.low, domain.high)
            )
            return low, np.maximum(high - low + 1, 0), []
        value = context.expressions.lower(domain, frame)
        if value.kind is not Kind.OBJECT:
            raise input_error(
                "expected a range or a list of names", domain.span, f"a range is written 1..{domain.span.text}"
            )
        lengths, sets = np.zeros(frame.size, np.intp), []
        for code, rows in by_value(context.structural.codes(value, frame)):
            labels = context.objects.index_set(code)
            if labels is None:
                raise input_error(f"'{context.objects.words[code]}' is not a range or a list of names", domain.span)
            lengths[rows] = len(labels.labels)
            sets.append((labels, rows))
        return np.ones(frame.size, np.intp), lengths, sets

    def _repeat(
        self, frame: Frame, axis: syntax.Axis, low: Ints, lengths: Ints, sets: list[tuple[IndexSet, Ints]]
    ) -> tuple[Frame, Ints]:
        if lengths.sum(dtype=float) > MAX_ELEMENTS:
            raise too_large(axis.span)
        rows, turn = repeats(lengths)
        frame = frame.take(rows)
        if axis.index and sets:
            codes, starts = np.empty(len(rows)), starts_of(lengths)
            for labels, which in sets:
                codes[starts[which, None] + np.arange(len(labels.codes))] = labels.codes
            frame.bindings[axis.index.text] = Value(codes, kind=Kind.OBJECT)
        elif axis.index:
            frame.bindings[axis.index.text] = Value((low[rows] + turn).astype(float))
        return frame, rows

    def layout(self, member: Member) -> Layout:
        if member.stages.get("layout") is not Stage.DONE:
            self._context.once(member, "layout", self._lay_out)
        return member.layout

    def _lay_out(self, member: Member) -> None:
        """Declarations side by side that have the same ranges share a layout."""
        key = member.group, member.placed.block, member.placed.home, member.declaration.axes
        if key not in self._layouts:
            self._layouts[key] = self._new_layout(member)
        member.frame, member.layout = self._layouts[key]

    def _new_layout(self, member: Member) -> tuple[Frame, Layout]:
        group, axes = member.group, member.declaration.axes
        outer = frame = self.of(group, member.placed.block, member.placed.home)
        extents = []
        for axis in axes:
            extent, labels = self._extent(axis, outer, axes)
            extents.append(extent)
            sets = [(labels, np.arange(frame.size))] if labels else []
            frame = self._repeat(frame, axis, extent.low[frame.instances], extent.length[frame.instances], sets)[0]
        counts = np.bincount(frame.instances, minlength=group.size)
        first = np.full(group.size, -1)
        first[outer.instances] = starts_of(counts)[outer.instances]
        return frame, Layout(frame.instances, first, counts, tuple(extents))

    def _extent(self, axis: syntax.Axis, frame: Frame, axes: tuple[syntax.Axis, ...]) -> tuple[Extent, IndexSet | None]:
        low, length = np.zeros((2, frame.group.size), np.intp)
        if frame.size == 0:
            return Extent(low, length, None), None
        _refuse_ragged(axis, axes)
        low[frame.instances], length[frame.instances], sets = self._domain(axis, frame)
        if any(labels.labels != sets[0][0].labels for labels, _ in sets):
            raise input_error("these names must be the same for every unit of an array", axis.span)
        if sets and len(set(sets[0][0].labels)) < len(sets[0][0].labels):
            raise input_error("the names of an array's elements must all differ", axis.span)
        return (Extent(low, length, sets[0][0].labels), sets[0][0]) if sets else (Extent(low, length, None), None)


def _refuse_ragged(axis: syntax.Axis, axes: tuple[syntax.Axis, ...]) -> None:
    if axis is not axes[0]:
        indices = {other.index.text: other.index for other in axes[: axes.index(axis)] if other.index}
        for node in walk(axis.domain) if indices else ():
            if isinstance(node, syntax.Ref) and node.parts[0].name in indices:
                related = [Related(indices[node.parts[0].name].span, "the index")]
                raise input_error(
                    "an array is rectangular: one of its ranges cannot use another's index", node.span, "", related
                )
