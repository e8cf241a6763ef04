"""The places where a dynamic model jumps or has a kink, each with nodes by which an integrator can watch it."""

from __future__ import annotations

from flowsheet.arrays import Ints
from flowsheet.diagnostics import Span
from flowsheet.equations.tape import Tape
from flowsheet.equations.terms import ZERO, Slots, Term, apply
from flowsheet.system.dae import Switch

_JUMPS = ("lt", "le", "sign", "floor", "ceil")
_KINKS = ("abs", "min", "max", "mid")
SWITCHING = frozenset((*_JUMPS, *_KINKS))


class Switches:
    """Records each jump or kink, with the function whose zero crossing locates it."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self.found: list[Switch] = []

    def apply(self, count: int, operation: str, operands: tuple[Term, ...], span: Span) -> Term:
        tape = self._tape
        if operation == "ceil":
            return apply("neg", self.apply(count, "floor", (apply("neg", operands[0]),), span))
        leaves = [tape.leaf(operand, count) for operand in operands]
        result, jumps = tape.slots_of(apply(operation, *leaves), count), operation in _JUMPS
        pairs = [(a, b) for k, a in enumerate(leaves) for b in leaves[k + 1 :]] or [(leaves[0], ZERO)]
        for a, b in pairs:
            guard = self._node(apply("add", a, apply("neg", b)), count)
            live = result if jumps else self._node(apply("lt", a, b), count)
            held = self._node(Slots(live), count)
            self.found.append(Switch(held if jumps else result, held, live, guard, operation == "floor", jumps, span))
        return Slots(held if jumps else result)

    def _node(self, term: Term, count: int) -> Ints:
        slots = self._tape.allocate(count)
        self._tape.add(slots, term)
        return slots
