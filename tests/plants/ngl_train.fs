import process
fluid f = peng_robinson(ethane, propane, isobutane, butane, isopentane, pentane, hexane)
unit feed = Feed(F = 1000 [kmol/h], z = [20, 30, 10, 15, 8, 7, 10], T = 40 [degC], P = 28 [bar])
unit c2 = Column(stages = 30, feed_stage = 12, P = 26 [bar], condenser = "partial", distillate.z[propane] = 0.02)
c2.bottoms.z[ethane] = 0.02 * c2.bottoms.z[propane]
unit c3 = Column(stages = 36, feed_stage = 17, distillate.T = 48 [degC], distillate.z[isobutane] = 0.01)
c3.distillate.flow[propane] = 0.99 * c3.feed.flow[propane]
unit c4 = Column(stages = 36, feed_stage = 18, P = 6 [bar], distillate.z[isopentane] = 0.005, bottoms.z[butane] = 0.005)
unit dib = Column(stages = 70, feed_stage = 32, P = 5.8 [bar], efficiency = 0.85, distillate.z[isobutane] = 0.95, bottoms.z[isobutane] = 0.02)
connect feed.outlet -> c2.feed
connect c2.bottoms -> c3.feed
connect c3.bottoms -> c4.feed
connect c4.distillate -> dib.feed
