# Twelve alkanes, cut between the butanes and the pentanes, with no guesses.
import process
fluid alkanes = peng_robinson(ethane, propane, isobutane, butane, isopentane, pentane,
    hexane, heptane, octane, nonane, decane, undecane)

param stages = 60
unit feed = Feed(F = 100 [mol/s], T = 380 [K], P = 12 [bar],
    z = [0.02, 0.12, 0.1, 0.16, 0.1, 0.12, 0.1, 0.08, 0.07, 0.05, 0.05, 0.03])
unit column = Column(stages = stages, feed_stage = floor(stages / 2), P = 10 [bar], dP = 0.4 [bar],
    reflux_ratio = 2.5, distillate.F = 39 [mol/s])
connect feed.outlet -> column.feed
