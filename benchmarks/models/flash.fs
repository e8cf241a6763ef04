# Benzene and toluene, partly boiled in a drum.
import process
fluid aromatics = ideal(benzene, toluene)

unit feed = Feed(F = 100 [mol/s], z = [0.5, 0.5], T = 340 [K], P = 1 [atm])
unit drum = Flash(T = 368 [K], P = 1 [atm])
connect feed.outlet -> drum.inlet
