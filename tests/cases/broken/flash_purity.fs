import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit drum = Flash(P = 1 [bar])
connect feed.outlet -> drum.inlet
fix drum.vapor.z[benzene] = 0.99

#? exit 1
#? line 4
#? says drum.vapor.z[benzene] = 0.99 cannot be reached: at best drum.vapor.z[benzene] = 0.714
