# Benzene and toluene, parted in a column. The stages include the condenser and the reboiler.
import process
fluid aromatics = ideal(benzene, toluene)

param stages = 12
unit feed = Feed(F = 40 [mol/s], z = [0.5, 0.5], T = 368 [K], P = 1 [atm])
unit column = Column(stages = stages, feed_stage = floor(stages / 2), P = 1 [atm], reflux_ratio = 1.4, boilup_ratio = 1.3)
connect feed.outlet -> column.feed
