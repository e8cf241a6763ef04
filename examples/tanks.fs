# Five stirred tanks in series, each with a second-order reaction.
model Flow
    var c ~ 1 in 0..inf
end
model Vessel
    port inlet: Flow
    port outlet: Flow
end
model Tank extends Vessel
    param k = 1
    inlet.c - outlet.c = rate(k, outlet.c)
end
function rate(k, c) = k * c^2
unit tank[i in 1..5] = Tank(k = 0.1*i)
for i in 1..5
    if i == 1
        fix tank[i].inlet.c = 2
    else
        connect tank[i-1].outlet -> tank[i].inlet
    end
end
