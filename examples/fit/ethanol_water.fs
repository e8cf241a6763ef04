# NRTL parameters from bubble points. The data are SYNTHETIC: thermo's UNIFAC at 1 atm, rounded as if measured.
#   flowsheet fit ethanol_water.fs ethanol_water.csv --estimate "mixture.bij[ethanol,water],mixture.bij[water,ethanol]"
import process
fluid mixture = nrtl(ethanol, water)
fix mixture.bij[ethanol, water] = 100 [K], mixture.bij[water, ethanol] = 100 [K]
param x = 0.5
unit still = Feed(F = 1 [mol/s], z = [x, 1 - x], P = 1 [atm], vapor_fraction = 0)
let T = still.T, y = still.outlet.y[ethanol]
