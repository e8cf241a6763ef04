import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit col = Column(stages = 10, feed_stage = 5, P = 1 [bar], distillate.F = 5 [kmol/h])
connect feed.outlet -> col.feed

#? exit 2
#? line 4
#? says 1 specification too few in col: nothing decides col.reflux_ratio, col.boilup_ratio and col.bottoms.F
#? says fix col.reflux_ratio = ...; or fix col.boilup_ratio = ...; or fix col.condenser_duty = ... (each gives a square, non-singular system)
