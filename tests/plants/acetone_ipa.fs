import process
fluid f = unifac(hydrogen, acetone, isopropanol, water, henry = [hydrogen])
reaction r: isopropanol -> acetone + hydrogen
unit feed = Feed(F = 52 [kmol/h], z = {isopropanol: 0.67, water: 0.33}, T = 25 [degC], P = 2.3 [bar])
unit mix = Mixer(inlets = 2)
unit vap = Heater(vapor_fraction = 1)
unit rx = Reactor(reactions = [r], conversion = [0.9], T = 350 [degC], dP = 0.3 [bar])
unit sep = Flash(T = 20 [degC], P = 1.6 [bar])
unit wash = Feed(F = 20 [kmol/h], z = {water: 1}, T = 25 [degC], P = 2 [bar])
unit scrub = Absorber(stages = 6, P = 1.5 [bar])
unit m2 = Mixer(inlets = 2)
unit c1 = Column(stages = 50, feed_stage = 40, P = 1.2 [bar], condenser = "partial", distillate.z[isopropanol] = 0.0005, bottoms.z[acetone] = 0.001)
unit c2 = Column(stages = 20, feed_stage = 15, P = 1.1 [bar], distillate.z[water] = 0.36, bottoms.z[isopropanol] = 0.001)
unit pump = Pump(P = 2.3 [bar])
connect feed.outlet -> mix.inlet[1]
connect sep.vapor -> scrub.gas_inlet
connect wash.outlet -> scrub.liquid_inlet
connect sep.liquid -> m2.inlet[1]
connect scrub.liquid_outlet -> m2.inlet[2]
connect m2.outlet -> c1.feed
connect c1.bottoms -> c2.feed
connect c2.distillate -> pump.inlet
connect pump.outlet -> mix.inlet[2]
connect mix.outlet -> vap.inlet
connect vap.outlet -> rx.inlet
connect rx.outlet -> sep.inlet
