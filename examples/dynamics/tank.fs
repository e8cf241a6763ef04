# A tank that drains through a valve. It has no init, so it starts at steady state; then its feed steps up.
param area = 2 [m^2], valve = 4 [m^3/h]
var level ~ 1 [m] in 0..inf
var inflow ~ 4 [m^3/h], outflow ~ 4 [m^3/h]

inflow = if time < 30 [min] then 4 [m^3/h] else 6 [m^3/h]
outflow = valve * sqrt(level / 1 [m])
volume: area * der(level) = inflow - outflow
