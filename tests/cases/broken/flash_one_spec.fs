import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit drum = Flash(P = 1 [bar])
connect feed.outlet -> drum.inlet

#? exit 2
#? line 4
#? says 1 specification too few in drum: nothing decides drum.Q, drum.T and drum.vapor_fraction
#? says fix drum.vapor_fraction = ...; or fix drum.T = ...; or fix drum.Q = ... (each gives a square, non-singular system)
