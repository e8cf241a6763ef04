# Friction factor and pressure drop in a pipe.
param D = 50 [mm], L = 120 [m], roughness = 0.046 [mm]
param rho = 998 [kg/m^3], mu = 1.0 [cP]
param flow = 12 [m^3/h]

var f ~ 0.02 in 0..1          # an unknown: its starting guess, then its bounds
var dP ~ 1 [bar]

let v = flow / (pi * D^2 / 4)  # a named expression: reported, never an unknown
let Re = rho * v * D / mu

colebrook: 1/sqrt(f) = -2 * log10(roughness/(3.7*D) + 2.51/(Re*sqrt(f)))
dP = f * L/D * rho * v^2 / 2
