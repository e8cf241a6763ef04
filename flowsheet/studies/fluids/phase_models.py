"""A fluid's vapour and liquid as functions of temperature, pressure and composition.

The model is compiled again with one more unit for each fluid, which holds its two phases. So they have every param that
the model gives them, whatever the method.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowsheet.arrays import Flags, Floats, Ints, joined
from flowsheet.compiler.compile import compile_module
from flowsheet.compiler.flatten.specifications import Setting
from flowsheet.diagnostics import Message, Source
from flowsheet.equations.subgraph import Subgraph
from flowsheet.equilibrium.mixtures import Function, Mixtures, PhaseFunctions
from flowsheet.language.loader import load_source
from flowsheet.language.modules import Module
from flowsheet.steady.initialisation.warm_start import start_from
from flowsheet.steady.verification.assertions import evaluator_for
from flowsheet.system.flat_model import System
from flowsheet.system.plant import ModelInstance
from flowsheet.system.tree import FlatMember

_PROBE = """
model Fluids__Probe
    param fluid
    var T ~ 300 [K], P ~ 1 [bar], z[fluid] ~ 0.5
    unit _liquid = fluid.liquid(fluid = fluid, T = T, P = P, x = z)
    unit _vapor = fluid.vapor(fluid = fluid, T = T, P = P, x = z)
    let liquid[c in fluid] = _liquid.ln_phi[c], vapor[c in fluid] = _vapor.ln_phi[c]
    let estimate[c in fluid] = _liquid.ln_phi_estimate[c]
    let liquid_density = _liquid._mass_density, liquid_is_liquid = _liquid._counts_as_liquid
    let vapor_density = _vapor._mass_density, vapor_is_liquid = _vapor._counts_as_liquid
    let no_enthalpy = 0, Tc[c in fluid] = fluid.Tc[c], melting_T[c in fluid] = fluid.melting_T[c]
    let dissolved[c in fluid] = fluid.dissolved[c], one_model = fluid.one_model, liquids = fluid.liquids
end
"""
# A function is evaluated on at most this many cases at once, to bound the memory.
_PART = 2000
# Two phases are the same if their fractions, and the logarithms of their densities, agree this closely.
SAME_PHASE = 1e-4


@dataclass(frozen=True)
class PhaseModel:
    """The arrays have an entry for each component. A temperature that is not known is NaN."""

    functions: PhaseFunctions
    Tc: Floats
    melting_T: Floats
    is_dissolved: Flags
    is_equation_of_state: bool
    most_liquids: int

    def mixtures(self, T: Floats, P: Floats | float, z: Floats) -> Mixtures:
        return Mixtures(self.functions, T, P + np.zeros(len(T)), z, np.zeros((0, len(T))))


class StableRoot(NamedTuple):
    """For each case: the lower Gibbs energy over RT, whether it is the vapour's, and whether the two differ."""

    energy: Floats
    is_vapor: Flags
    has_two_roots: Flags


def stable_root(mixtures: Mixtures) -> StableRoot:
    """Compares the vapour's model with the liquid's, each as one phase of the whole mixture."""
    z = mixtures.z
    liquid, vapor = (
        np.where(z > 0, z * (np.log(z) + mixtures.ln_phi(z, np.full(mixtures.count, kind))), 0.0).sum(axis=0)
        for kind in (False, True)
    )
    return StableRoot(np.minimum(liquid, vapor), vapor < liquid, np.abs(vapor - liquid) > 1e-12)


def declared_fluids(system: System) -> dict[str, FlatMember]:
    """The fluids that the main file can name."""
    visible: dict[str, FlatMember] = {}
    for file in (system.names.tree.main, *system.names.tree.files):
        for member in file.all_members():
            visible.setdefault(member.name, member)
    return {name: member for name, member in visible.items() if member.role == "fluid"}


def phase_models(
    module: Module, settings: tuple[Setting, ...], fluids: list[str], solved: Callable[[], Mapping[str, float] | None]
) -> tuple[list[PhaseModel], list[Message]]:
    """`solved` gives the model's solution, if it has one. It is asked only if a fluid's params are among the unknowns."""
    units = "".join(f"unit fluids__probe_{k} = Fluids__Probe(fluid = {name})\n" for k, name in enumerate(fluids))
    system = compile_module(module.followed_by(load_source(Source("<fluids>", _PROBE + units))), settings)
    probes = [_slots(system, f"fluids__probe_{k}") for k in range(len(fluids))]
    values, models, messages = system.start.values.copy(), [], []
    for name, slots in zip(fluids, probes, strict=True):
        inputs = joined([slots[key] for key in ("T", "P", "z")])
        is_read = system.graph.upstream_of(joined(list(slots.values())))
        if len(free := np.setdiff1d(system.unknowns[is_read[system.unknowns]], inputs)):
            if solution := solved():
                start_from(system, values, solution)
            else:
                text = f"the model has no solution, so the fluid '{name}' is shown at the guess of "
                messages.append(Message(text + system.names.variable(int(free[0])).name, severity="warning"))
        models.append(_phase_model(system, values, inputs, slots))
    return models, messages


def _slots(system: System, probe: str) -> dict[str, Ints]:
    (member,) = system.names.tree.main.members[probe]
    part = ModelInstance(member.child, member.first_instance)
    names = [name for name in part.group.members if name != "fluid" and not name.startswith("_")]
    return {name: _in_order(system, part, name) for name in names}


def _in_order(system: System, part: ModelInstance, name: str) -> Ints:
    """A member's slots. The names are gathered by unit of measure, so the order of an array is put back."""
    found = {
        label: slot
        for named in system.names.inside(part.group, part.instance, [name])
        for label, slot in zip(named.names, named.slots.tolist(), strict=True)
    }
    (member,) = part.group.members[name]
    return np.array([found[name + subscript] for subscript in member.layout.subscripts(np.arange(member.size))])


def _phase_model(system: System, values: Floats, inputs: Ints, slots: dict[str, Ints]) -> PhaseModel:
    def function(*names: str) -> Function:
        whole = Subgraph(system.graph, values, inputs, joined([slots[name] for name in names]))
        return lambda x: np.hstack([whole(x[:, k : k + _PART]) for k in range(0, x.shape[1] or 1, _PART)])

    def constant(name: str) -> Floats:
        evaluator_for(system.graph, slots[name]).evaluate(values)
        return values[slots[name]]

    of_liquid, of_vapor = (function(f"{p}_density", f"{p}_is_liquid", "no_enthalpy") for p in ("liquid", "vapor"))
    return PhaseModel(
        PhaseFunctions((function("liquid"), function("vapor")), (of_liquid, of_vapor), function("estimate")),
        constant("Tc"),
        constant("melting_T"),
        constant("dissolved") == 1,
        bool(constant("one_model")[0]),
        int(constant("liquids")[0]),
    )
