import process
fluid lo = peng_robinson(ethylene)
fluid hi = peng_robinson(propylene)
unit ev = Heater(T = -95 [degC], vapor_fraction = 1, Q = 500 [kW])
unit k1 = Compressor()
unit cas = HeatExchanger(hot_fluid = lo, cold_fluid = hi, hot_outlet.vapor_fraction = 0, cold_outlet.vapor_fraction = 1, cold_outlet.T = -35 [degC], cold_end = 5 [K])
unit v1 = Valve()
unit k2 = Compressor(fluid = hi)
unit m = Mixer(fluid = hi, inlets = 2)
unit k3 = Compressor(fluid = hi)
unit cond = Heater(fluid = hi, T = 40 [degC], vapor_fraction = 0)
unit eco = Flash(fluid = hi, Q = 0)
unit v2 = Valve(fluid = hi)
fix k2.P = 5.5 [bar]
eco.P = k2.P
connect ev.outlet -> k1.inlet
connect k1.outlet -> cas.hot_inlet
connect cas.hot_outlet -> v1.inlet
connect v1.outlet -> ev.inlet
connect cas.cold_outlet -> k2.inlet
connect k2.outlet -> m.inlet[1]
connect eco.vapor -> m.inlet[2]
connect eco.liquid -> v2.inlet
connect v2.outlet -> cas.cold_inlet
connect m.outlet -> k3.inlet
connect k3.outlet -> cond.inlet
connect cond.outlet -> eco.inlet
