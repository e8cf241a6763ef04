# CO2 let down to 1 atm is below its triple point, 216.6 K, so it would be dry ice.
#? says solid
import process
fluid f = peng_robinson(CO2)
unit a = Feed(F = 1 [mol/s], z = [1], T = 40 [degC], P = 200 [bar])
unit u = Valve(P = 1 [atm])
connect a.outlet -> u.inlet
