import process
fluid f = peng_robinson(water)
unit boiler = Heater(T = 520 [degC])
unit t1 = Turbine(P = 30 [bar], efficiency = 0.87)
unit s1 = Splitter(outlets = 2)
unit reheat = Heater(T = 520 [degC])
unit t2 = Turbine(P = 5 [bar], efficiency = 0.87)
unit s2 = Splitter(outlets = 2)
unit t3 = Turbine(efficiency = 0.87)
unit cond = Heater(T = 38 [degC], vapor_fraction = 0)
unit p1 = Pump(P = 5 [bar])
unit da = Mixer(inlets = 3, outlet.vapor_fraction = 0)
unit p2 = Pump(P = 140 [bar])
unit fwh = HeatExchanger(hot_outlet.vapor_fraction = 0)
unit trap = Valve(P = 5 [bar])
fwh.cold_outlet.T = fwh.hot_outlet.T - 3 [K]
t1.W + t2.W + t3.W + p1.W + p2.W = -100 [MW]
connect s1.outlet[1] -> fwh.hot_inlet
connect s1.outlet[2] -> reheat.inlet
connect s2.outlet[1] -> da.inlet[1]
connect s2.outlet[2] -> t3.inlet
connect p1.outlet -> da.inlet[2]
connect trap.outlet -> da.inlet[3]
connect da.outlet -> p2.inlet
connect p2.outlet -> fwh.cold_inlet
connect fwh.cold_outlet -> boiler.inlet
connect fwh.hot_outlet -> trap.inlet
let eta = 100 [MW] / (boiler.Q + reheat.Q)
connect boiler.outlet -> t1.inlet
connect t1.outlet -> s1.inlet
connect reheat.outlet -> t2.inlet
connect t2.outlet -> s2.inlet
connect t3.outlet -> cond.inlet
connect cond.outlet -> p1.inlet
