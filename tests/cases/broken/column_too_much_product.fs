import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit col = Column(stages = 10, feed_stage = 5, P = 1 [bar], reflux_ratio = 2, distillate.F = 15 [kmol/h])
connect feed.outlet -> col.feed

#? exit 1
#? line 4
#? says col: its products would be more than its feed
