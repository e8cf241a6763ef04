"""The benzene and toluene column in IDAES, initialised and solved. It needs an `ipopt` on PATH.

Usage: python benchmarks/rivals/column_idaes.py STAGES
"""

import json
import logging
import sys

from idaes.core import FlowsheetBlock
from idaes.core.solvers import get_solver
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from idaes.models_extra.column_models import TrayColumn
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.environ import ConcreteModel, assert_optimal_termination, value


def solve(stages: int) -> dict[str, float]:
    model = ConcreteModel()
    model.plant = plant = FlowsheetBlock(dynamic=False)
    plant.aromatics = BTXParameterBlock(valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal")
    # IDAES counts neither the condenser nor the reboiler among its trays.
    plant.column = column = TrayColumn(
        property_package=plant.aromatics,
        number_of_trays=stages - 2,
        feed_tray_location=stages // 2 - 1,
        condenser_type=CondenserType.totalCondenser,
        condenser_temperature_spec=TemperatureSpec.atBubblePoint,
    )
    column.feed.flow_mol.fix(40)
    column.feed.mole_frac_comp.fix(0.5)
    column.feed.temperature.fix(368)
    column.feed.pressure.fix(101325)
    column.condenser.condenser_pressure.fix(101325)
    column.condenser.reflux_ratio.fix(1.4)
    column.reboiler.boilup_ratio.fix(1.3)
    column.initialize(outlvl=logging.WARNING)
    assert_optimal_termination(get_solver().solve(model))
    top, bottom = column.condenser.distillate, column.reboiler.bottoms
    return {
        "column.distillate.F": value(top.flow_mol[0]),
        "column.distillate.z[benzene]": value(top.mole_frac_comp[0, "benzene"]),
        "column.bottoms.z[toluene]": value(bottom.mole_frac_comp[0, "toluene"]),
    }


if __name__ == "__main__":
    print(json.dumps(solve(int(sys.argv[1]))))
