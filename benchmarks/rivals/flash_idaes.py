"""The benzene and toluene flash in IDAES, initialised and solved. It needs an `ipopt` on PATH.

Usage: python benchmarks/rivals/flash_idaes.py
"""

import json
import logging

from idaes.core import FlowsheetBlock
from idaes.core.solvers import get_solver
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from idaes.models.unit_models import Flash
from pyomo.environ import ConcreteModel, assert_optimal_termination, value


def solve() -> dict[str, float]:
    model = ConcreteModel()
    model.plant = plant = FlowsheetBlock(dynamic=False)
    plant.aromatics = BTXParameterBlock(valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal")
    plant.drum = drum = Flash(property_package=plant.aromatics)
    drum.inlet.flow_mol.fix(100)
    drum.inlet.mole_frac_comp.fix(0.5)
    drum.inlet.temperature.fix(340)
    drum.inlet.pressure.fix(101325)
    drum.deltaP.fix(0)
    drum.control_volume.properties_out[0].temperature.fix(368)
    drum.initialize(outlvl=logging.WARNING)
    assert_optimal_termination(get_solver().solve(model))
    return {
        "drum.vapor.F": value(drum.vap_outlet.flow_mol[0]),
        "drum.vapor.z[benzene]": value(drum.vap_outlet.mole_frac_comp[0, "benzene"]),
        "drum.liquid.z[benzene]": value(drum.liq_outlet.mole_frac_comp[0, "benzene"]),
    }


if __name__ == "__main__":
    print(json.dumps(solve()))
