"""The value vector and the rows that define parts of it, while they are being written.

A slot of the vector is a constant, an unknown, or a node: the sum of its rows, each a weight times a template of
other slots. Lets, sums and equations' residuals are all nodes.
"""

from __future__ import annotations

from array import array
from bisect import bisect_right
from collections.abc import Iterable
from struct import pack
from typing import Any, NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.diagnostics import InputError, Span, input_error
from flowsheet.equations.procedures import Output
from flowsheet.equations.templates import CONSTANT, VARIABLE, Shape, Template, template_of
from flowsheet.equations.terms import Apply, Constant, Slots, Term, addends, apply, is_constant, nodes_in

MAX_ELEMENTS, MAX_SLOTS = 20_000_000, 100_000_000
# Differentiation is quadratic in a template's size, and small templates are shared more often.
MAX_TEMPLATE_NODES = 24
MAX_BAKED_EXPONENT = 8
# This many of an array of constants are searched for values that repeat.
_SAMPLED = 1024


class Chunk(NamedTuple):
    """Rows of one template. A weight or an argument that all the rows share is stored once."""

    template: Template
    targets: Ints
    weight: Constant
    arguments: tuple[Ints | int, ...]

    def term(self, constants: Floats) -> Term:
        """The rows as a term again. `constants` has the value of every constant slot."""
        arguments = (np.broadcast_to(slots, len(self.targets)) for slots in self.arguments)

        def rebuilt(shape: Shape) -> Term:
            if isinstance(shape, tuple):
                return apply("power" if shape[0] == "whole_power" else shape[0], *map(rebuilt, shape[1:]))
            if isinstance(shape, int):
                return np.float64(shape)
            return Slots(next(arguments)) if shape == VARIABLE else constants[next(arguments)]

        return apply("mul", self.weight, rebuilt(self.template.shape))


