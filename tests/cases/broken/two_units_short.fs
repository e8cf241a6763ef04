import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit heater = Heater()
connect feed.outlet -> heater.inlet
unit valve = Valve()
connect heater.outlet -> valve.inlet

#? exit 2
#? line 4
#? line 6
#? says 2 specifications too few in heater and valve: nothing decides heater.Q, heater.T, heater.vapor_fraction and valve.P
#? says fix heater.T = ... and valve.P = ...; or fix heater.T = ... and valve.T = ...; or fix heater.vapor_fraction = ... and valve.P = ... (each gives a square, non-singular system)
