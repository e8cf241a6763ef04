# The dew point of gas with 500 ppm of water is that of the water. Such points are checked against thermo in test_stable_states.py.
#? a.T = 290.738 +- 1.5
import process
fluid f = peng_robinson(methane, propane, water)
fix f.kij[methane, water] = 0.5, f.kij[propane, water] = 0.5
unit a = Feed(F = 1 [mol/s], z = [0.9, 0.0995, 0.0005], vapor_fraction = 1, P = 40 [bar])
