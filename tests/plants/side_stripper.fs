import process
fluid f = ideal(benzene, toluene, o_xylene)
unit feed = Feed(F = 100 [kmol/h], z = [0.3, 0.3, 0.4], P = 1.1 [bar], vapor_fraction = 0)
unit main = Column(stages = 40, feed_stage = 26, P = 1.1 [bar], side_draws = 1, side_draw_stage = [14], side_feeds = 1, side_feed_stage = [14], distillate.z[benzene] = 0.99, bottoms.z[o_xylene] = 0.99)
unit ss = Column(stages = 12, feed_stage = 1, P = 1.1 [bar], condenser = "partial", condenser_duty = 0, bottoms.z[benzene] = 0.005)
ss.bottoms.z[toluene] = 0.98
connect feed.outlet -> main.feed
connect main.side_draw[1] -> ss.feed
connect ss.distillate -> main.side_feed[1]
