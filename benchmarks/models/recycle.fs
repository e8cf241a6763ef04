# Toluene disproportionates to benzene and xylene. Benzene leaves the loop in the drum's vapour.
# The column takes xylene from the drum's liquid, and its distillate goes back to the reactor.
import process
fluid aromatics = ideal(benzene, toluene, xylene = "o-xylene")
reaction disproportionation: 2 toluene -> benzene + xylene

unit feed = Feed(F = 100 [mol/s], z = [0.01, 0.98, 0.01], T = 300 [K], P = 1 [atm])
unit mixer = Mixer()
unit heater = Heater(T = 700 [K])
unit reactor = Reactor(reactions = [disproportionation], conversion = [0.4], Q = 0)
unit drum = Flash(vapor_fraction = 0.5, P = 1 [atm])
unit column = Column(stages = 12, feed_stage = 6, P = 1 [atm], reflux_ratio = 2, boilup_ratio = 8)

connect feed.outlet -> mixer.inlet[1]
connect mixer.outlet -> heater.inlet
connect heater.outlet -> reactor.inlet
connect reactor.outlet -> drum.inlet
connect drum.liquid -> column.feed
connect column.distillate -> mixer.inlet[2]
