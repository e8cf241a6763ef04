import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit drum = Flash(T = 95 [degC], P = 1 [bar])
connect feed.outlet -> drum.inlet
fix drum.vapor.z[benzene] = 0.65

#? exit 2
#? line 3
#? line 4
#? line 6
#? says 1 specification too many in drum: drum.T, drum.P and drum.vapor.z[benzene] cannot all be given
#? says free drum.T; or free drum.P; or free drum.vapor.z[benzene] in place of its 'fix' (each gives a square, non-singular system)
