# A propane refrigeration cycle: a closed loop, whose flow follows from the duty.
import process
fluid refrigerant = peng_robinson(propane)

unit evaporator = Heater(T = -25 [degC], vapor_fraction = 1, Q = 100 [kW])
unit compressor = Compressor(efficiency = 0.75)
unit condenser = Heater(T = 38 [degC], vapor_fraction = 0)
unit valve = Valve()

connect evaporator.outlet -> compressor.inlet as suction
connect compressor.outlet -> condenser.inlet as discharge
connect condenser.outlet -> valve.inlet
connect valve.outlet -> evaporator.inlet

let coefficient_of_performance = evaporator.Q / compressor.W
