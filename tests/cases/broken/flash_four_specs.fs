import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit drum = Flash(T = 95 [degC], P = 1 [bar], Q = 0, vapor_fraction = 0.5)
connect feed.outlet -> drum.inlet

#? exit 2
#? line 3
#? line 4
#? says 2 specifications too many in drum: drum.vapor_fraction, drum.Q, drum.P and drum.T cannot all be given
#? says free drum.vapor_fraction and free drum.Q; or free drum.vapor_fraction and free drum.P; or free drum.Q and free drum.P (each gives a square, non-singular system)
