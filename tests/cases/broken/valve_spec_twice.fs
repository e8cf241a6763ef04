import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit valve = Valve(P = 0.5 [bar])
connect feed.outlet -> valve.inlet
valve.outlet.P = 0.6 [bar]

#? exit 2
#? line 4
#? line 6
#? says 1 equation too many: the equation holds no unknown
#? says free valve.P; or remove the equation on line 6 (each gives a square, non-singular system)
