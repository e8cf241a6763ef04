import process
fluid f = peng_robinson(methane, ethane, propane, water, teg = "triethylene glycol")
fix f.kij[water, teg] = -0.06, f.kij[methane, teg] = 0.15, f.kij[methane, water] = 0.5, f.kij[ethane, water] = 0.5, f.kij[propane, water] = 0.5, f.kij[ethane, teg] = 0.1, f.kij[propane, teg] = 0.1
unit gas = Feed(F = 2000 [kmol/h], z = [0.899, 0.07, 0.03, 0.001, 0], T = 35 [degC], P = 60 [bar])
unit con = Absorber(stages = 4, P = 60 [bar])
unit drum = Flash(P = 4 [bar], Q = 0)
unit lr = HeatExchanger(cold_outlet.T = 150 [degC])
unit still = Column(stages = 5, feed_stage = 3, P = 1.05 [bar], condenser = "partial", T[1] = 99 [degC], bottoms.T = 204 [degC])
unit mk = Feed(z = {teg: 1}, T = 25 [degC], P = 1.05 [bar])
unit m = Mixer(inlets = 2)
unit p = Pump(P = 60 [bar])
unit cool = Heater(T = 40 [degC], outlet.mass_flow = 1100 [kg/h])
connect gas.outlet -> con.gas_inlet
connect con.liquid_outlet -> drum.inlet
connect drum.liquid -> lr.cold_inlet
connect lr.cold_outlet -> still.feed
connect still.bottoms -> lr.hot_inlet
connect lr.hot_outlet -> m.inlet[1]
connect mk.outlet -> m.inlet[2]
connect cool.outlet -> con.liquid_inlet
connect m.outlet -> p.inlet
connect p.outlet -> cool.inlet
