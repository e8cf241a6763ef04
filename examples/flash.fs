# Benzene and toluene, partly boiled in a drum.
import process
fluid aromatics = ideal(benzene, toluene)

unit feed = Feed(F = 360 [kmol/h], z = {benzene: 0.5, toluene: 0.5}, T = 25 [degC], P = 1.2 [bar])
unit drum = Flash(T = 95 [degC], P = 1.01325 [bar])
connect feed.outlet -> drum.inlet
