import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], P = 1 [bar])

#? exit 2
#? line 3
#? says 1 specification too few in feed: nothing decides feed.T and feed.vapor_fraction
#? says fix feed.T = ...; or fix feed.vapor_fraction = ...; or fix feed.outlet.h = ... (each gives a square, non-singular system)
