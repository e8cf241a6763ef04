import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit col = Column(stages = 10, feed_stage = 5, P = 1 [bar], bottoms.F = 5 [kmol/h], distillate.F = 5 [kmol/h])
connect feed.outlet -> col.feed

#? exit 2
#? line 4
#? says col: its product flows add up to its feed, so giving both says only one thing: give a reflux ratio or a purity instead
