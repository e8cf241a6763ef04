import process
fluid f = peng_robinson(methane, water, hydrogen, CO = "carbon monoxide", CO2, nitrogen, oxygen)
reaction shift: CO + water -> CO2 + hydrogen
unit ng = Feed(z = {methane: 1}, T = 25 [degC], P = 32 [bar])
unit steam = Feed(z = {water: 1}, T = 350 [degC], P = 32 [bar])
unit air = Feed(z = {nitrogen: 0.79, oxygen: 0.21}, T = 500 [degC], P = 32 [bar])
unit m = Mixer(inlets = 2)
unit fehe = HeatExchanger(cold_outlet.T = 550 [degC])
unit pri = GibbsReactor(dP = 2 [bar])
unit m2 = Mixer(inlets = 2)
unit sec = GibbsReactor(Q = 0)
unit whb = Heater(T = 360 [degC])
unit hts = Reactor(reactions = [shift], Q = 0)
unit ko = Flash(T = 40 [degC], dP = 1 [bar])
steam.F = 3.2 * ng.F
ko.vapor.z[methane] = 0.004
ko.vapor.z[hydrogen] + ko.vapor.z[CO] = 3 * ko.vapor.z[nitrogen]
ko.vapor.flow[hydrogen] = 4000 [kmol/h]
hts.outlet.z[CO2] * hts.outlet.z[hydrogen] = exp(4577.8 [K] / (hts.T + 15 [K]) - 4.33) * hts.outlet.z[CO] * hts.outlet.z[water]
connect ng.outlet -> m.inlet[1]
connect steam.outlet -> m.inlet[2]
connect m.outlet -> fehe.cold_inlet
connect fehe.cold_outlet -> pri.inlet
connect pri.outlet -> m2.inlet[1]
connect air.outlet -> m2.inlet[2]
connect m2.outlet -> sec.inlet
connect sec.outlet -> fehe.hot_inlet
connect fehe.hot_outlet -> whb.inlet
connect whb.outlet -> hts.inlet
connect hts.outlet -> ko.inlet
