import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit cooler = Heater(Q = -10 [MW])
connect feed.outlet -> cooler.inlet

#? exit 1
#? line 4
#? says no solution found for cooler
#? says 'cooler.T' would have to go below its lower bound, -272.15 degC
#? says check the size and the sign of each value given to cooler
