model Flow
    var c ~ 1 [mol/L] in 0..inf
end
model Tank
    port in inlet: Flow
    port out outlet: Flow
    param tau = 10 [min], k = 0.1 [1/min]
    balance: tau * der(outlet.c) = inlet.c - outlet.c - tau * k * outlet.c
end

param k = 0.1 [1/min]
unit tank[1..2] = Tank(k = k)
connect tank[1].outlet -> tank[2].inlet as between
fix tank[1].inlet.c = 2 [mol/L]
let left = tank[2].outlet.c / tank[1].inlet.c

vary tank[1].tau in 1 [min]..60 [min]
minimize tank[1].tau
require enough: left <= 0.1
