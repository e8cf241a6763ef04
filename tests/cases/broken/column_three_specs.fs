import process
fluid f = ideal(benzene, toluene)
unit feed = Feed(F = 10 [kmol/h], z = [0.5, 0.5], T = 25 [degC], P = 1 [bar])
unit col = Column(stages = 10, feed_stage = 5, P = 1 [bar], reflux_ratio = 2, boilup_ratio = 3, distillate.F = 5 [kmol/h])
connect feed.outlet -> col.feed

#? exit 2
#? line 3
#? line 4
#? says 1 specification too many in col: col.boilup_ratio, col.distillate.F, col.reflux_ratio and col.P cannot all be given
#? says free col.boilup_ratio; or free col.distillate.F; or free col.reflux_ratio (each gives a square, non-singular system)
