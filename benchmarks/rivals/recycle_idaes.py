"""The toluene disproportionation plant in IDAES. It needs an `ipopt` on PATH.

The recycle is torn and guessed, each unit is initialised once in the order of flow, and then the whole plant is solved.

Usage: python benchmarks/rivals/recycle_idaes.py
"""

import json
import logging

from idaes.core import Component, FlowsheetBlock, declare_process_block_class
from idaes.core.solvers import get_solver
from idaes.core.util.initialization import propagate_state
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterData
from idaes.models.properties.modular_properties.base.generic_reaction import GenericReactionParameterBlock
from idaes.models.unit_models import Flash, Heater, Mixer, StoichiometricReactor
from idaes.models_extra.column_models import TrayColumn
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.environ import ConcreteModel, Constraint, TransformationFactory, assert_optimal_termination, units, value
from pyomo.network import Arc, Port

ATMOSPHERE = 101325
BOILUP_RATIO = 8
COMPONENTS = ("benzene", "toluene", "o-xylene")


@declare_process_block_class("Aromatics")
class AromaticsData(BTXParameterData):
    """IDAES's benzene and toluene package has the data for o-xylene, and leaves it to the user to add the component."""

    def build(self) -> None:
        self.add_component("o-xylene", Component())
        super().build()
        self.phase_equilibrium_idx.add(3)
        self.phase_equilibrium_list = self.phase_equilibrium_list_master
        # The package has -0.1585, which makes the heat capacity at 298 K 149 J/(mol K) and not 133.
        self.cp_mol_vap_comp_coeff_A["o-xylene"] = -15.85


def build() -> ConcreteModel:
    model = ConcreteModel()
    model.plant = plant = FlowsheetBlock(dynamic=False)
    # The decorator above puts this class in the module.
    plant.aromatics = fluid = Aromatics(valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal")  # noqa: F821
    stoichiometry = {("Vap", "toluene"): -2, ("Vap", "benzene"): 1, ("Vap", "o-xylene"): 1}
    plant.reactions = GenericReactionParameterBlock(
        property_package=fluid,
        base_units={"time": units.s, "length": units.m, "mass": units.kg, "amount": units.mol, "temperature": units.K},
        rate_reactions={"disproportionation": {"stoichiometry": stoichiometry}},
    )
    plant.mixer = mixer = Mixer(property_package=fluid, inlet_list=["feed", "recycle"])
    plant.heater = heater = Heater(property_package=fluid)
    plant.reactor = reactor = StoichiometricReactor(property_package=fluid, reaction_package=plant.reactions)
    plant.drum = drum = Flash(property_package=fluid)
    # IDAES counts neither the condenser nor the reboiler among its trays.
    plant.column = column = TrayColumn(
        property_package=fluid,
        number_of_trays=10,
        feed_tray_location=5,
        condenser_type=CondenserType.totalCondenser,
        condenser_temperature_spec=TemperatureSpec.atBubblePoint,
    )
    plant.mixed = Arc(source=mixer.outlet, destination=heater.inlet)
    plant.heated = Arc(source=heater.outlet, destination=reactor.inlet)
    plant.reacted = Arc(source=reactor.outlet, destination=drum.inlet)
    plant.liquid = Arc(source=drum.liq_outlet, destination=column.feed)
    plant.recycle = Arc(source=column.condenser.distillate, destination=mixer.recycle)
    TransformationFactory("network.expand_arcs").apply_to(model)

    set_stream(mixer.feed, 100, (0.01, 0.98, 0.01), 300)
    mixer.feed.fix()
    heater.outlet.temperature.fix(700)
    toluene_fed = reactor.inlet.flow_mol[0] * reactor.inlet.mole_frac_comp[0, "toluene"]
    reactor.conversion = Constraint(expr=2 * reactor.rate_reaction_extent[0, "disproportionation"] == 0.4 * toluene_fed)
    drum.deltaP.fix(0)
    plant.half_boiled = Constraint(expr=drum.vap_outlet.flow_mol[0] == 0.5 * drum.inlet.flow_mol[0])
    column.condenser.condenser_pressure.fix(ATMOSPHERE)
    column.condenser.reflux_ratio.fix(2)
    column.reboiler.boilup_ratio.fix(BOILUP_RATIO)
    return model


def set_stream(port: Port, flow: float, fractions: tuple[float, ...], temperature: float) -> None:
    port.flow_mol[0].value, port.temperature[0].value, port.pressure[0].value = flow, temperature, ATMOSPHERE
    for component, fraction in zip(COMPONENTS, fractions, strict=True):
        port.mole_frac_comp[0, component].value = fraction


def solve() -> dict[str, float]:
    model = build()
    plant = model.plant
    set_stream(plant.mixer.recycle, 50, (0.2, 0.7, 0.1), 375)
    # The drum is initialised at a guessed temperature, and takes its vapour fraction in the solve.
    drum_temperature = plant.drum.control_volume.properties_out[0].temperature
    drum_temperature.fix(382)
    plant.mixer.initialize(outlvl=logging.WARNING)
    for stream in (plant.mixed, plant.heated, plant.reacted):
        propagate_state(stream)
        stream.destination.parent_block().initialize(outlvl=logging.WARNING)
    drum_temperature.unfix()
    propagate_state(plant.liquid)
    # The column's initialisation takes its vapour from the feed, and fails on a saturated liquid, so start it warmer.
    plant.column.feed.temperature[0].value += 5
    # It is also much quicker at a low boil-up, from which the solve reaches the real one.
    plant.column.reboiler.boilup_ratio.fix(2)
    plant.column.initialize(outlvl=logging.WARNING)
    plant.column.reboiler.boilup_ratio.fix(BOILUP_RATIO)
    assert_optimal_termination(get_solver().solve(model))
    vapor, top, bottom = plant.drum.vap_outlet, plant.column.condenser.distillate, plant.column.reboiler.bottoms
    return {
        "drum.vapor.F": value(vapor.flow_mol[0]),
        "drum.vapor.z[benzene]": value(vapor.mole_frac_comp[0, "benzene"]),
        "column.distillate.F": value(top.flow_mol[0]),
        "column.distillate.z[toluene]": value(top.mole_frac_comp[0, "toluene"]),
        "column.bottoms.F": value(bottom.flow_mol[0]),
        "column.bottoms.z[xylene]": value(bottom.mole_frac_comp[0, "o-xylene"]),
    }


if __name__ == "__main__":
    print(json.dumps(solve()))
