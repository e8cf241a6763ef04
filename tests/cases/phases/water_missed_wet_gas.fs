# Wet gas 28 K below its water dew point drops four fifths of its water. Such states are checked against thermo in test_stable_states.py.
#? a.vapor_fraction = 0.998424 +- 0.0002
import process
fluid f = peng_robinson(methane, hexane, water)
fix f.kij[methane, water] = 0.5, f.kij[hexane, water] = 0.5
unit a = Feed(F = 1 [mol/s], z = [0.988, 0.01, 0.002], T = 295 [K], P = 70 [bar])
