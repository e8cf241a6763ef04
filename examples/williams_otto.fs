# The Williams-Otto plant. Flows in 1000 lb/h, volume in 1000 ft3, temperature in 100 degR.
# Components: 1 A, 2 B, 3 C, 4 E, 5 P (product), 6 G (tar).
model Stream
    var m[1..6] ~ 10 in 0..inf
    let total = sum(m)
end

model Reactor
    port inlet: Stream
    port outlet: Stream
    param FA = 13.5, FB = 30.77, V = 0.0308, T = 6.7435
    let w[i in 1..6] = outlet.m[i] / outlet.total
    let r1 = 5.9755e9 * exp(-120/T) * w[1] * w[2] * 50*V
    let r2 = 2.5962e12 * exp(-150/T) * w[2] * w[3] * 50*V
    let r3 = 9.6283e15 * exp(-200/T) * w[3] * w[5] * 50*V
    outlet.m[1] = inlet.m[1] + FA - r1
    outlet.m[2] = inlet.m[2] + FB - r1 - r2
    outlet.m[3] = inlet.m[3] + 2*r1 - 2*r2 - r3
    outlet.m[4] = inlet.m[4] + 2*r2
    outlet.m[5] = inlet.m[5] + r2 - 0.5*r3
    outlet.m[6] = inlet.m[6] + 1.5*r3
end

model Recovery
    port inlet: Stream
    port bottoms: Stream
    var product ~ 1
    for i in 1..4
        bottoms.m[i] = inlet.m[i]
    end
    azeotrope: bottoms.m[5] = 0.1 * inlet.m[4]
    bottoms.m[6] = 0
    product = inlet.m[5] - bottoms.m[5]
end

model Purge
    port inlet: Stream
    port outlet: Stream
    var fraction ~ 0.1 in 0..1
    let waste = fraction * inlet.total
    for i in 1..6
        outlet.m[i] = (1 - fraction) * inlet.m[i]
    end
end

unit reactor = Reactor()
unit recovery = Recovery()
unit purge = Purge(fraction = 0.1)
connect reactor.outlet -> recovery.inlet
connect recovery.bottoms -> purge.inlet
connect purge.outlet -> reactor.inlet as recycle
