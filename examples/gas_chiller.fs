# Natural gas is chilled against boiling propane to drop out its heavier parts. How much propane does that take?
import process
fluid gas = peng_robinson(methane, ethane, propane, butane, pentane)
fluid refrigerant = peng_robinson(propane)

unit well = Feed(F = 1000 [kmol/h], z = [82, 8, 5, 3, 2], T = 30 [degC], P = 50 [bar])
unit propane_supply = Feed(fluid = refrigerant, P = 1.7 [bar], vapor_fraction = 0.3)
unit chiller = HeatExchanger(cold_fluid = refrigerant, hot_outlet.T = -20 [degC], cold_outlet.vapor_fraction = 1, hot_dP = 0.5 [bar])
unit knockout = Flash(P = 49 [bar], Q = 0)

connect well.outlet -> chiller.hot_inlet
connect propane_supply.outlet -> chiller.cold_inlet
connect chiller.hot_outlet -> knockout.inlet
let sales_gas = knockout.vapor, condensate = knockout.liquid
