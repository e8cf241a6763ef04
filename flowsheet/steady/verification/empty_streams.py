"""A stream with no flow may have any composition, so a solve can meet a purity by emptying the stream."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowsheet.arrays import Floats, Ints, joined
from flowsheet.diagnostics import Message
from flowsheet.steady.naming import FLOW_UNITS, Given, Naming
from flowsheet.system.flat_model import System
from flowsheet.system.plant import NO_UNIT, Stream

EMPTY = 1e-9


def purities_of_empty_streams(system: System, given: list[Given], values: Floats) -> Iterator[Message]:
    """An error for each fraction that was given to an outlet which the solve, and not the user, has left empty."""
    plant, naming = system.plant, Naming(system)
    usual = joined(system.annotations.usual)
    for one in given:
        member = system.names.member(one.target)
        if not (member.group.is_port and member.layout.extents) or one.target in usual:
            continue
        if system.names.variable(one.target).si_unit:
            continue
        key = system.names.instance_of(one.target)
        for stream in (s for s in plant.streams if (s.group, s.instance) == key and s.source != NO_UNIT):
            flows, fed = _flows(system, [stream]), _flows(system, plant.units[stream.source].inlets)
            own = [other.target for other in given if other is not one and plant.owners[other.target] == stream.source]
            is_asked_for = any(values[slot] in (0, 1) and not system.names.variable(slot).si_unit for slot in own)
            is_empty = len(flows) and np.abs(values[flows]).sum() < EMPTY * values[fed].sum()
            if is_empty and not is_asked_for and not np.isin(flows, own).any():
                text = f"'{naming.name(one.target)}' cannot be reached: it is met only by leaving {stream.name} empty"
                yield Message(text, one.span, "ask for a purity nearer to that of the feed")


def variables_of_empty_streams(system: System, values: Floats) -> Ints:
    """The slots of all the streams that have no flow."""
    flows = [np.abs(values[_flows(system, [stream])]) for stream in system.plant.streams]
    least = EMPTY * max((flow.sum() for flow in flows), default=0.0)
    empty = (s for s, flow in zip(system.plant.streams, flows, strict=True) if len(flow) and flow.sum() <= least)
    return joined([slots for stream in empty for slots in stream.variables().values()])


def _flows(system: System, streams: list[Stream]) -> Ints:
    variables = (slots for stream in streams for slots in stream.variables().values())
    return joined([slots for slots in variables if system.names.variable(int(slots[0])).si_unit in FLOW_UNITS])
