# A second-order reaction in a stirred tank. The measured c is implicit.
#   flowsheet fit tank.fs tank.csv --estimate A,Ea
param A = 1e4 [1/s], Ea = 30 [kJ/mol]
param T = 50 [degC], tau = 1 [min]
var c ~ 0.5 in 0..1
1 - c = tau * A * exp(-Ea / (8.314 [J/(mol*K)] * T)) * c^2
