# Example 4.3 of de Villiers and Glasser (1981): glycol diacetate and sodium hydroxide, followed by temperature.
# Their measurements are not published. These are SYNTHETIC: eight runs of our choosing, integrated at their fitted
# b = [24.13, 15.31, 11922.2, 13368.4, 6108.85, 3694.55] and weighted as they describe. The start is their Table 3's last.
#   flowsheet fit saponification.fs saponification.csv --estimate b
param b[1..6] = [1.9, 4.0, 8000, 8000, 1085, 480]
param ester0 = 0.05 [mol/L], alkali0 = 0.1 [mol/L], T0 = 300 [K], Cp = 1000 [cal/(L*K)]
var ester ~ ester0, alkali ~ alkali0, monoester ~ ester0, rise ~ 1 [K]
init ester = ester0
init alkali = alkali0
init monoester = 0
init rise = 0

let T = (T0 + rise) / 1 [K]
let first = exp(b[1] - b[5] / T) * 1 [L/(mol*min)] * ester * alkali
let second = exp(b[2] - b[6] / T) * 1 [L/(mol*min)] * monoester * alkali
der(ester) = -first
der(alkali) = -first - second
der(monoester) = first - second
Cp * der(rise) = (b[3] * first + b[4] * second) * 1 [cal/mol]
