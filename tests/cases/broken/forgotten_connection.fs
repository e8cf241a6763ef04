import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit heater = Heater(T = 80 [degC])

#? exit 2
#? line 4
#? says nothing feeds the inlet heater.inlet
#? says write 'connect ... -> heater.inlet' (feed.outlet leads nowhere), or fix heater.inlet.z[benzene], heater.inlet.T, heater.inlet.P and heater.inlet.F
