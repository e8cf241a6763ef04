import process
fluid f = ideal(propane, butane)
unit evaporator = Heater(P = 2 [bar], vapor_fraction = 1, Q = 100 [kW])
unit compressor = Compressor(P = 12 [bar])
unit condenser = Heater(vapor_fraction = 0)
unit valve = Valve()
connect evaporator.outlet -> compressor.inlet
connect compressor.outlet -> condenser.inlet
connect condenser.outlet -> valve.inlet
connect valve.outlet -> evaporator.inlet

#? exit 2
#? line 3
#? says 1 specification too few: nothing decides the composition in the closed circuit
#? says fix evaporator.outlet.z[propane] = ...; or fix valve.outlet.z[propane] = ...; or fix evaporator.T = ... (each gives a square, non-singular system)
