# A -> B -> C in a jacketed batch reactor. Only the first reaction gives off heat.
param k1 = 0.05 [1/min], k2 = 0.01 [1/min]  # at the reference temperature
param T_ref = 50 [degC], activation = 6000 [K]
param heat = 60 [kJ/mol], heat_capacity = 4 [kJ/L/K]
param cooling = 0.1 [1/min], T_jacket = 50 [degC]
param charge = 2 [mol/L]

var A ~ 1 [mol/L], B ~ 1 [mol/L], C ~ 1 [mol/L], T ~ 50 [degC]
init A = charge, B = 0, T = 40 [degC]

let speed = exp(activation * (1/T_ref - 1/T))
der(A) = -k1 * speed * A
der(B) = speed * (k1*A - k2*B)
A + B + C = charge
energy: der(T) = heat * k1 * speed * A / heat_capacity - cooling * (T - T_jacket)
