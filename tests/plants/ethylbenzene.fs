import process
# Two tanks, with recycles of benzene and diethylbenzene. The total flow of benzene is given.
fluid f = peng_robinson(ethylene, benzene, ethylbenzene, deb = "1,4-diethylbenzene")
reaction r1: ethylene + benzene -> ethylbenzene
reaction r2: ethylene + ethylbenzene -> deb
reaction r3: deb + benzene -> 2 ethylbenzene
model K extends Kinetics
    let RT = 8.314 * T / 1 [K]
    rate[r1] = 1.528e6 [m^3/(kmol*s)] * exp(-71130 / RT) * concentration[ethylene] * concentration[benzene]
    rate[r2] = 2.778e7 [m^3/(kmol*s)] * exp(-83680 / RT) * concentration[ethylene] * concentration[ethylbenzene]
    rate[r3] = 1000 [m^3/(kmol*s)] * exp(-62760 / RT) * concentration[deb] * concentration[benzene]
end
unit e = Feed(F = 630.6 [kmol/h], z = {ethylene: 1}, T = 320 [K], P = 20 [atm])
unit b = Feed(z = {benzene: 1}, T = 320 [K], P = 20 [atm])
unit mb = Mixer(inlets = 2, outlet.F = 1600 [kmol/h])
unit m1 = Mixer(inlets = 2)
unit R1 = CSTR(reactions = [r1, r2, r3], kinetics = K, volume = 200 [m^3], T = 434 [K])
unit m2 = Mixer(inlets = 2)
unit R2 = CSTR(reactions = [r1, r2, r3], kinetics = K, volume = 200 [m^3], Q = 0, dP = 1 [atm])
unit v = Valve(P = 0.5 [atm])
unit c1 = Column(stages = 21, feed_stage = 10, P = 0.3 [atm], dP = 0.1 [atm], distillate.z[ethylbenzene] = 0.003, bottoms.z[benzene] = 0.0006)
unit c2 = Column(stages = 25, feed_stage = 15, P = 0.1 [atm], dP = 0.1 [atm], distillate.z[deb] = 0.0005, bottoms.z[ethylbenzene] = 0.001)
unit p1 = Pump(P = 20 [atm])
unit p2 = Pump(P = 20 [atm])
connect b.outlet -> mb.inlet[1]
connect p1.outlet -> mb.inlet[2]
connect mb.outlet -> m1.inlet[1]
connect e.outlet -> m1.inlet[2]
connect m1.outlet -> R1.inlet
connect R1.outlet -> m2.inlet[1]
connect p2.outlet -> m2.inlet[2]
connect v.outlet -> c1.feed
connect c1.distillate -> p1.inlet
connect c1.bottoms -> c2.feed
connect c2.bottoms -> p2.inlet
connect m2.outlet -> R2.inlet
connect R2.outlet -> v.inlet
