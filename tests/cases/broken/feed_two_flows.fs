import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], mass_flow = 1 [t/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])

#? exit 2
#? line 3
#? says 1 specification too many in feed: feed.mass_flow and feed.F cannot both be given
#? says free feed.mass_flow; or free feed.F (each gives a square, non-singular system)