class Tape:
    """Allocates slots, stores constants and collects rows. A `Graph` is made from it when it is complete."""

    def __init__(self) -> None:
        self.size = 0
        self.chunks: list[Chunk] = []
        self.origin: Any = None
        self._rows = 0
        self._initial: list[tuple[Ints | int, Constant]] = []
        self._shared: dict[bytes, int] = {}
        self.first_slots = array("q")
        self.origins: list[Any] = []
        # By allocation, the terms that were added to its slots.
        self.definitions: dict[int, list[tuple[Ints, Term]]] | None = None

    def allocate(self, count: int) -> Ints:
        """New slots, which belong to the present `origin`."""
        if self.size + count > MAX_SLOTS:
            raise too_large(self.origin.span)
        self.first_slots.append(self.size)
        self.origins.append(self.origin)
        self.size += count
        return np.arange(self.size - count, self.size)

    def origin_of(self, slot: int) -> Any:
        return self.origins[bisect_right(self.first_slots, slot) - 1]

    def allocation_of(self, slots: Ints) -> Ints:
        return np.frombuffer(self.first_slots, np.int64).searchsorted(slots, side="right") - 1

    def definitions_of(self, allocation: int, nodes: Ints) -> Iterable[tuple[Ints, Term]]:
        """Terms with their target slots.

        They include every term that was added to these nodes, which are of one allocation.
        """
        return (self.definitions or {}).get(allocation, ())

    def store(self, slots: Ints | int, constant: Constant) -> None:
        self._initial.append((slots, constant))

    def initial_values(self) -> Floats:
        values = np.zeros(self.size)
        for slots, constant in self._initial:
            values[slots] = constant
        return values

    def stored(self) -> Flags:
        flags = np.zeros(self.size, bool)
        for slots, _ in self._initial:
            flags[slots] = True
        return flags

    def add(self, targets: Ints, term: Term, *, expand: bool = False) -> None:
        """Adds each row of the term to its target; a target may be named many times."""
        if self.definitions is not None and len(targets):
            self.definitions.setdefault(bisect_right(self.first_slots, targets[0]) - 1, []).append((targets, term))
        for weight, addend in addends(term, expand=expand):
            if addend is not None or weight.any():
                self.chunks.append(self.chunk(targets, np.float64(1) if addend is None else addend, weight))

    def residuals(self, left: Term, right: Term, count: int) -> Ints:
        """New nodes for left − right, written so that as much as possible is seen to be linear."""
        slots = self.allocate(count)
        self.add(slots, left, expand=True)
        self.add(slots, apply("neg", right), expand=True)
        return slots

    def chunk(self, targets: Ints, term: Term, weight: Constant) -> Chunk:
        self._rows += len(targets)
        if self._rows > MAX_SLOTS:
            raise too_large(self.origin.span)
        arguments: list[Ints | int] = []
        return Chunk(template_of(self._shape(term, arguments)), targets, weight, tuple(arguments))

    def slots_of(self, term: Term, count: int) -> Ints:
        """Slots that hold the term's value in each of `count` rows."""
        if isinstance(term, Slots):
            return term.index
        if is_constant(term):
            return np.broadcast_to(self._constant_slots(term), count)
        slots = self.allocate(count)
        self.add(slots, term)
        return slots

    def leaf(self, term: Term, count: int) -> Term:
        """The term's value as a constant or a slot, so that using it several times does not repeat its work."""
        return Slots(self.slots_of(term, count)) if isinstance(term, Apply) else term

    def apply(self, count: int, operation: str | Output, *operands: Term) -> Term:
        """Applies an operation, making nodes of the largest operands if the template would grow too large."""
        if isinstance(operation, Output):
            # A call is a node of its own, and its arguments are leaves.
            return self.leaf(apply(operation, *(self.leaf(operand, count) for operand in operands)), count)
        parts = list(operands)
        while operation != "add" and sum(map(nodes_in, parts)) >= MAX_TEMPLATE_NODES:
            largest = max(range(len(parts)), key=lambda k: nodes_in(parts[k]))
            parts[largest] = self.leaf(parts[largest], count)
        return apply(operation, *parts)

    def _constant_slots(self, constant: Constant) -> Ints | int:
        """Equal constants share a slot, if they are single or come round again, as a fluid's do in every stream."""
        if not isinstance(constant, np.ndarray) or len(constant) == 1:
            return self._shared_slots([constant.item()])[0]
        bits = np.ascontiguousarray(constant, float).view(np.int64)
        sample = set(bits[:_SAMPLED].tolist())
        if 2 * len(sample) <= min(len(bits), _SAMPLED):
            distinct = np.array(sorted(sample))
            which = distinct[:-1].searchsorted(bits)
            if (distinct[which] == bits).all():
                return np.array(self._shared_slots(distinct.view(float).tolist()))[which]
        slots = self.allocate(len(constant))
        self.store(slots, constant)
        return slots

    def _shared_slots(self, numbers: list[float]) -> list[int]:
        keys = [pack("d", number) for number in numbers]
        if new := {key: number for key, number in zip(keys, numbers, strict=True) if key not in self._shared}:
            slots = self.allocate(len(new))
            self.store(slots, np.array(list(new.values()), float))
            self._shared.update(zip(new, slots.tolist(), strict=True))
        return [self._shared[key] for key in keys]

    def _shape(self, term: Term, arguments: list[Ints | int]) -> Shape:
        if isinstance(term, Slots):
            arguments.append(term.index)
            return VARIABLE
        if not isinstance(term, Apply):
            arguments.append(self._constant_slots(term))
            return CONSTANT
        exponent = term.operands[-1]
        if term.operation == "power" and isinstance(exponent, float) and _is_small_and_whole(exponent):
            return ("whole_power", self._shape(term.operands[0], arguments), int(exponent))
        return (term.operation, *[self._shape(operand, arguments) for operand in term.operands])


def _is_small_and_whole(exponent: float) -> bool:
    return exponent.is_integer() and 0 < abs(exponent) <= MAX_BAKED_EXPONENT


def too_large(span: Span | None) -> InputError:
    hint = f"the limits are {MAX_ELEMENTS:,} elements in one array or loop, and {MAX_SLOTS:,} terms in all"
    return input_error("the model is too large", span, hint)
