import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], T = 25 [degC], P = 1 [bar])

#? exit 2
#? line 3
#? says 1 specification too few in feed: nothing decides feed.vapor_fraction, feed.outlet.z[benzene] and feed.outlet.z[toluene]
#? says fix feed.outlet.z[benzene] = ...; or fix feed.outlet.z[toluene] = ...; or fix feed.vapor_fraction = ... (each gives a square, non-singular system)
