import process
# Vapour recompression: overhead is compressed, boils the bottoms, and is let down as reflux.
fluid f = peng_robinson(propylene, propane)
unit feed = Feed(F = 300 [kmol/h], z = [0.7, 0.3], P = 12 [bar], vapor_fraction = 0)
unit col = Column(stages = 150, feed_stage = 105, P = 10 [bar], dP = 0.8 [bar], condenser = "partial", side_feeds = 1, side_feed_stage = [1], condenser_duty = 0, bottoms.z[propylene] = 0.03)
unit k = Compressor(efficiency = 0.8)
unit reb = Heater(vapor_fraction = 0)
unit trim = Heater()
unit tee = Splitter(outlets = 2)
unit v = Valve(P = 10 [bar])
reb.T = col.bottoms.T + 8 [K]
trim.T = reb.T - 2 [K]
col.distillate.z[propylene] = 0.995
connect feed.outlet -> col.feed
connect col.distillate -> k.inlet
connect tee.outlet[1] -> v.inlet
connect v.outlet -> col.side_feed[1]
let spare = -reb.Q - col.reboiler_duty
connect k.outlet -> reb.inlet
connect reb.outlet -> trim.inlet
connect trim.outlet -> tee.inlet
