
param k0 = 5e4 [1/s], Ta = 6000 [K], T = 60 [degC], tau = 10 [min], fed = 2 [mol/L]
var c ~ 1 [mol/L] in 0..inf, Q ~ 1 [kW]
let k = k0 * exp(-Ta / T)
let conversion = 1 - c / fed
material: (fed - c) / tau = k * c
heat: Q = 50 [kJ/mol] * 3 [L/s] * (fed - c)
