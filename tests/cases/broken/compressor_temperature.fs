import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 130 [degC], P = 1 [bar])
unit comp = Compressor(P = 3 [bar], T = 200 [degC])
connect feed.outlet -> comp.inlet

#? exit 2
#? line 3
#? line 4
#? says 1 specification too many in comp: comp.P and comp.T cannot both be given
#? says free comp.P; or free comp.T; or free feed.P; or free comp.efficiency (each gives a square, non-singular system)
