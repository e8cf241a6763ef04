"""Adds up what the streams say they conserve, round each unit and round the whole plant."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Floats
from flowsheet.diagnostics import Message
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT, Stream, Unit

PLANT = "(plant)"
CLOSED = 1e-6
MAX_WARNINGS = 5


class Balance(NamedTuple):
    """The balance of one conserved quantity, in SI units.

    `error` is relative to all that enters, leaves and is supplied.
    """

    unit: str
    quantity: str
    entering: float
    supplied: float
    leaving: float
    error: float


def audit(system: System, values: Floats) -> tuple[list[Balance], list[Message]]:
    """Every balance, and a warning for each unit whose balances do not close."""
    if not system.annotations.conserved:
        return [], []
    units = [unit for unit in system.plant.units if unit.inlets and unit.outlets]
    balances, warnings = [], list[Message]()
    for unit in units:
        own = _balances(system, values, unit.name, unit.inlets, [unit], unit.outlets)
        balances += own
        if (faults := [balance for balance in own if not balance.error <= CLOSED]) and len(warnings) < MAX_WARNINGS:
            text = f"{unit.name}: its balances do not close: " + ", ".join(
                f"{b.quantity} is out by {b.leaving - b.entering - b.supplied:.4g} (SI)" for b in faults[:4]
            )
            hint = f"if the unit adds that on purpose, say so in its model: supply {faults[0].quantity.partition('[')[0]} = ..."
            warnings.append(Message(text, unit.owner.span if unit.owner else None, hint, severity="warning"))
    inside = {k for k, unit in enumerate(system.plant.units) if unit.inlets and unit.outlets} - {NO_UNIT}
    entering = [stream for stream in system.plant.streams if stream.target in inside and stream.source not in inside]
    leaving = [stream for stream in system.plant.streams if stream.source in inside and stream.target not in inside]
    return balances + _balances(system, values, PLANT, entering, units, leaving), warnings


def _balances(
    system: System, values: Floats, name: str, entering: list[Stream], units: list[Unit], leaving: list[Stream]
) -> list[Balance]:
    terms = defaultdict[str, tuple[list[float], list[float], list[float]]](lambda: ([], [], []))
    for side, streams in ((0, entering), (2, leaving)):
        for stream in streams:
            for member in system.annotations.conserved.get(stream.group, ()):
                slots = stream.slots(member)
                subscripts = member.layout.subscripts(member.layout.first[stream.instance] + np.arange(len(slots)))
                for subscript, amount in zip(subscripts, values[slots].tolist(), strict=True):
                    terms[member.name + subscript][side].append(amount)
    for unit in units:
        for quantity, instances, slots in system.annotations.supplies.get(unit.group, ()):
            terms[quantity][1].extend(values[slots[instances == unit.instance]].tolist())
    balances = []
    for quantity, (inputs, supplies, outputs) in terms.items():
        size, gap = sum(map(abs, inputs + supplies + outputs)), sum(inputs) + sum(supplies) - sum(outputs)
        if np.isfinite(size):
            balances.append(
                Balance(name, quantity, sum(inputs), sum(supplies), sum(outputs), abs(gap) / size if size else 0.0)
            )
    return balances
