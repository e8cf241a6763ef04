import process
fluid f = peng_robinson(hydrogen, methane, water, toluene, ethylbenzene, styrene)
fix f.kij[water, toluene] = 0.5, f.kij[water, ethylbenzene] = 0.5, f.kij[water, styrene] = 0.5
reaction r1: ethylbenzene -> styrene + hydrogen
reaction r2: ethylbenzene + hydrogen -> toluene + methane
unit eb = Feed(z = {ethylbenzene: 1}, T = 25 [degC], P = 2 [bar])
unit steam = Feed(z = {water: 1}, P = 2 [bar], T = 720 [degC])
unit m1 = Mixer(inlets = 2)
unit fehe = HeatExchanger(hot_end = 60 [K])
unit m2 = Mixer(inlets = 2)
unit rx = Reactor(reactions = [r1, r2], conversion = [0.45, 0.02], Q = 0, dP = 0.5 [bar])
unit drum = ThreePhaseFlash(T = 40 [degC], P = 1.2 [bar])
unit c1 = Column(stages = 30, feed_stage = 10, P = 0.4 [bar], condenser = "partial", distillate.z[ethylbenzene] = 0.02, bottoms.z[toluene] = 0.001)
unit c2 = Column(stages = 80, feed_stage = 35, P = 0.1 [bar], dP = 0.2 [bar], distillate.z[styrene] = 0.02, bottoms.z[styrene] = 0.998)
unit p = Pump(P = 2 [bar])
connect eb.outlet -> m1.inlet[1]
connect p.outlet -> m1.inlet[2]
connect m1.outlet -> fehe.cold_inlet
connect fehe.cold_outlet -> m2.inlet[1]
connect steam.outlet -> m2.inlet[2]
connect m2.outlet -> rx.inlet
connect rx.outlet -> fehe.hot_inlet
connect fehe.hot_outlet -> drum.inlet
connect drum.light -> c1.feed
connect c1.bottoms -> c2.feed
connect c2.distillate -> p.inlet
steam.F = 14 * m1.outlet.F
c2.bottoms.mass_flow = 12500 [kg/h]
