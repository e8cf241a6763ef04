# Benzene, toluene and xylene are parted in two columns, each specified by its purities.
import process
fluid btx = ideal(benzene, toluene, o_xylene)

unit feed = Feed(F = 200 [kmol/h], z = [0.3, 0.4, 0.3], P = 1.3 [bar], vapor_fraction = 0)
unit first = Column(stages = 28, feed_stage = 14, P = 1.1 [bar], dP = 0.2 [bar],
    distillate.z[benzene] = 0.995, bottoms.z[benzene] = 0.002)
unit second = Column(stages = 30, feed_stage = 15, P = 1.1 [bar], dP = 0.2 [bar],
    distillate.z[o_xylene] = 0.005, bottoms.z[o_xylene] = 0.99)

connect feed.outlet -> first.feed
connect first.bottoms -> second.feed
