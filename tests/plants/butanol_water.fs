import process
fluid f = unifac(water, butanol)
unit feed = Feed(F = 100 [kmol/h], z = [0.6, 0.4], T = 70 [degC], P = 1 [atm])
unit m = Mixer(inlets = 3)
unit dec = Decanter(T = 70 [degC])
unit cw = Column(stages = 10, feed_stage = 1, P = 1 [atm], condenser = "partial", condenser_duty = 0, bottoms.z[water] = 0.993571)
unit cb = Column(stages = 10, feed_stage = 1, P = 1 [atm], condenser = "partial", condenser_duty = 0, bottoms.z[butanol] = 0.999017)
connect feed.outlet -> m.inlet[1]
connect cw.distillate -> m.inlet[2]
connect cb.distillate -> m.inlet[3]
connect m.outlet -> dec.inlet
connect dec.heavy -> cw.feed
connect dec.light -> cb.feed
