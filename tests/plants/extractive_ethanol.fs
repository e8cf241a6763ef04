import process
fluid f = nrtl(ethanol, water, glycol = "1,2-ethanediol")
unit feed = Feed(F = 100 [kmol/h], z = [0.85, 0.15, 0], vapor_fraction = 0, P = 1.1 [atm])
unit makeup = Feed(z = {glycol: 1}, T = 30 [degC], P = 1.1 [atm])
unit m = Mixer(inlets = 2, outlet.F = 90 [kmol/h])
unit cool = Heater(T = 70 [degC])
unit c1 = Column(stages = 30, feed_stage = 22, side_feeds = 1, side_feed_stage = [4], P = 1 [atm], distillate.z[ethanol] = 0.998)
unit c2 = Column(stages = 12, feed_stage = 6, P = 0.3 [atm], distillate.z[glycol] = 0.001, bottoms.z[glycol] = 0.9995)
unit p = Pump(P = 1.1 [atm])
c1.distillate.flow[ethanol] = 0.999 * feed.flow[ethanol]
connect feed.outlet -> c1.feed
connect c1.bottoms -> c2.feed
connect c2.bottoms -> p.inlet
connect p.outlet -> m.inlet[1]
connect makeup.outlet -> m.inlet[2]
connect m.outlet -> cool.inlet
connect cool.outlet -> c1.side_feed[1]
