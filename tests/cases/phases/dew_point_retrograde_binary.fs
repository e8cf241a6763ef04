# Of two dew points, the higher is given and the lower is named. Both are checked against thermo in test_stable_states.py.
#? a.T = 261.248 +- 1.5
import process
fluid f = peng_robinson(methane, propane)
unit a = Feed(F = 1 [mol/s], z = [0.85, 0.15], vapor_fraction = 1, P = 90 [bar])
#? says second dew point at this pressure, at 242.19 K
