import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit drum = Flash()
connect feed.outlet -> drum.inlet

#? exit 2
#? line 4
#? says 2 specifications too few in drum: nothing decides drum.Q, drum.P, drum.T and drum.vapor_fraction
#? says fix drum.P = ... and drum.vapor_fraction = ...; or fix drum.P = ... and drum.T = ...; or fix drum.vapor_fraction = ... and drum.T = ... (each gives a square, non-singular system)
