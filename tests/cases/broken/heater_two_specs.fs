import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit heater = Heater(T = 80 [degC], Q = 5 [kW])
connect feed.outlet -> heater.inlet

#? exit 2
#? line 3
#? line 4
#? says 1 specification too many in heater: heater.Q and heater.T cannot both be given
#? says free heater.Q; or free heater.T; or free feed.P; or free heater.dP (each gives a square, non-singular system)
