import process
fluid f = uniquac(acetone, methanol)
unit feed = Feed(F = 540 [kmol/h], z = [0.5, 0.5], T = 320 [K], P = 2 [atm])
unit lp = Column(stages = 52, feed_stage = 37, side_feeds = 1, side_feed_stage = [42], P = 1 [atm], bottoms.z[methanol] = 0.995, distillate.z[acetone] = 0.75)
unit p = Pump(P = 11 [atm])
unit hp = Column(stages = 62, feed_stage = 41, P = 10 [atm], bottoms.z[acetone] = 0.994)
unit v = Valve(P = 1.2 [atm])
connect feed.outlet -> lp.feed
connect lp.distillate -> p.inlet
connect p.outlet -> hp.feed
connect hp.distillate -> v.inlet
connect v.outlet -> lp.side_feed[1]
hp.condenser_duty + lp.reboiler_duty = 0
