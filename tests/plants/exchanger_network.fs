import process
fluid f = peng_robinson(octane, dodecane)
unit h1 = Feed(F = 100 [kmol/h], z = [0, 1], T = 250 [degC], P = 15 [bar])
unit h2 = Feed(F = 170 [kmol/h], z = [0, 1], T = 200 [degC], P = 15 [bar])
unit c1 = Feed(F = 200 [kmol/h], z = [1, 0], T = 20 [degC], P = 15 [bar])
unit c2 = Feed(F = 260 [kmol/h], z = [1, 0], T = 140 [degC], P = 15 [bar])
unit tee = Splitter(outlets = 2)
unit e1 = HeatExchanger(UA = 30 [kW/K])
unit e2 = HeatExchanger(UA = 60 [kW/K])
unit e3 = HeatExchanger(UA = 20 [kW/K])
unit e4 = HeatExchanger(UA = 35 [kW/K])
unit m = Mixer(inlets = 2)
e3.cold_outlet.T = e4.cold_outlet.T
connect h1.outlet -> e1.hot_inlet
connect h2.outlet -> e2.hot_inlet
connect c2.outlet -> e2.cold_inlet
connect e2.cold_outlet -> e1.cold_inlet
connect c1.outlet -> tee.inlet
connect tee.outlet[1] -> e3.cold_inlet
connect tee.outlet[2] -> e4.cold_inlet
connect e1.hot_outlet -> e3.hot_inlet
connect e2.hot_outlet -> e4.hot_inlet
connect e3.cold_outlet -> m.inlet[1]
connect e4.cold_outlet -> m.inlet[2]
