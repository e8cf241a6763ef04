import process
fluid f = peng_robinson(methane, ethane, propane, butane, pentane, decane)
unit gas = Feed(F = 800 [kmol/h], z = [70, 15, 9, 4, 2, 0], T = 30 [degC], P = 28 [bar])
unit ab = Absorber(stages = 8, P = 28 [bar])
unit v = Valve(P = 10 [bar])
unit lr = HeatExchanger(cold_end = 15 [K])
unit st = Column(stages = 16, feed_stage = 8, P = 10 [bar], condenser = "partial", distillate.z[decane] = 1e-4, bottoms.z[pentane] = 0.005)
unit mk = Feed(z = {decane: 1}, T = 25 [degC], P = 10 [bar])
unit m = Mixer(inlets = 2)
unit p = Pump(P = 28 [bar])
unit cool = Heater(T = 30 [degC])
ab.gas_outlet.flow[propane] = 0.15 * gas.flow[propane]
connect gas.outlet -> ab.gas_inlet
connect ab.liquid_outlet -> v.inlet
connect v.outlet -> lr.cold_inlet
connect lr.cold_outlet -> st.feed
connect st.bottoms -> lr.hot_inlet
connect lr.hot_outlet -> m.inlet[1]
connect mk.outlet -> m.inlet[2]
connect cool.outlet -> ab.liquid_inlet
connect m.outlet -> p.inlet
connect p.outlet -> cool.inlet
