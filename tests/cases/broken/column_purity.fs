import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit col = Column(stages = 4, feed_stage = 2, P = 1 [bar], distillate.F = 5 [kmol/h])
connect feed.outlet -> col.feed
fix col.distillate.z[benzene] = 0.999

#? exit 1
#? line 4
#? line 6
#? says col.distillate.z[benzene] = 0.999 cannot be reached: at best col.distillate.z[benzene] = 0.79
#? says col.reflux_ratio can go no further
