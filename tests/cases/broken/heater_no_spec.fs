import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit heater = Heater()
connect feed.outlet -> heater.inlet
unit drum = Flash(P = 1 [bar], Q = 0)
connect heater.outlet -> drum.inlet

#? exit 2
#? line 4
#? says 1 specification too few in heater: nothing decides heater.Q, heater.T and heater.vapor_fraction
#? says fix heater.T = ...; or fix heater.vapor_fraction = ...; or fix heater.Q = ... (each gives a square, non-singular system)
