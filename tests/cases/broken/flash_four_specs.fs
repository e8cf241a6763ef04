import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit drum = Flash(T = 95 [degC], P = 1 [bar], Q = 0, vapor_fraction = 0.5)
connect feed.outlet -> drum.inlet

#? exit 2
#? line 3
#? line 4
#? says 2 specifications too many in drum: drum.Q, drum.T, drum.vapor_fraction and drum.P cannot all be given
#? says free drum.Q and free drum.T; or free drum.Q and free drum.vapor_fraction; or free drum.T and free drum.vapor_fraction (each gives a square, non-singular system)
