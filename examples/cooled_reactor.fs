# A stirred tank with an exothermic reaction and a cooling jacket. Between two coolant temperatures it has three
# steady states. To see it ignite and go out:
#     flowsheet trace cooled_reactor.fs --vary "coolant=280..320 K" -o reactor.html
# The figures are those of the exothermic tank in Seborg, Edgar, Mellichamp and Doyle, "Process Dynamics and Control".
param coolant = 290 [K], UA = 50 [kJ/(min*K)]
param flow = 100 [L/min], volume = 100 [L], c_feed = 1 [mol/L], T_feed = 350 [K]
param heat_capacity = 239 [J/(L*K)], heat_released = 50 [kJ/mol]
param k0 = 7.2e10 [1/min], activation = 8750 [K]

var T ~ 320 [K], c ~ 0.9 [mol/L] in 0..inf
let rate = k0 * exp(-activation / T) * c
let conversion = 1 - c / c_feed

material: flow * (c_feed - c) = volume * rate
energy: flow * heat_capacity * (T - T_feed) + UA * (T - coolant) = heat_released * volume * rate
