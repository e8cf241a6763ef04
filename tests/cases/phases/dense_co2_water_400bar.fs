# Supercritical CO2 over water is the vapour, although it is about as dense. Answer: the two barely mix, so it is half of the whole.
#? found = 0.5 +- 0.015
import process
fluid f = peng_robinson(CO2, water)
unit a = Feed(F = 1 [mol/s], z = [0.5, 0.5], T = 323 [K], P = 400 [bar])
let found = a.vapor_fraction + a.outlet.heavy_fraction
