# The first drop is water. Answer: the temperature at which water's vapour pressure is 0.7 bar.
#? a.T = 363.08 +- 1.5
import process
fluid f = unifac(toluene, water)
unit a = Feed(F = 1 [mol/s], z = [0.3, 0.7], vapor_fraction = 1, P = 1 [bar])
