import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit heater = Heater(T = 80 [degC], dP = 2 [bar])
connect feed.outlet -> heater.inlet

#? exit 1
#? line 4
#? says no solution found for heater
#? says 'heater.P' would have to go below its lower bound, 1e-14 bar
#? says check the size and the sign of each value given to heater
