import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit oil = Feed(F = 10 [kmol/h], z = [0, 1], T = 60 [degC], P = 2 [bar])
unit hx = HeatExchanger(cold_outlet.T = 70 [degC])
connect feed.outlet -> hx.cold_inlet
connect oil.outlet -> hx.hot_inlet

#? exit 1
#? line 5
#? says hx: the temperatures cross: the approach is -10 K at the hot end and -8.2928 K at the cold end
