import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit drum = Flash(T = 95 [degC], P = 1 [bar])
connect feed.outlet -> drum.inlet
drum.vapor.F = 2 * drum.liquid.F

#? exit 2
#? line 3
#? line 4
#? line 6
#? says 1 specification too many: the equation is already decided by drum.P, drum.T and feed.F
#? says free drum.P; or free drum.T; or free feed.F (each gives a square, non-singular system)
