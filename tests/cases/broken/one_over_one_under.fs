import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit heater = Heater(T = 80 [degC], P = 0.9 [bar])
connect feed.outlet -> heater.inlet
unit drum = Flash(P = 0.8 [bar])
connect heater.outlet -> drum.inlet

#? exit 2
#? line 3
#? line 4
#? says 1 specification too many in heater: heater.P and feed.P cannot both be given
#? says free heater.dP; or free heater.P; or free feed.P (each gives a square, non-singular system)
#? line 6
#? says 1 specification too few in drum: nothing decides drum.Q, drum.T and drum.vapor_fraction
#? says fix drum.vapor_fraction = ...; or fix drum.T = ...; or fix drum.Q = ... (each gives a square, non-singular system)
