import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit drum = Flash(T = 95 [degC], P = 1 [bar])
connect feed.outlet -> drum.inlet
free feed.F

#? exit 2
#? line 3
#? says 1 specification too few in feed: nothing decides feed.F
#? says fix feed.F = ...; or fix drum.Q = ...; or fix drum.vapor.F = ... (each gives a square, non-singular system)
