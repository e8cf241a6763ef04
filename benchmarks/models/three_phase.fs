# Gas, oil and water.
import process
fluid f = peng_robinson(methane, propane, decane, water)
fix f.Tc = [190.56, 369.83, 617.7, 647.1] [K], f.Pc = [45.99, 42.48, 21.1, 220.64] [bar], f.omega = [0.011, 0.152, 0.49, 0.344]
fix f.kij = [[0, 0.01, 0.04, 0.5], [0.01, 0, 0, 0.5], [0.04, 0, 0, 0.5], [0.5, 0.5, 0.5, 0]]
unit well = Feed(F = 1 [mol/s], z = [0.4, 0.1, 0.25, 0.25], T = 330 [K], P = 20 [bar])
