"""Starting values for streams, as copies of the streams beside them."""

from __future__ import annotations

import numpy as np

from flowsheet.arrays import Ints, joined
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.naming import FLOW_UNITS
from flowsheet.system.plant import Stream, Unit
from flowsheet.system.tree import FlatMember


def guess_outlets(shared: InitialisationState, units: list[Unit], held: Ints) -> None:
    """Starts each outlet with no guess as a copy of its unit's first inlet of that kind.

    A feed has no inlet. What it holds, such as its flow, starts at the median of the known values of that kind.
    """
    system = shared.system
    for unit in units:
        for outlet in unit.outlets:
            any(_copy(shared, inlet, outlet, even_if_guessed=False) for inlet in unit.inlets)
    for slot in held[~system.start.is_stated[held]].tolist() if not any(unit.inlets for unit in units) else ():
        member = system.names.member(slot)
        if member.span.source.shipped and member.group.is_port and member.span in shared.like_variables:
            like = shared.like_variables[member.span]
            known = shared.values[like[~shared.uninitialised[like]]]
            shared.values[slot] = np.median(known[known != 0]) if known.any() else shared.values[slot]


def guess_tear(shared: InitialisationState, tear: Stream, known: list[Stream], share: float) -> None:
    """Starts a tear stream as a copy of the first known inlet of its kind, or else at its own guesses.

    A copy has this `share` of the flow, unless the user has guessed that.
    """
    slots = joined(list(tear.variables().values()))
    flows, before = flows_among(shared, slots), shared.values[slots]
    if any(_copy(shared, model, tear, even_if_guessed=True) for model in known):
        shared.values[np.intersect1d(flows, slots[shared.values[slots] != before])] *= share
    else:
        shared.set_ramp(0)
        shared.guess(slots[shared.uninitialised[slots]])
        shared.set_ramp(1)
    shared.uninitialised[slots] = False


def flows_among(shared: InitialisationState, slots: Ints) -> Ints:
    return slots[np.array([shared.system.names.variable(k).si_unit in FLOW_UNITS for k in slots.tolist()], bool)]


def _copy(shared: InitialisationState, source: Stream, target: Stream, *, even_if_guessed: bool) -> bool:
    """Copies a stream into one of the same kind, and says whether it was. A guess that the user wrote stays."""
    start = shared.system.start
    given = source.variables()
    pairs = [(given[name], slots) for name, slots in target.variables().items() if name in given]
    if not pairs or any(
        _labels(source, shared.system.names.member(a[0])) != _labels(target, shared.system.names.member(b[0]))
        for a, b in pairs
    ):
        return False
    for sources, slots in pairs:
        is_derived = start.guesses.is_derived[slots] if start.guesses else np.zeros(len(slots), bool)
        is_users = start.is_stated[slots] | (
            start.guessed[slots] & (not shared.system.names.member(slots[0]).span.source.shipped)
        )
        copied = shared.uninitialised[slots] & (~is_users | (is_derived & even_if_guessed))
        shared.values[slots[copied]] = np.clip(shared.values[sources], start.lower[slots], start.upper[slots])[copied]
    return True


def _labels(stream: Stream, member: FlatMember) -> list[str]:
    return [extent.describe(stream.instance) for extent in member.layout.extents]
