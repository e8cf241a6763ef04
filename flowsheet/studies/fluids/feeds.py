"""The composition and state of each stream that enters a plant."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints
from flowsheet.solvers.problem import Work
from flowsheet.steady.block_problem import Workspace
from flowsheet.steady.diagnosis.degrees_of_freedom import DegreesOfFreedom
from flowsheet.steady.initialisation.state import InitialisationState
from flowsheet.steady.initialisation.subsystem import Subsystem
from flowsheet.steady.verification.assertions import Checks
from flowsheet.system.flat_model import System
from flowsheet.system.plant import Stream
from flowsheet.system.tree import FlatGroup


class FeedState(NamedTuple):
    """Whatever the model does not decide is NaN."""

    name: str
    fluid: FlatGroup
    T: float
    P: float
    z: Floats


def feed_states(system: System, solved: Callable[[], Floats | None]) -> list[FeedState]:
    """`solved` gives the model's solution, if it has one. It is asked only if a feed depends on the rest of the plant."""
    feeds: list[tuple[int, str, FlatGroup, Ints]] = []
    for number, unit in enumerate(system.plant.units):
        for stream in () if unit.inlets else unit.outlets:
            variables, fluid = stream.variables(), _fluid_of(system, stream)
            if fluid and {"T", "P", "z"} <= variables.keys():
                name = unit.name if len(unit.outlets) == 1 else stream.name
                feeds.append((number, name, fluid, np.r_[variables["T"], variables["P"], variables["z"]]))
    if not feeds:
        return []
    values = _solved_alone(system, sorted({number for number, *_ in feeds}))
    if any(np.isnan(values[slots]).any() for *_, slots in feeds) and (whole := solved()) is not None:
        values = whole
    return [
        FeedState(name, fluid, float(values[slots[0]]), float(values[slots[1]]), np.maximum(values[slots[2:]], 0))
        for _, name, fluid, slots in feeds
    ]


def _fluid_of(system: System, stream: Stream) -> FlatGroup | None:
    for member in stream.group.members.get("fluid", ()):
        if member.codes is not None and (first := member.layout.first[stream.instance]) >= 0:
            return system.names.tree.shared.get(int(member.codes[first]))
    return None


def _solved_alone(system: System, units: list[int]) -> Floats:
    """The value vector after solving these units' own equations. An unknown that they do not decide is NaN."""
    owners, start = system.plant.owners, system.start
    equations = system.equations[np.isin(owners[system.equations], units)]
    parts = DegreesOfFreedom(replace(system, equations=equations))
    equations = np.setdiff1d(equations, parts.under.equations)
    unknowns = np.setdiff1d(system.unknowns, parts.under.unknowns)
    values = start.values.copy()
    workspace = Workspace(system.graph, values, start.lower, start.upper, start.guessed, start.nominal, Work())
    shared, is_decided = InitialisationState(system, workspace), np.ones(len(values), bool)
    is_decided[system.unknowns] = False
    for unit in np.setdiff1d(units, owners[parts.over.equations]).tolist():
        own_equations, own_unknowns = equations[owners[equations] == unit], unknowns[owners[unknowns] == unit]
        if len(own_equations) == len(own_unknowns) > 0:
            _solve_unit(shared, unit, own_equations, own_unknowns, is_decided)
    return np.where(is_decided, values, np.nan)


def _solve_unit(shared: InitialisationState, unit: int, equations: Ints, unknowns: Ints, is_decided: Flags) -> None:
    """Solves one feed if it reads only what is decided, and marks its unknowns that are then decided too."""
    system = shared.system
    if np.setdiff1d(np.flatnonzero(system.graph.upstream_of(equations) & ~is_decided), unknowns).size:
        return
    subsystem = Subsystem(shared, equations, unknowns)
    if subsystem.solve() and subsystem.settle(Checks(system).of_units([unit])):
        is_decided[unknowns] = True
    else:
        # A feed whose state cannot be found, such as a dew point above the cricondenbar, still has its composition.
        fractions = np.array([system.names.member(slot).name == "z" for slot in unknowns.tolist()])
        is_decided[np.setdiff1d(unknowns[fractions], subsystem.failed)] = True
